"""The short way for one plain point, with as little Python as there can be."""

import numpy as np

from edm_core._numba.bundle import Bundle, bundle
from edm_core._numba.jit import compiled
from edm_core.arrays import Floats, Ints
from edm_core.spaces.vectors.euclidean import LARGEST
from edm_core.summary.learning import COUNT_TICK, DONE, learn
from edm_core.summary.sample import NO_COLUMNS
from edm_core.summary.summary import Summary

LEARNED, TICK_IS_DUE, REFUSED = range(3)


class SingleLearner:
    def __init__(self, summary: Summary) -> None:
        self._summary = summary
        self._cells: object = None
        self._seeds: object = None
        self._room: object = None

    def learn(self, point: Floats, time: float, labels: Ints, distances: Floats) -> int:
        """NaN is the row number as a time. A point that is refused has changed nothing."""
        summary = self._summary
        if summary.tracker or not (unit := summary.space.plain_unit()):
            return REFUSED
        cells, seeds, room = (
            summary.cells,
            summary.space.seeds,
            summary.sample.room if summary.sample else NO_COLUMNS,
        )
        if cells is not self._cells or seeds is not self._seeds or room is not self._room:
            self._cells, self._seeds, self._room = cells, seeds, room
            scratch = np.empty((1, summary.space.width)), np.empty(1), np.empty(1, np.int32)
            self._bundle = bundle((cells, summary.status, seeds, summary.squares, room, *scratch))
        return _learn_point(self._bundle, point, time, unit, labels, distances)


@compiled
def _learn_point(
    held: Bundle, point: Floats, time: float, unit: float, labels: Ints, distances: Floats
) -> int:
    cells, status, seeds, squares, sample, points, times, homes = held.values
    is_behind = time != time and status["points"] < status["origin"] + status["clock"]
    if len(point) != points.shape[1] or is_behind:
        return REFUSED
    for axis in range(len(point)):
        if not abs(point[axis]) <= LARGEST:
            return REFUSED
        points[0, axis] = point[axis]
    first = len(times) - 1  # not a literal 0, for which `learn` would be compiled again
    times[0] = time if time == time else status["points"]
    _, reason = learn(cells, status, seeds, squares, sample, points, times, first, labels, distances, homes)
    distances[0] *= unit
    return LEARNED if reason == DONE else TICK_IS_DUE if reason == COUNT_TICK else REFUSED
