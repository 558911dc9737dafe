"""The short way for one plain point, with as little Python as there can be."""

import numpy as np

from edm_core._numba.bundle import Bundle, bundle
from edm_core._numba.jit import compiled
from edm_core.arrays import Floats, Ints
from edm_core.monitor.monitor import Monitor
from edm_core.monitor.observing import observe
from edm_core.results import Update
from edm_core.spaces.vectors.euclidean import LARGEST
from edm_core.summary.learning import COUNT_TICK, DONE, learn
from edm_core.summary.summary import Summary

LEARNED, TICK_IS_DUE, REFUSED = range(3)


class SingleLearner:
    def __init__(self, summary: Summary, monitor: Monitor) -> None:
        self._summary, self._monitor = summary, monitor
        self._bundled: tuple[object, ...] = (None, None, None)

    def learn(self, point: Floats, time: float, update: Update) -> int:
        """NaN is the row number as a time. A point that is refused has changed nothing."""
        summary = self._summary
        if summary.tracker or not (unit := summary.space.plain_unit()):
            return REFUSED
        parts, held = (summary.bundled, self._monitor.bundled, summary.space.seeds), self._bundled
        if parts[0] is not held[0] or parts[1] is not held[1] or parts[2] is not held[2]:
            scratch = np.empty((1, summary.space.width)), np.empty(1), np.empty(1, np.int32)
            self._bundled, self._bundle = parts, bundle((*parts, *scratch))
        outcome, update.first_row, has_found = _learn_point(
            self._bundle, point, time, unit, update.labels, update.distances, update.scores
        )
        if has_found:
            self._monitor.collect(point[None], update)
        return outcome


@compiled
def _learn_point(
    held: Bundle, point: Floats, time: float, unit: float, labels: Ints, distances: Floats, scores: Floats
) -> tuple[int, int, bool]:
    """Return the outcome, the point's row number, and whether the monitor has found something."""
    summary, monitor, seeds, points, times, homes = held.values
    clock = summary.values[1].clock
    number = clock.points
    is_behind = time != time and number < clock.start + clock.horizon
    if len(point) != points.shape[1] or is_behind:
        return REFUSED, number, False
    for axis in range(len(point)):
        if not abs(point[axis]) <= LARGEST:
            return REFUSED, number, False
        points[0, axis] = point[axis]
    first = len(times) - 1  # not a literal 0, for which the loops would be compiled again
    times[0] = time if time == time else number
    _, reason = learn(summary, seeds, points, times, first, labels, distances, homes)
    if reason not in (DONE, COUNT_TICK):
        return REFUSED, number, False
    _, has_found = observe(monitor, points, times, labels, distances, scores, first, len(times))
    distances[0] *= unit
    return LEARNED if reason == DONE else TICK_IS_DUE, number, has_found
