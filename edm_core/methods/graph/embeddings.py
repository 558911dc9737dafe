"""What a survey does otherwise for embeddings, whose topics have no valleys between them.

Neighbours find small groups well, but are a noisy guide at the borders. A group's mean is a steady one.
"""

import math
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import inner, kernel
from edm_core.arrays import NONE, Floats, Ints, Mask, Rows, Singles
from edm_core.methods.graph.fitted import Fit
from edm_core.methods.graph.graph import Graph
from edm_core.methods.graph.groups import LEAST_GROUP, Points
from edm_core.summary.overlaps import main_overlaps

ROUNDS = 3  # of k-means
USUAL_SIZE = 0.02  # the share of the points for which `Fit.topic_gap` holds as it is


class Totals(NamedTuple):
    """A row a group. The points are centred, and their mean square is 1."""

    sums: Singles
    sizes: Floats
    squares: Floats
    ranks: Floats  # the sum of its points' ranks in the stream, from 0 for the oldest to 1


def regroup(points: Points, graph: Graph, members: Rows, numbers: Ints, granularity: float, fit: Fit) -> Rows:
    """Join the touching groups whose means are alike, and move each point to the best mean around it."""
    names, groups = np.unique(np.append(members, NONE), return_inverse=True)
    count, groups = len(names) - 1, groups[:-1].astype(np.int32) + np.int32(NONE)
    centred = points.coordinates - points.coordinates.mean(axis=0, dtype=np.float64)
    centred = (centred / math.sqrt(np.square(centred).sum(axis=1).mean() + 1e-300)).astype(np.float32)
    totals = Totals(np.empty((count, centred.shape[1]), np.float32), *np.empty((3, count)))
    _move_points(centred, graph, groups, totals, 1, np.empty((2, count)))
    totals.ranks[:] = np.bincount(groups + 1, numbers.argsort().argsort() / len(numbers), count + 1)[1:]

    heirs = main_overlaps(points.clusters, int(points.clusters.max()) + 1, groups, count, points.counts)
    is_heir, least = np.isin(np.arange(count), heirs), fit.topic_gap / granularity**0.25
    _join_groups(graph, groups, totals, is_heir, np.zeros((2, count, count)), least, fit)
    _move_points(centred, graph, groups, totals, ROUNDS, np.empty((2, count)))

    _, firsts, places = np.unique(groups, return_index=True, return_inverse=True)
    return np.where(groups == NONE, NONE, firsts[places]).astype(np.int32)


@inner
def _product(first: Singles, second: Singles) -> float:
    total = 0.0
    for axis in range(len(first)):
        total += first[axis] * second[axis]
    return total


@inner
def _add_up(points: Singles, groups: Rows, totals: Totals) -> None:
    for group in range(len(totals.sums)):
        totals.sizes[group] = totals.squares[group] = 0
        for axis in range(points.shape[1]):
            totals.sums[group, axis] = 0
    for point in range(len(points)):
        group = groups[point]
        if group != NONE:
            totals.sizes[group] += 1
            totals.squares[group] += _product(points[point], points[point])
            for axis in range(points.shape[1]):
                totals.sums[group, axis] += points[point, axis]


@kernel
def _move_points(
    points: Singles, graph: Graph, groups: Rows, totals: Totals, rounds: int, scratch: Floats
) -> None:
    """A point takes a neighbour's group if that one's mean is nearer in angle. `totals` is filled in."""
    lengths, tried_by = scratch[0], scratch[1]
    for _ in range(rounds):
        _add_up(points, groups, totals)
        for group in range(len(lengths)):
            lengths[group] = math.sqrt(_product(totals.sums[group], totals.sums[group]) + 1e-300)
            tried_by[group] = NONE
        for point in range(len(points)):
            own = groups[point]
            if own == NONE or totals.sizes[own] <= LEAST_GROUP:
                continue
            most, tried_by[own] = _product(points[point], totals.sums[own]) / lengths[own], point
            for rank in range(graph.neighbours.shape[1]):
                other = groups[graph.neighbours[point, rank]]
                if other != NONE and tried_by[other] != point and graph.overlaps[point, rank] > 0:
                    tried_by[other] = point
                    cosine = _product(points[point], totals.sums[other]) / lengths[other]
                    if cosine > most:
                        groups[point], most = other, cosine
            totals.sizes[own] -= groups[point] != own
    _add_up(points, groups, totals)


@inner
def _gap(totals: Totals, products: Floats, first: int, second: int, fit: Fit) -> float:
    """The angle between two means, as 1 minus its cosine, over a power of the groups' variance."""
    variance, squares = 1e-3, 1.0
    for group in (first, second):
        size = totals.sizes[group]
        square = products[group, group] / size**2
        own = (totals.squares[group] / size - square) * size / max(size - 1, 1.0)
        variance += own / 2
        squares *= max(square - own / size, 1e-3)  # without the part that is chance
    cosine = products[first, second] / (totals.sizes[first] * totals.sizes[second] * math.sqrt(squares))
    return float((1 - cosine) / variance**fit.topic_spread)


@inner
def _youth(totals: Totals, group: int) -> float:
    """By how much its points' mean rank in the stream is above a half, beyond chance."""
    size = totals.sizes[group]
    return float(max(totals.ranks[group] / size - 0.5 - 1 / math.sqrt(12 * size), 0.0))


@kernel
def _join_groups(
    graph: Graph, groups: Rows, totals: Totals, is_heir: Mask, pairs: Floats, least: float, fit: Fit
) -> None:
    """The closest first. `pairs` is zeroed scratch, for the products of the sums and for the links."""
    products, links, sizes = pairs[0], pairs[1], totals.sizes
    for point in range(len(groups)):
        for rank in range(graph.neighbours.shape[1] if groups[point] != NONE else 0):
            other = groups[graph.neighbours[point, rank]]
            if other != NONE and graph.overlaps[point, rank] > 0:
                links[groups[point], other] = links[other, groups[point]] = 1
    for first in range(len(sizes)):
        for second in range(first + 1):
            product = _product(totals.sums[first], totals.sums[second])
            products[first, second] = products[second, first] = product
    while True:
        kept, joined, smallest = NONE, NONE, least
        for first in range(len(sizes)):
            for second in range(first if sizes[first] else 0):
                if links[first, second] and sizes[second]:
                    share = sizes[first] * sizes[second] / (sizes[first] + sizes[second]) / len(groups)
                    gap = _gap(totals, products, first, second, fit) * (share / USUAL_SIZE) ** fit.topic_size
                    youth = _youth(totals, first) - _youth(totals, second)
                    gap *= 1 + (youth / fit.topic_youth) ** 4
                    gap /= fit.topic_hysteresis if is_heir[first] and is_heir[second] else 1.0
                    if gap < smallest:
                        kept, joined, smallest = first, second, gap
        if kept == NONE:
            return
        _join(groups, totals, pairs, kept, joined)
        is_heir[kept] |= is_heir[joined]


@inner
def _join(groups: Rows, totals: Totals, pairs: Floats, kept: int, joined: int) -> None:
    """The sums stay as they are, since `pairs` has all that is needed of them."""
    for table in pairs:
        for other in range(len(table)):
            table[kept, other] += table[joined, other]
        for other in range(len(table)):
            table[other, kept] += table[other, joined]
    totals.sizes[kept] += totals.sizes[joined]
    totals.squares[kept] += totals.squares[joined]
    totals.ranks[kept] += totals.ranks[joined]
    totals.sizes[joined] = 0
    for point in range(len(groups)):
        groups[point] = kept if groups[point] == joined else groups[point]
