"""The cut of the DP-Tree into a given number of clusters, which holds through near-ties.

The longest links change from one review to the next, as cells of about equal weight overtake each other. So a
link from one cluster to another counts as longer than it is: a cell stays in its cluster, and a peak keeps
its place, until another link is clearly better.
"""

import math
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import inner, kernel
from edm_core.arrays import NONE, Floats, Mask, Rows, Singles
from edm_core.spaces.space import Seeds, seed_squares
from edm_core.summary.summary import Summary

LOYALTY = 1.6  # multiplies what a link between two clusters has beyond the shortest link
# Chance makes links this many times as far beyond the shortest as the median is, within these limits.
CHANCE, LEAST_CHANCE, MOST_CHANCE = 10.0, 1.1, 3.0  # the limits are in shortest links
SHALLOW = (
    2.0  # up to this many times chance, a link counts for less if short steps also lead to a denser cell
)
RIM = 2.0  # the lightest cell has few active neighbours, so chance takes its link this much further again
# Cells from the default method lie closer than the radius in the middle, and further apart on the rim.
UNEVEN = 5.0  # the upper limit grows by so many times what the shortest link lacks of the radius
LEAST_LIKENESS = 0.001  # that of two texts which share no word


class Scale(NamedTuple):
    shortest: float
    chance: float  # a link up to this length says nothing of a gap
    is_bounded: bool  # distances between texts crowd under 1, so their odds are compared


class Order(NamedTuple):
    cells: Rows  # the active ones, densest first
    places: Rows  # each one's in that


class Tree(NamedTuple):
    """A row a cell."""

    clusters: Rows  # so far. A newly active cell has that of its parent
    parents: Rows
    links: Floats
    is_peak: Mask  # whether it is the densest of its cluster so far


def cut_peaks(summary: Summary, peaks: int, groups: Rows) -> int:
    """Like `cut_tree`. There are fewer groups than `peaks` only where there are fewer active cells."""
    cells, count, seeds, active = summary.cells, summary.count, summary.space.seeds, summary.active_cells()
    groups[:] = NONE
    if not len(active):
        return 0
    densest = active[np.argsort(-cells.weight[active], kind="stable")]
    order, scale = Order(densest, np.empty(count, np.int32)), _measure(summary, active)
    order.places[densest] = np.arange(len(densest))
    tree = Tree(
        cells.cluster[:count].copy(),
        cells.parent[:count].copy(),
        cells.delta[:count].copy(),
        np.zeros(count, np.bool_),
    )
    clustered = densest[tree.clusters[densest] != NONE]
    tree.is_peak[clustered[np.unique(tree.clusters[clustered], return_index=True)[1]]] = True
    _link_roots(seeds, summary.squares, order, tree)
    _link_loyally(seeds, summary.squares, order, scale, tree, np.empty(count, np.int32))

    # The longest links are cut. Where no gap is left, a heavy peak will last, and one on the rim would fade.
    links, weights = tree.links[densest], cells.weight[densest]
    chance = scale.shortest + (scale.chance - scale.shortest) * (1 + RIM * weights[-1] / weights)
    gaps = np.where((links > chance) | tree.is_peak[densest], links, 0.0)
    tree.parents[densest[np.lexsort(((scale.shortest - links) * weights, -gaps))[:peaks]]] = NONE
    return _number_subtrees(densest, tree.parents, groups)


