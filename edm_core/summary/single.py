"""The short way for one plain point, with as little Python as there can be."""

import numpy as np

from edm_core._numba.bundle import Bundle, bundle
from edm_core._numba.jit import compiled
from edm_core.arrays import Floats, Ints
from edm_core.spaces.vectors.euclidean import LARGEST
from edm_core.summary.learning import COUNT_TICK, DONE, learn
from edm_core.summary.summary import Summary

LEARNED, TICK_IS_DUE, REFUSED = range(3)


class SingleLearner:
    def __init__(self, summary: Summary) -> None:
        self._summary = summary
        self._bundled: tuple[object, ...] = (None, None)

    def learn(self, point: Floats, time: float, labels: Ints, distances: Floats) -> int:
        """NaN is the row number as a time. A point that is refused has changed nothing."""
        summary = self._summary
        if summary.tracker or not (unit := summary.space.plain_unit()):
            return REFUSED
        bundled, seeds, held = summary.bundled, summary.space.seeds, self._bundled
        if bundled is not held[0] or seeds is not held[1]:
            scratch = np.empty((1, summary.space.width)), np.empty(1), np.empty(1, np.int32)
            self._bundled, self._bundle = (bundled, seeds), bundle((bundled, seeds, *scratch))
        return _learn_point(self._bundle, point, time, unit, labels, distances)


@compiled
def _learn_point(
    held: Bundle, point: Floats, time: float, unit: float, labels: Ints, distances: Floats
) -> int:
    summary, seeds, points, times, homes = held.values
    clock = summary.values[1].clock
    is_behind = time != time and clock.points < clock.start + clock.horizon
    if len(point) != points.shape[1] or is_behind:
        return REFUSED
    for axis in range(len(point)):
        if not abs(point[axis]) <= LARGEST:
            return REFUSED
        points[0, axis] = point[axis]
    first = len(times) - 1  # not a literal 0, for which `learn` would be compiled again
    times[0] = time if time == time else clock.points
    _, reason = learn(summary, seeds, points, times, first, labels, distances, homes)
    distances[0] *= unit
    return LEARNED if reason == DONE else TICK_IS_DUE if reason == COUNT_TICK else REFUSED
