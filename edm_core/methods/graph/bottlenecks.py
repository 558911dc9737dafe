"""Communities stay apart only where a bottleneck parts them.

Modularity cuts any large cloud up. But within one cloud about as many links cross the border of two
communities as cross a parallel plane through the middle of either, in any number of dimensions.
"""

import math
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import inline, inner, kernel
from edm_core._numba.lanes import WIDTH, load, store
from edm_core.arrays import NONE, Floats, Mask, Rows, Singles
from edm_core.methods.graph.fitted import Fit
from edm_core.methods.graph.graph import Graph

MOST_PROBED = 64  # points of a community that its flux is estimated from
SLIGHT = 0.2  # a cut under this share of the widest of both sides is not worth measuring, off a line
NOISY_POINTS = 8  # a community this small needs a cut half as wide
MANY_COMMUNITIES, TWO_STEPS = 28, 3.0  # in a plane, two steps reach this many times as many as one
BAND = 0.22  # the thinness of a band
UNIFORM_WIDTH = math.sqrt(12)  # in standard deviations


class Communities(NamedTuple):
    members: Rows  # each point's community
    cuts: Floats  # the weight of the links between each two
    sizes: Rows
    named: Mask  # whether it holds the densest point of a cluster
    products: Floats  # of each one's mean with each point: two rows differ by the position between two means
    order: Rows  # the points, by community,
    starts: Rows  # and where each community starts in that. The last place has the end of them all
    flags: Singles  # zeroed scratch. A test of membership would be a branch that is often mispredicted


