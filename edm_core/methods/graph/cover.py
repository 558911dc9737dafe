"""Cells for a survey's points: each is the mean of a few neighbours that share their fate."""

import math

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Floats, Ints, Rows, Singles, add_up
from edm_core.methods.graph.graph import Graph, build_graph
from edm_core.methods.graph.sorting import rising_order

MARGIN = 1.25  # a point's reach, in distances to the farthest of its neighbours in its group
LONE_REACH = 0.25  # the same where it has none there, in distances to the nearest


@kernel
def measure_reaches(graph: Graph, groups: Rows, reaches: Singles) -> bool:
    """Fill in each point's reach, and return whether any two groups touch."""
    touching = False
    for point in range(len(groups)):
        reaches[point] = LONE_REACH * graph.distances[point, 0]
        for rank in range(graph.neighbours.shape[1]):
            other = groups[graph.neighbours[point, rank]]
            if graph.overlaps[point, rank] > 0 and other == groups[point]:
                reaches[point] = MARGIN * graph.distances[point, rank]
            elif graph.overlaps[point, rank] > 0:
                touching |= other != NONE and groups[point] != NONE
    return touching


def cover(points: Singles, graph: Graph, kinds: Ints, counts: Floats, most: int) -> tuple[Rows, Singles]:
    """Each point's cell, and the seeds: about `most` at most. Points of unlike kinds share no cell."""
    homes, span = np.arange(len(points), dtype=np.int32), 1 + round(math.sqrt(len(points)) / 8)
    span += int(graph.dimension) // 4
    while True:
        order = rising_order(graph.distances[:, -1])
        cells, spare = np.full((2, len(points)), NONE, np.int32)
        count = _gather(graph, min(span, graph.neighbours.shape[1]), kinds, order, cells, spare)
        sizes, sums = add_up(cells, counts), np.zeros((count, points.shape[1]))
        _sum_points(points, counts, cells, sums)
        homes, points = cells[homes], (sums / sizes[:, None]).astype(np.float32)
        if count <= most or count == len(cells):
            return homes, points
        kinds = kinds[np.unique(cells, return_index=True)[1]]
        graph, counts, span = build_graph(points), sizes, 2


@kernel
def _gather(graph: Graph, span: int, kinds: Ints, order: Ints, cells: Rows, followers: Rows) -> int:
    """Densest first, a point joins a leader among its `span` nearest neighbours, or leads a new cell.

    A leader that nobody follows joins a near neighbour: in many dimensions, half of all points lead at first.
    """
    for point in order:
        cells[point], followers[point] = point, 0
        for rank in range(span):
            other = graph.neighbours[point, rank]
            if graph.overlaps[point, rank] > 0 and cells[other] == other and kinds[other] == kinds[point]:
                cells[point] = other
                followers[other] += 1
                break
    for point in order:
        for rank in range(span if cells[point] == point and not followers[point] else 0):
            other = graph.neighbours[point, rank]
            if graph.overlaps[point, rank] > 0 and kinds[other] == kinds[point]:
                cells[point] = cells[other]
                followers[cells[other]] += 1
                break
    count = 0
    for point in range(len(cells)):
        if cells[point] == point:
            followers[point] = count
            count += 1
    for point in range(len(cells)):
        cells[point] = followers[cells[point]]
    return count


@kernel
def _sum_points(points: Singles, counts: Floats, cells: Rows, sums: Floats) -> None:
    for point in range(len(points)):
        total, count = sums[cells[point]], counts[point]
        for axis in range(len(total)):
            total[axis] += count * points[point, axis]
