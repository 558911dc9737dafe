"""Detail that is too fine for the scale of the whole, such as the wells of one field on a map of a state."""

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Rows, Singles
from edm_core.methods.graph.graph import find_root

MANY_GROUPS = 30  # with fewer, any detail is worth telling
FINEST = 0.03  # of the median distance from the middle of the points


def without_fine_detail(points: Singles, summits: Rows, components: Rows, granularity: float) -> Rows:
    """Join the groups of one component whose summits are very close. `summits` has each point's, or NONE."""
    peaks = np.bincount(summits + 1)[1:].nonzero()[0].astype(np.int32)
    if len(peaks) < MANY_GROUPS:
        return summits
    some = points[:: len(points) // 500 + 1].astype(np.float64)
    spread = float(np.median(((some - np.median(some, axis=0)) ** 2).sum(axis=1)))
    parents = np.arange(len(points) + 1, dtype=np.int32)
    parents[NONE] = NONE
    _join_close(points, peaks, components, spread * (FINEST / granularity) ** 2, parents)
    return parents[summits]


@kernel
def _join_close(points: Singles, peaks: Rows, components: Rows, limit: float, parents: Rows) -> None:
    for place, peak in enumerate(peaks):
        for other in peaks[:place]:
            if components[peak] == components[other]:
                square = 0.0
                for axis in range(points.shape[1]):
                    square += (points[peak, axis] - points[other, axis]) ** 2
                if square < limit:
                    parents[find_root(parents, peak)] = find_root(parents, other)
    for peak in peaks:
        parents[peak] = find_root(parents, peak)
