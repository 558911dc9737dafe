"""Columns of numbers that measure nothing: counters, times, years, ids and classes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edm_job.inputs.parsing.names import words

FEWEST_TO_JUDGE = 20
_NEARLY_ALL = 0.95
_EPOCHS = 6e8, 2.5e9  # 1989 to 2049, in seconds
_NARROW = 0.02  # of an epoch time: about a year
_COUNTERS = {
    *("seq", "seqno", "seqnum", "sequence", "idx", "counter", "offset", "serial", "id"),
    *("line", "lineno", "linenum", "lineid", "row", "rownum", "rowid"),
}
_COUNTS = {"index", "no", "nr", "num", "number", "n", "i", "step", "tick", "record", "frame"}  # or measures
_MOMENTS = {
    "timestamp",
    "ts",
    "date",
    "datetime",
    "epoch",
    "unixtime",
    "at",
    "created",
    "updated",
    "modified",
}
_TIMES = _MOMENTS | {"time", "day"}  # or durations
_YEARS = frozenset({"year", "yr"})
_ZEEK_PORTS = ("id.orig_p", "id.resp_p")
_CLASSES = (["class"], ["target"], ["category"], ["cluster"], ["labels"])
EPOCH_TIMES, YEARS = "epoch times", "years"


class Stray(NamedTuple):
    holds: str
    is_plain: bool  # its name and its values agree


def may_be_plain(name: str) -> bool:
    return not (_COUNTERS | _COUNTS | _TIMES).isdisjoint(words(name))


def judge(name: str, values: NDArray[np.float64]) -> Stray | None:
    """`values` are finite, and in the order of the stream."""
    if len(values) < FEWEST_TO_JUDGE or (least := values.min()) == (most := values.max()):
        return None
    if values[0] % 1 and most < _EPOCHS[0] and (values[1:] < values[:-1]).any():
        return None  # a measurement, as most are: not whole, no time, and it falls
    named, steps = words(name), np.diff(values)
    rising, falling = np.mean(steps > 0), np.mean(steps < 0)
    is_sorted, is_whole = min(rising, falling) < 1 - _NEARLY_ALL, not (values % 1).any()
    is_timed, is_moment = not _TIMES.isdisjoint(named), not _MOMENTS.isdisjoint(named)
    is_counted = bool(named) and named[-1] in _COUNTERS
    first = values[values > 0].min(initial=most) if is_moment else least  # 0 and -1 stand for never
    could_be_epochs = any(
        _EPOCHS[0] <= first / unit <= most / unit <= _EPOCHS[1] for unit in (1, 1e3, 1e6, 1e9)
    )
    if could_be_epochs and (is_timed or is_sorted or most - least < _NARROW * least):
        return Stray(EPOCH_TIMES, bool(is_moment or (is_timed and is_sorted)))
    if is_whole and least > 19_000_000 and most < 21_000_000 and _are_months(values // 100 % 100):
        return Stray("dates", is_timed)
    if is_whole and (rising >= _NEARLY_ALL or most - least + 1 == len(values) == len(np.unique(values))):
        is_even = rising < _NEARLY_ALL or np.mean(steps == np.median(steps)) > 0.5
        return Stray("a counter", bool(is_counted or (is_even and _COUNTS.intersection(named))))
    if is_whole and least >= 1800 and most <= 2100 and (_YEARS & set(named) or 1950 <= least < most <= 2035):
        return Stray(YEARS, False)
    if not falling and rising > (0 if may_be_plain(name) else 0.5):
        return Stray("numbers that only grow", False)
    if is_whole and named[-1:] == ["id"]:
        return Stray("ids", False)
    if is_whole and is_counted and 4 * len(np.unique(values)) > len(values):  # several, interleaved
        return Stray("counters", False)
    if is_whole and (named[-1:] == ["port"] or name in _ZEEK_PORTS):
        return Stray("ports", False)
    return Stray("classes", False) if is_whole and named in _CLASSES else None


def _are_months(numbers: NDArray[np.float64]) -> bool:
    return bool(numbers.min() >= 1 and numbers.max() <= 12)