def measure_communities(points: Singles, graph: Graph, members: Rows, named: Mask) -> Communities:
    sizes = np.bincount(members).astype(np.int32)
    count = len(sizes)
    found = Communities(
        members,
        np.zeros((count, count)),
        sizes,
        np.zeros(count, np.bool_),
        np.empty((count, -(-len(points) // WIDTH) * WIDTH)),
        np.empty(3 * len(points), np.int32),
        np.empty(count + 1, np.int32),
        np.zeros(count, np.float32),
    )
    found.named[members[named]] = True
    _measure(points, graph, found, np.zeros((count, points.shape[1])), np.zeros((points.shape[1], WIDTH)))
    return found


@kernel
def thinness(cuts: Floats) -> float:
    """1 on a line, where a community borders on two others, and 0 from four on, as in a plane."""
    count, borders, reached = len(cuts), 0, 0
    for first in range(count):
        for second in range(count):
            near = cuts[first, second] > 0
            borders += near
            for between in range(count):
                near |= (cuts[first, between] > 0) & (cuts[second, between] > 0)
            reached += near
    thin = _lack(borders / count)
    if count < MANY_COMMUNITIES:
        return thin
    # A band is several communities wide, but two steps reach few more of them than one.
    return max(thin, BAND * _lack((reached / count - 1) / TWO_STEPS))


@inner
def _lack(borders: float) -> float:
    return min(max((4 - borders) / 2, 0.0), 1.0)


@kernel
def _measure(points: Singles, graph: Graph, found: Communities, means: Floats, columns: Floats) -> None:
    """`means` is zeroed scratch, and `columns` has room for `WIDTH` points, a row a coordinate."""
    for point in range(len(points)):
        own = np.uint32(found.members[point])
        mean, share = means[own], 1 / found.sizes[own]
        for axis in range(len(mean)):
            mean[axis] += (points[point, axis] - points[0, axis]) * share
        cuts = found.cuts[own]
        for rank in range(graph.neighbours.shape[1]):
            other = np.uint32(found.members[np.uint32(graph.neighbours[point, rank])])
            if other != own:
                cuts[other] += graph.overlaps[point, rank]
    for first in range(len(means)):
        for second in range(first):
            found.cuts[first, second] += found.cuts[second, first]
            found.cuts[second, first] = found.cuts[first, second]
    for start in range(0, len(points), WIDTH):
        for lane in range(min(WIDTH, len(points) - start)):
            for axis in range(len(columns)):
                columns[axis, lane] = points[start + lane, axis] - points[0, axis]
        for community in range(len(means)):
            sums = load(columns, 0) * means[community, 0]
            for axis in range(1, len(columns)):
                sums = sums + load(columns, axis * WIDTH) * means[community, axis]
            store(found.products, community * found.products.shape[1] + start, sums)


@inline
def _flux(graph: Graph, found: Communities, own: int, other: int) -> float:
    """The weight of a community's links across a plane that faces another community."""
    here, there, size = found.products[own], found.products[other], found.sizes[own]
    probed = min(size, MOST_PROBED)
    spans = total = squares = 0.0
    found.flags[own] = 1
    for step in range(probed):
        point = np.uint32(
            found.order[found.starts[own] + (step if probed == size else step * size // MOST_PROBED)]
        )
        position = here[point] - there[point]
        total, squares = total + position, squares + position * position
        span = 0.0  # a sum of its own need not wait for the last point's
        for rank in range(graph.neighbours.shape[1]):
            neighbour = np.uint32(graph.neighbours[point, rank])
            weight = graph.overlaps[point, rank] * found.flags[np.uint32(found.members[neighbour])]
            span += weight * abs(here[neighbour] - there[neighbour] - position)
        spans += span
    found.flags[own] = 0
    width = UNIFORM_WIDTH * math.sqrt(max(squares / probed - (total / probed) ** 2, 1e-200))
    return float(spans / width * size / probed) + 1e-9


@inner
def _openness(graph: Graph, found: Communities, first: int, second: int, fit: Fit) -> float:
    """The cut between two communities, against the flux within them."""
    one, two = _flux(graph, found, first, second), _flux(graph, found, second, first)
    flux = min(one, two) * (max(one, two) / min(one, two)) ** fit.larger_side
    ratio = float(
        found.cuts[first, second] / flux * (1 + NOISY_POINTS / min(found.sizes[first], found.sizes[second]))
    )
    return ratio * fit.hysteresis if found.named[first] and found.named[second] else ratio


@inner
def _sort_members(found: Communities) -> None:
    found.starts[0] = 0
    for community in range(len(found.sizes)):
        found.starts[community] = found.sizes[community] + (found.starts[community - 1] if community else 0)
    for point in range(len(found.members)):
        found.starts[found.members[point]] -= 1
        found.order[found.starts[found.members[point]]] = point
    found.starts[len(found.sizes)] = len(found.members)


@inner
def _list_members(found: Communities, community: int) -> None:
    """List a community's points anew, after all others if there is room."""
    end, members = np.uint64(found.starts[len(found.sizes)]), found.members
    if end + found.sizes[community] >= len(found.order):
        _sort_members(found)
        return
    found.starts[community] = end
    for point in range(len(members) - 1, -1, -1):
        found.order[end] = point
        end += np.uint64(members[np.uint64(point)] == community)
    found.starts[len(found.sizes)] = end


@inner
def _join(found: Communities, kept: int, joiner: int) -> None:
    share = found.sizes[joiner] / (found.sizes[kept] + found.sizes[joiner])
    products, joining = found.products[kept], found.products[joiner]
    for point in range(len(products)):
        products[point] += share * (joining[point] - products[point])
    for place in range(found.starts[joiner], found.starts[joiner] + found.sizes[joiner]):
        found.members[found.order[place]] = kept
    for other in range(len(found.sizes)):
        found.cuts[kept, other] = found.cuts[other, kept] = (
            found.cuts[kept, other] + found.cuts[joiner, other]
        )
        found.cuts[joiner, other] = found.cuts[other, joiner] = 0
    found.named[kept] |= found.named[joiner]
    found.sizes[kept] += found.sizes[joiner]
    found.sizes[joiner] = 0
    _list_members(found, kept)


def join_communities(graph: Graph, found: Communities, least: float, thin: float, fit: Fit) -> None:
    """Join the two with the most open border, for as long as that reaches `least`."""
    slight_share = 0.0 if thin else SLIGHT
    _join_all(graph, found, least, slight_share, fit, np.empty_like(found.cuts), np.empty(len(found.cuts)))


@kernel
def _join_all(
    graph: Graph,
    found: Communities,
    least: float,
    slight_share: float,
    fit: Fit,
    openness: Floats,
    widest: Floats,
) -> None:
    changed = NONE
    _sort_members(found)
    while True:
        for first in range(len(widest)):
            if changed in (NONE, first) or found.cuts[first, changed] > 0:
                widest[first] = 0
                for second in range(len(widest)):
                    widest[first] = max(widest[first], found.cuts[first, second] * (first != second))
        most, kept, joiner = least, NONE, NONE
        for first in range(len(found.sizes)):
            for second in range(first if found.sizes[first] else 0):
                if found.cuts[first, second] > 0:
                    if changed in (NONE, first, second):
                        slight = found.cuts[first, second] < slight_share * min(widest[first], widest[second])
                        openness[first, second] = (
                            0.0 if slight else _openness(graph, found, first, second, fit)
                        )
                    if openness[first, second] > most:
                        most, kept, joiner = openness[first, second], second, first
        if kept == NONE:
            return
        _join(found, kept, joiner)
        changed = kept
