"""A column of times to epoch milliseconds. A cell's value never depends on the cells around it."""

import re
from functools import cache

import numpy as np
from numpy.typing import NDArray

from edm_job.inputs.parsing.cells import Cells
from edm_job.inputs.parsing.dates import read_date
from edm_job.inputs.parsing.digits import EARLIEST, LATEST, UNREAD, read_plain_times
from edm_job.inputs.parsing.layout import Layout
from edm_job.inputs.parsing.names import shorten
from edm_job.inputs.parsing.numbers import SPACES, Decimal, is_missing, is_number, read_numbers
from edm_job.records.rejection import Reason

NO_TIME = UNREAD
SECONDS_FROM, SECONDS_TO = 1e8, 1e10  # 1973 to 2286; other numbers below MILLISECONDS_FROM are counters
MILLISECONDS_FROM, MICROSECONDS_FROM, NANOSECONDS_FROM = 1e11, 1e14, 1e17

_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1, "excel": 86_400 * 10**9}
_FEW = 8  # cells, for which a look in Python is quicker than setting up arrays
_DIGIT = re.compile("[0-9]")
_EXCEL_EPOCH = -2_209_161_600_000  # 30 December 1899
_STEPS = np.array(
    [SECONDS_FROM, SECONDS_TO, MILLISECONDS_FROM, MICROSECONDS_FROM, NANOSECONDS_FROM], np.int64
)


def read_times(cells: Cells, layout: Layout, decimal: Decimal | None = None) -> NDArray[np.int64]:
    """NO_TIME where a cell holds no time; `why_no_time` then says why."""
    if layout.times.format:
        times, unread = np.full(cells.size, NO_TIME), cells.size
    else:
        ticks = _tick_lengths(layout.times.unit, layout.small_times)
        times, unread = read_plain_times(*cells, _STEPS, ticks, not layout.times.zone)
    if unread:
        left = (times == NO_TIME).nonzero()[0]
        times[left] = _read_unusual(cells.take(left), layout, decimal)
    return times


def why_no_time(cell: str, layout: Layout, decimal: Decimal | None) -> tuple[Reason, str]:
    if is_missing(cell):
        return Reason.MISSING_TIME, f"no time in {layout.time}"
    text = cell.strip(SPACES)
    why = "is outside the years 1 to 9999"
    number = text.replace(",", ".") if decimal in ("comma", "both") else text
    if is_number(number) and not layout.times.format:
        if abs(float(number.replace("−", "-"))) < SECONDS_FROM and not layout.times.unit:
            why = "is a fraction in no known unit; give one, as in --set times.unit=s"
    else:
        try:
            read_date(text, layout.times)
        except ValueError as error:
            why = str(error)
    return Reason.BAD_TIME, f"{layout.time} {shorten(text)} {why}"


def _read_unusual(cells: Cells, layout: Layout, decimal: Decimal | None) -> NDArray[np.int64]:
    if cells.size < _FEW and not any(map(_DIGIT.search, cells.to_strings())) and not layout.times.format:
        return np.full(cells.size, NO_TIME)
    numbers = np.full(cells.size, np.nan) if layout.times.format else read_numbers(cells, decimal)
    dates = np.isnan(numbers).nonzero()[0]
    times = _from_numbers(numbers, layout) if len(dates) < cells.size else np.empty(cells.size, np.int64)
    texts = cells.take(dates).to_strings()
    read = {text: _date(text, layout) for text in set(texts)}
    times[dates] = [read[text] for text in texts]
    return times


def _from_numbers(ticks: NDArray[np.float64], layout: Layout) -> NDArray[np.int64]:
    known = np.abs(ticks) < 1e19
    ticks[~known] = 0
    if not layout.times.unit and layout.small_times != "s":
        known &= (np.abs(ticks) >= SECONDS_FROM) | (ticks == np.floor(ticks))
    lengths = _tick_lengths(layout.times.unit, layout.small_times)
    milliseconds = ticks * (lengths[np.searchsorted(_STEPS, np.abs(ticks), side="right")] / 1e6)
    if layout.times.unit == "excel":
        milliseconds = np.round(milliseconds) + _EXCEL_EPOCH
    # Half a microsecond of slack keeps 0.123 s, which a float holds as 0.12299…, in its own millisecond.
    slack = np.maximum(
        0.0005, np.abs(milliseconds) * 2.0**-52
    )  # centuries away, a float is coarser than that
    milliseconds = np.floor(np.clip(milliseconds + slack, EARLIEST - 1, LATEST + 1))
    return np.where(
        known & (milliseconds >= EARLIEST) & (milliseconds <= LATEST), milliseconds.astype(np.int64), NO_TIME
    )


@cache
def _tick_lengths(unit: str | None, small_unit: str | None) -> NDArray[np.int64]:
    """The unit, in nanoseconds, of the numbers before, between and after the steps."""
    by_size = (*(small_unit or each for each in ("ms", "s", "ms")), "ms", "us", "ns")
    return np.array([_NANOSECONDS[unit or each] for each in by_size])


def _date(text: str, layout: Layout) -> int:
    try:
        time = read_date(text.strip(SPACES), layout.times) if text else NO_TIME
    except ValueError:
        return NO_TIME
    return time if EARLIEST <= time <= LATEST else NO_TIME
