"""The graph that links each point to its nearest neighbours, and its connected components."""

import math
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import compiled, inline, kernel
from edm_core.arrays import NONE, Floats, Ints, Rows, Singles
from edm_core.methods.graph.sorting import rising_order
from edm_core.spaces.vectors.neighbours import nearest_neighbours

NEIGHBOURS = 15
DIMENSIONS = (1.0, 64.0)  # an estimate stays within these


class Graph(NamedTuple):
    """A row a point, and a column a neighbour, nearest first."""

    neighbours: Rows
    distances: Singles
    overlaps: Singles  # the Jaccard index of the two ends' neighbourhoods; 0 where a link is cut
    spreads: Floats  # the mean log ratio of the farthest distance to the others, which is 1 / dimension

    @property
    def dimension(self) -> float:
        """The intrinsic dimension, by Levina and Bickel's estimate."""
        spread = float(np.sort(self.spreads)[len(self.spreads) // 2])
        return max(1 / max(spread, 1 / DIMENSIONS[1]), DIMENSIONS[0])

    @property
    def long_link(self) -> float:
        """The ratio of two distances that chance hardly gives. They differ less in more dimensions."""
        return 1 + 3 / math.sqrt(self.dimension)


def build_graph(points: Singles, categories: bool = False) -> Graph:
    """The graph of distinct points. A link into a far denser place is cut, and all are between categories."""
    neighbours, squares = nearest_neighbours(points, max(min(NEIGHBOURS, len(points) // 3), 1))
    if len(points) == 1:
        squares[:] = 0
    graph = Graph(neighbours, np.sqrt(squares + 1e-36), np.empty_like(squares), np.empty(len(points)))
    _measure_links(graph, np.full(len(points), NONE, np.int32))
    _cut_long_links(graph, 0.0 if categories else graph.long_link)
    return graph


@kernel
def _measure_links(graph: Graph, marks: Rows) -> None:
    neighbours, count = graph.neighbours, graph.neighbours.shape[1]
    for point in range(len(neighbours)):
        marks[point], ratios = point, 1.0
        for rank in range(count):
            marks[neighbours[point, rank]] = point
            ratios *= min(graph.distances[point, count - 1] / graph.distances[point, rank], 1e6)
        graph.spreads[point] = math.log(ratios) / max(count - 1, 1)
        for rank in range(count):
            other = np.uint32(neighbours[point, rank])
            # A loop of a fixed length is unrolled, and twice as fast.
            shared = 1 + (
                _count_marked(neighbours[other], NEIGHBOURS, marks, point)
                if count == NEIGHBOURS
                else _count_marked(neighbours[other], count, marks, point)
            )
            graph.overlaps[point, rank] = shared / (2 * count + 2 - shared)


@inline
def _count_marked(points: Rows, count: int, marks: Rows, mark: int) -> int:
    marked = 0
    for place in range(count):
        marked += marks[np.uint32(points[place])] == mark
    return marked


@kernel
def _cut_long_links(graph: Graph, factor: float) -> None:
    count = graph.neighbours.shape[1]
    for point in range(len(graph.neighbours)):
        for rank in range(count):
            if (
                graph.distances[point, rank]
                > factor * graph.distances[graph.neighbours[point, rank], count - 1]
            ):
                graph.overlaps[point, rank] = 0


@inline
def find_root(parents: Rows, member: int | np.uint32) -> int:
    """The root of a member's set in a union-find forest."""
    # Two steps are nearly always enough, and take no branch.
    root = parents[np.uint32(parents[np.uint32(member)])]
    while parents[np.uint32(root)] != root:
        parents[np.uint32(root)] = root = parents[np.uint32(parents[np.uint32(root)])]
    parents[np.uint32(member)] = root
    return int(root)


@kernel
def _connect(neighbours: Rows, overlaps: Singles, parents: Rows) -> None:
    for point in range(len(neighbours)):
        for rank in range(neighbours.shape[1]):
            if overlaps[point, rank] > 0:
                first, second = find_root(parents, point), find_root(parents, neighbours[point, rank])
                parents[np.uint32(max(first, second))] = min(first, second)
    for point in range(len(neighbours)):
        parents[point] = find_root(parents, point)


def components(graph: Graph) -> list[Ints]:
    """The points of each connected component."""
    roots = np.arange(len(graph.neighbours), dtype=np.int32)
    _connect(graph.neighbours, graph.overlaps, roots)
    order, sizes = rising_order(roots), np.bincount(roots)
    return [order[start:stop] for start, stop in pairwise([0, *accumulate(sizes[sizes > 0].tolist())])]


@compiled
def subgraph(graph: Graph, members: Ints) -> Graph:
    """One component, with its points numbered from 0. A link that is cut leads back to its own point."""
    places, shape = np.empty(len(graph.neighbours), np.int32), (len(members), graph.neighbours.shape[1])
    part = Graph(
        np.empty(shape, np.int32),
        np.empty(shape, np.float32),
        np.empty(shape, np.float32),
        np.empty(shape[0]),
    )
    for place in range(len(members)):
        places[members[place]], part.spreads[place] = place, graph.spreads[members[place]]
    for place in range(len(members)):
        point = members[place]
        for rank in range(shape[1]):
            part.overlaps[place, rank] = overlap = graph.overlaps[point, rank]
            part.distances[place, rank] = graph.distances[point, rank]
            part.neighbours[place, rank] = places[graph.neighbours[point, rank]] if overlap > 0 else place
    return part