def _measure(summary: Summary, active: Rows) -> Scale:
    deltas, is_bounded = summary.cells.delta[active], not summary.space.width
    deltas = np.sort(deltas[deltas < math.inf])
    if not len(deltas):
        return Scale(0.0, 0.0, is_bounded)
    radius = summary.lengths.radius
    lengths = np.array([min(deltas[0], radius), deltas[(len(deltas) - 1) // 2], radius])
    shortest, median, reach = (
        1 / np.maximum(1 - lengths, LEAST_LIKENESS) - 1 if is_bounded else lengths
    ).tolist()
    chance = shortest + CHANCE * (median - shortest)
    most = MOST_CHANCE * shortest + UNEVEN * (reach - shortest)
    return Scale(shortest, min(max(chance, LEAST_CHANCE * shortest), most), is_bounded)


@inner
def _length(scale: Scale, distance: float) -> float:
    return 1 / max(1 - distance, LEAST_LIKENESS) - 1 if scale.is_bounded else distance


@kernel
def _link_roots(seeds: Seeds, squares: Singles, order: Order, tree: Tree) -> None:
    """Give a parent to each text that shares no word with a denser one, so that there is one root.

    That is the first denser ancestor of the nearest cell that has one, or else the root before it.
    """
    before, places = NONE, order.places
    for cell in order.cells:
        if tree.parents[cell] == NONE and before != NONE:
            seed_squares(seeds, len(places), cell, squares)
            parent, least = before, 1.0
            for other in order.cells[places[cell] + 1 :]:
                if squares[other] < least:
                    ancestor = other
                    while ancestor != NONE and places[ancestor] > places[cell]:
                        ancestor = tree.parents[ancestor]
                    if NONE != ancestor != cell:
                        parent, least = ancestor, squares[other]
            tree.parents[cell], tree.links[cell], before = parent, math.sqrt(least), cell
        elif tree.parents[cell] == NONE:
            before = cell


@kernel
def _link_loyally(
    seeds: Seeds, squares: Singles, order: Order, scale: Scale, tree: Tree, queue: Rows
) -> None:
    """Turn the distances in `links` into lengths on the scale, and prefer a parent in the same cluster."""
    clusters, parents, links, is_peak = tree
    short = (scale.shortest + scale.chance) / 2
    for cell in order.cells[1:]:
        links[cell] = _length(scale, links[cell])
        if clusters[cell] == NONE:
            clusters[cell] = clusters[parents[cell]]
        elif clusters[cell] != clusters[parents[cell]]:
            leaving = scale.shortest + LOYALTY * (max(links[cell], scale.chance) - scale.shortest)
            if is_peak[cell]:
                links[cell] = leaving
                continue
            own = _reach_denser(seeds, squares, order, scale, clusters, cell, leaving, queue)
            if own != NONE:
                parents[cell] = own
        elif (
            scale.chance < links[cell] < SHALLOW * scale.chance
            and _reach_denser(seeds, squares, order, scale, clusters, cell, short, queue) != NONE
        ):
            links[cell] = (links[cell] + scale.chance) / 2


@inner
def _reach_denser(
    seeds: Seeds,
    squares: Singles,
    order: Order,
    scale: Scale,
    clusters: Rows,
    cell: int,
    step: float,
    queue: Rows,
) -> int:
    """A denser cell that steps under this length lead to, within the cell's cluster, or NONE."""
    size = 0
    for other in order.cells:
        if clusters[other] == clusters[cell] and other != cell:
            queue[size] = other
            size += 1
    reached, left, current = 0, 0, cell  # the queue has the cells that have been left, reached, and not yet
    while True:
        seed_squares(seeds, len(clusters), current, squares)
        nearest = NONE
        for place in range(reached, size):
            other = queue[place]
            if _length(scale, math.sqrt(squares[other])) < step:
                queue[place], queue[reached] = queue[reached], other
                reached += 1
                is_denser = order.places[other] < order.places[cell]
                if is_denser and (nearest == NONE or squares[other] < squares[nearest]):
                    nearest = other
        if nearest != NONE or left == reached:
            return nearest
        current = queue[left]
        left += 1


@kernel
def _number_subtrees(order: Rows, parents: Rows, groups: Rows) -> int:
    count = 0
    for cell in order:
        groups[cell] = count if parents[cell] == NONE else groups[parents[cell]]
        count += parents[cell] == NONE
    return count
