"""Sparse groups that are only the noise around clusters, or their outskirts."""

import math

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Floats, Ints, Rows
from edm_core.methods.graph.graph import Graph

SPARSE = 1.6  # times the usual distance to the farthest neighbour
FEWEST_BEFORE_A_GAP = 8  # neighbours; among the first few, distances jump by chance


def without_background(graph: Graph, groups: Rows, clusters: Rows, contrast: float) -> Rows:
    """A sparse group stays if a gap surrounds it, or if its log density falls by `contrast` to its border."""
    grouped = groups != NONE
    if not grouped.any():
        return groups
    sums, sizes = np.zeros((len(groups), 2, 2)), np.bincount(groups[grouped], minlength=len(groups))
    _measure_borders(graph, groups, sizes, math.sqrt(graph.long_link), sums)
    (inner, inner_sum), (border, border_sum) = sums.transpose(1, 2, 0)
    spacing = (inner_sum + border_sum) / np.maximum(sizes, 1)
    sparse = spacing > math.log(SPARSE * float(np.median(graph.distances[grouped, -1])))
    fall = graph.dimension * (border_sum / np.maximum(border, 1) - inner_sum / np.maximum(inner, 1))
    is_new = 2 * np.bincount(groups[grouped], clusters[grouped] == NONE, len(groups)) > sizes
    flat = (border > inner / 20) & ((fall < contrast * np.where(is_new, 1.0, 0.25)) | (border > 3 * inner))
    return np.where((sparse & flat)[groups], np.int32(NONE), groups)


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
