"""The graph that links each point to its nearest neighbours, and its connected components."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import inline, kernel
from edm_core.arrays import NONE, Floats, Ints, Rows, Singles, take_rows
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
            shared = 1
            for place in range(count):
                shared += marks[np.uint32(neighbours[other, place])] == point
            graph.overlaps[point, rank] = shared / (2 * count + 2 - shared)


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
def find_root(parents: Rows, member: int) -> int:
    """The root of a member's set in a union-find forest."""
    while parents[member] != member:
        parents[member] = parents[parents[member]]
        member = parents[member]
    return member


@kernel
def _connect(neighbours: Rows, overlaps: Singles, parents: Rows) -> None:
    for point in range(len(neighbours)):
        for rank in range(neighbours.shape[1]):
            if overlaps[point, rank] > 0:
                first, second = find_root(parents, point), find_root(parents, neighbours[point, rank])
                parents[max(first, second)] = min(first, second)
    for point in range(len(neighbours)):
        parents[point] = find_root(parents, point)


def components(graph: Graph) -> Iterator[Ints]:
    """The points of each connected component."""
    roots = np.arange(len(graph.neighbours), dtype=np.int32)
    _connect(graph.neighbours, graph.overlaps, roots)
    order = np.argsort(roots, kind="stable")
    yield from np.split(order, np.flatnonzero(np.diff(roots[order])) + 1)


def subgraph(graph: Graph, members: Ints) -> Graph:
    """One component, with its points numbered from 0. A link that is cut leads back to its own point."""
    places = np.empty(len(graph.neighbours), np.int32)
    places[members] = np.arange(len(members))
    part = take_rows(graph, members)
    return part._replace(neighbours=places[np.where(part.overlaps > 0, part.neighbours, members[:, None])])
