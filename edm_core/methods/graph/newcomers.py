"""Groups that are new, although clusters have taken their points.

Among embeddings, a new topic is no farther from the old ones than their own rims are. So its first points are
no outliers, and only their age tells that it is no part of an old cluster.
"""

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Floats, Ints, Mask, Rows, Singles, median
from edm_core.methods.graph.groups import LEAST_GROUP

# The chance that a new group's point came after another point of its cluster is at least this,
YOUNGER = 0.66
DEVIATIONS = 5.0  # and so many standard errors above a half
FAR = 0.7  # of the distance between two random points


def reaches_far(coordinates: Singles, reaches: Singles) -> bool:
    """Whether the points of an unrelated topic would be within reach of the cells."""
    return bool(median(reaches) ** 2 > FAR**2 * 2 * coordinates.var(axis=0, dtype=np.float64).sum())


def find_newcomers(clusters: Rows, members: Rows, numbers: Ints) -> Mask:
    """Which points are in such groups. Each has its cluster, its group, and its number in the stream."""
    order = np.argsort(numbers, kind="stable")
    names, groups = np.unique(members[order], return_inverse=True)
    sums = np.zeros((len(names), 2))
    _compare_ages(clusters[order], groups, np.zeros((clusters.max() + 2, len(names) + 1, 2), np.int32), sums)
    chances, sizes = sums.T
    least = np.maximum(YOUNGER * sizes, sizes / 2 + DEVIATIONS * np.sqrt(sizes / 12))
    is_new = (chances > least) & (names != NONE)
    return np.isin(members, names[is_new])


@kernel
def _compare_ages(clusters: Rows, groups: Ints, counts: Rows, sums: Floats) -> None:
    """For each group, sum the share of a point's cluster outside the group that is older, and count those.

    The points come oldest first. `counts` is zeroed scratch by cluster and group, with totals at the end.
    """
    for point in range(len(groups)):
        counts[clusters[point], groups[point], 1] += 1
        counts[clusters[point], -1, 1] += 1
    for point in range(len(groups)):
        own, whole = counts[clusters[point], groups[point]], counts[clusters[point], -1]
        if clusters[point] != NONE and whole[1] - own[1] >= LEAST_GROUP:
            sums[groups[point], 0] += (whole[0] - own[0]) / (whole[1] - own[1])
            sums[groups[point], 1] += 1
        own[0] += 1
        whole[0] += 1
