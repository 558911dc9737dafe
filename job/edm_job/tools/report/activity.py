"""One tenant's points over time: how many each origin had, and the highest score."""

from array import array
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

OUTLIER = -1  # in place of an origin
NO_SCORE = -1.0

_ROW = np.dtype([("start", "i8"), ("width", "i8"), ("origin", "i8"), ("points", "i8"), ("score", "f8")])
_EARLIEST = -(2**63)
_LEAST_WAITING = 512
_ENOUGH_POINTS = 8  # in a bin, for its rate and its shares to mean something
_FEWEST_BINS = 16


class Bin(NamedTuple):
    first: int
    last: int
    points: int
    outliers: int
    rate: float  # points in a unit of time
    score: float | None = None  # the highest
    origins: list[tuple[int, int]] | None = None  # each with its points, the largest first


class Activity:
    """Bins double in width as the times spread, so the result does not depend on their order."""

    def __init__(self, most_bins: int) -> None:
        self._most_bins = most_bins
        self._rows = np.empty(0, _ROW)
        self._times, self._origins, self._scores = array("q"), array("q"), array("d")
        self._room = _LEAST_WAITING
        self._ends: tuple[int, int] | None = None
        self.earliest = _EARLIEST

    @property
    def size(self) -> int:
        return self._rows.nbytes + 30 * len(self._times)

    def width(self, most: int) -> int:
        """Of a bin, if there are to be no more than so many."""
        self._count()
        return _width(self._ends, min(most, self._most_bins)) if self._ends else 1

    def add(self, time: int, origin: int, score: float) -> None:
        self._times.append(time)
        self._origins.append(origin)
        self._scores.append(score)
        if len(self._times) >= self._room:
            self._count()

    def forget_before(self, time: int | None) -> None:
        """It takes effect when the points are next counted. Bins may then become narrower again."""
        self.earliest = _EARLIEST if time is None else time

    def totals(self) -> tuple[int, int]:
        """The points, and the outliers among them."""
        self._count()
        points = self._rows["points"]
        return int(points.sum()), int(points[self._rows["origin"] == OUTLIER].sum())

    def bins(self, most: int) -> list[Bin]:
        """Those that have points, in order."""
        most = min(most, max(self.totals()[0] // _ENOUGH_POINTS, _FEWEST_BINS))
        if self._ends is None:
            return []
        rows = _regrouped(self._rows, _width(self._ends, most)).tolist()
        return [_bin(list(own), self._ends) for _, own in groupby(rows, key=lambda row: row[:2])]

    def _count(self) -> None:
        if not self._times:
            return
        new = np.ones(len(self._times), _ROW)
        new["start"], new["origin"], new["score"] = self._times, self._origins, self._scores
        self._times, self._origins, self._scores = array("q"), array("q"), array("d")
        rows = np.concatenate([self._rows, new])
        rows = rows[rows["start"] + (rows["width"] - 1) >= self.earliest]
        if not len(rows):
            self._rows, self._ends = rows, None
            return
        times = [*(self._ends or ()), *((new["start"].min(), new["start"].max()) if len(new) else ())]
        self._ends = max(int(min(times)), int(rows["start"].min())), int(max(times))
        self._rows = _regrouped(rows, _width(self._ends, self._most_bins))
        self._room = _LEAST_WAITING + 2 * len(self._rows)


def _width(ends: tuple[int, int], most_bins: int) -> int:
    width = 1
    while ends[1] // width - ends[0] // width >= most_bins:
        width *= 2
    return width


def _regrouped(rows: NDArray[Any], width: int) -> NDArray[Any]:
    """One row for each bin and origin. A bin that is wider already stays so."""
    rows = rows.copy()
    rows["width"] = np.maximum(rows["width"], width)
    rows["start"] -= rows["start"] % rows["width"]
    rows = rows[np.lexsort((rows["origin"], rows["width"], rows["start"]))]
    differs = [rows[name][1:] != rows[name][:-1] for name in ("start", "width", "origin")]
    firsts = np.flatnonzero(np.concatenate([[True], np.any(differs, axis=0)]))
    grouped: NDArray[Any] = rows[firsts]
    grouped["points"] = np.add.reduceat(rows["points"], firsts)
    grouped["score"] = np.maximum.reduceat(rows["score"], firsts)
    return grouped


def _bin(rows: list[tuple[int, int, int, int, float]], ends: tuple[int, int]) -> Bin:
    start, width = rows[0][:2]
    first, last = max(start, ends[0]), min(start + width - 1, ends[1])
    counts = {origin: points for _, _, origin, points, _ in rows}
    points, score = sum(counts.values()), max(row[4] for row in rows)
    outliers = counts.pop(OUTLIER, 0)
    # A bin at an end is cut short. With few points, that would make a spike.
    rate = points / (last - first + 1 if points >= _ENOUGH_POINTS else width)
    origins = sorted(counts.items(), key=lambda each: -each[1])
    return Bin(first, last, points, outliers, rate, None if score == NO_SCORE else score, origins)
