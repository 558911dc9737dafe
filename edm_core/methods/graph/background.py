"""Sparse groups that are only the noise around clusters, or their outskirts."""

import math

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Floats, Ints, Rows, median
from edm_core.methods.graph.graph import Graph

SPARSE = 1.6  # times the usual distance to the farthest neighbour
FEWEST_BEFORE_A_GAP = 8  # neighbours; among the first few, distances jump by chance


def without_background(graph: Graph, groups: Rows, clusters: Rows, contrast: float) -> Rows:
    """A sparse group stays if a gap surrounds it, or if its log density falls by `contrast` to its border."""
    spacings = graph.distances[:, -1][groups != NONE]
    if not len(spacings):
        return groups
    sums, sizes = np.zeros((len(groups), 2, 2)), np.bincount(groups + 1)[1:]
    _measure_borders(graph, groups, sizes, math.sqrt(graph.long_link), sums)
    means = sums[: len(sizes), :, 1].sum(axis=1) / np.maximum(sizes, 1)
    sparse = (means > math.log(SPARSE * median(spacings))) & (sizes > 0)
    for group in sparse.nonzero()[0].tolist():
        (inner, inner_sum), (border, border_sum) = sums[group].tolist()
        fall = graph.dimension * (border_sum / max(border, 1) - inner_sum / max(inner, 1))
        members = groups == group
        is_new = 2 * np.count_nonzero(clusters[members] == NONE) > sizes[group]
        if border > inner / 20 and (fall < contrast * (1.0 if is_new else 0.25) or border > 3 * inner):
            groups = np.where(members, np.int32(NONE), groups)
    return groups


@kernel
def _measure_borders(graph: Graph, groups: Rows, sizes: Ints, jump: float, sums: Floats) -> None:
    """Count each group's inner and border points, and add up the logs of their spacing.

    A point is on the border if its neighbours run on out of the group with no jump in distance.
    """
    count = graph.neighbours.shape[1]
    for point in range(len(groups)):
        if groups[point] != NONE:
            rank, distances = 0, graph.distances[point]
            while rank < count and groups[graph.neighbours[point, rank]] == groups[point]:
                rank += 1
            last = distances[rank - 1] if rank else 0.0
            enclosed = rank >= min(FEWEST_BEFORE_A_GAP, sizes[groups[point]] - 1)
            parted = rank == count or (enclosed and distances[rank] > jump * last)
            side = sums[groups[point], int(not parted)]
            side[0] += 1
            side[1] += math.log(distances[count - 1])
