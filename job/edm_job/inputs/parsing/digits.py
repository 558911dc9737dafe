"""Compiled readers of the usual ways to write numbers and times. They leave the rest to slower ones.

Each takes the three arrays of `Cells`.
"""

import numpy as np
from numpy.typing import NDArray

from edm_core._numba.jit import compiled, inline

Bytes = NDArray[np.uint8]
Offsets = NDArray[np.int32]

UNREAD = np.iinfo(np.int64).min
EARLIEST, LATEST = -62_135_596_800_000, 253_402_300_799_999  # the years 1 to 9999
_LARGEST = np.iinfo(np.int64).max
_QUOTE, _COLON, _MINUS, _PLUS, _POINT, _ZERO, _SPACE, _A, _E, _T, _Z = b'":-+.0 aetz'
_LOWER = 0x20  # the bit that makes a letter small
_POWERS = np.array([float(10**power) for power in range(23)])  # all that a float holds exactly
_MONTH_STARTS = np.array([0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365])


@inline
def _at(text: Bytes, index: int) -> int:
    # An unsigned index spares numba its test for one that counts from the end.
    return np.int64(text[np.uint64(index)])  # type: ignore[return-value]


@inline
def _digits(text: Bytes, at: int, end: int, value: int) -> tuple[int, int]:
    """Where the digits at `at` end, and `value` with them appended. More than 18 in all may wrap around."""
    while at < end and 0 <= _at(text, at) - _ZERO <= 9:
        value, at = 10 * value + _at(text, at) - _ZERO, at + 1
    return at, value


@inline
def _whole(text: Bytes, start: int, end: int) -> int:
    """The value of up to 19 digits; negative for anything else, and for one too large."""
    at, value = _digits(text, start, end, 0)
    return value if start < at == end <= start + 19 else -1


@inline
def _halves(value: float) -> tuple[float, float]:
    spread = value * (2.0**27 + 1)
    high = spread - (spread - value)
    return high, value - high


@inline
def _quotient(whole: int, power: float) -> float:
    """Correctly rounded, or infinity where it is too near halfway between two floats to tell."""
    rounded = float(whole)
    quotient = rounded / power
    if whole <= 2**53:
        return quotient
    # Dekker's product gives exactly what the division left over.
    (a, b), (c, d), product = _halves(quotient), _halves(power), quotient * power
    left_over = (rounded - product) - (((a * c - product) + a * d + b * c) + b * d)
    correction = (left_over + (whole - int(rounded))) / power
    low, high = quotient + correction * (1 - 1e-9), quotient + correction * (1 + 1e-9)
    return low if low == high else np.inf


@inline
def _float(text: Bytes, start: int, end: int, mark: int) -> float:
    sign = _at(text, start)
    first = start + 1 if sign == _MINUS or sign == _PLUS else start  # noqa: SIM109
    at, whole = _digits(text, first, end, 0)
    count, places, exponent = at - first, 0, 0
    if at < end and _at(text, at) == mark:
        first = at + 1
        at = first
        while whole == 0 and count < 19 and at < end and _at(text, at) == _ZERO:
            count, at = count - 1, at + 1  # leading zeros take no room
        at, whole = _digits(text, at, end, whole)
        places = at - first
    if count + places > 18 or (count <= 0 and places == 0):
        return np.inf
    if at + 1 < end and _at(text, at) | _LOWER == _E:
        after = _at(text, at + 1)
        exponent = _whole(text, at + 2 if after == _MINUS or after == _PLUS else at + 1, end)  # noqa: SIM109
        if not 0 <= exponent < 1000:
            return np.inf
        at, places = end, places + (exponent if after == _MINUS else -exponent)
    if at < end or abs(places) >= len(_POWERS) or (places < 0 and whole > 2**53):
        return np.inf
    size = _quotient(whole, _POWERS[places]) if places >= 0 else whole * _POWERS[-places]
    return 0.0 - size if sign == _MINUS else size


@compiled
def read_floats(text: Bytes, starts: Offsets, ends: Offsets, mark: int) -> tuple[NDArray[np.float64], int]:
    """NaN for what cannot be a number, infinity for what is left unread, and how many those are."""
    numbers, unread = np.empty(len(starts)), 0
    for cell in range(len(numbers)):
        start, end = starts[cell] + 0, ends[cell] + 0
        number = _float(text, start, end, mark) if start < end else np.inf
        if np.isinf(number):
            has_digit = has_letter = False
            for byte in text[start:end]:
                has_digit |= _ZERO <= byte <= _ZERO + 9
                has_letter |= _A <= byte | _LOWER <= _Z and byte | _LOWER != _E
            number = np.inf if has_digit and not has_letter else np.nan
            unread += number == np.inf
        numbers[cell] = number
    return numbers, unread


@compiled
def read_ranks(text: Bytes, starts: Offsets, ends: Offsets) -> tuple[NDArray[np.int64], int]:
    """The value of each id of up to 18 digits, quoted or not, else the largest; and how many are absent."""
    ranks, absent = np.empty(len(starts), np.int64), 0
    for cell in range(len(ranks)):
        start, end = starts[cell] + 0, ends[cell] + 0
        absent += start == end
        if start < end and text[start] == _QUOTE:
            start, end = start + 1, end - 1
        value = _whole(text, start, end)
        ranks[cell] = value if value >= 0 and end - start <= 18 else _LARGEST
    return ranks, absent


@inline
def _field(text: Bytes, at: int, before: int, largest: int) -> int:
    """Two digits that follow a certain character, or a large negative number."""
    value = _whole(text, at + 1, at + 3)
    return value if _at(text, at) == before and 0 <= value <= largest else -(10**6)


@inline
def _iso(text: Bytes, start: int, end: int, is_utc: bool) -> int:
    """Epoch milliseconds of 2024-01-31T12:00:00, with any fraction and zone."""
    between = _SPACE if _at(text, start + 10) == _SPACE else _T - _LOWER
    year, month = _whole(text, start, start + 4), _field(text, start + 4, _MINUS, 12)
    day = _field(text, start + 7, _MINUS, 31)
    minutes = 60 * _field(text, start + 10, between, 23) + _field(text, start + 13, _COLON, 59)
    seconds = 60 * minutes + _field(text, start + 16, _COLON, 59)
    if year < 1 or month < 1 or day < 1 or seconds < 0:
        return UNREAD
    is_leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    if day > _MONTH_STARTS[month] - _MONTH_STARTS[month - 1] + (is_leap and month == 2):
        return UNREAD
    past = year - 1
    days = 365 * past + past // 4 - past // 100 + past // 400 - 719_162
    days += int(_MONTH_STARTS[month - 1]) + (is_leap and month > 2) + day - 1
    time, at = 1000 * (86_400 * days + seconds), start + 19
    if at + 1 < end and _at(text, at) == _POINT and _whole(text, at + 1, at + 2) >= 0:
        stop, fraction = _digits(text, at + 1, min(at + 4, end), 0)
        time, at = time + fraction * 10 ** (at + 4 - stop), _digits(text, stop, end, 0)[0]
    if at == end:
        return time if is_utc else UNREAD
    sign = _at(text, at)
    if at + 1 == end and sign == _Z - _LOWER:
        return time
    if at + 6 != end or (sign != _PLUS and sign != _MINUS):
        return UNREAD
    offset = 60_000 * (60 * _field(text, at, sign, 23) + _field(text, at + 3, _COLON, 59))
    return UNREAD if offset < 0 else time - offset if sign == _PLUS else time + offset


@compiled
def read_plain_times(
    text: Bytes,
    starts: Offsets,
    ends: Offsets,
    steps: NDArray[np.int64],
    ticks: NDArray[np.int64],
    is_utc: bool,
) -> tuple[NDArray[np.int64], int]:
    """Epoch milliseconds of ISO times and whole numbers, and how many cells are left UNREAD.

    A number that has passed `i` of the steps counts in ticks of `ticks[i]` nanoseconds.
    """
    times, unread = np.empty(len(starts), np.int64), 0
    for cell in range(len(times)):
        start, end = starts[cell] + 0, ends[cell] + 0
        time, step = _whole(text, start, end), 0
        while step < len(steps) and time >= steps[step]:
            step += 1
        if time < 0:
            time = _iso(text, start, end, is_utc) if end - start >= 19 else UNREAD
        elif ticks[step] < 10**6:
            time //= 10**6 // ticks[step]
        else:
            time = time * (ticks[step] // 10**6) if time < 10**15 and ticks[step] <= 10**9 else UNREAD
        times[cell] = time if EARLIEST <= time <= LATEST else UNREAD
        unread += times[cell] == UNREAD
    return times, unread
