"""Mountains of nearest-neighbour density, parted where a valley is deeper than chance.

Points climb to the summit of their hill. Hills are then joined across their passes, highest first, unless
the lower one is persistent enough (as in ToMATo, by Chazal et al., 2013). Heights are logarithms of density.
"""

import math
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import inline, kernel
from edm_core.arrays import Floats, Ints, Mask, Rows
from edm_core.methods.graph.fitted import Fit
from edm_core.methods.graph.graph import Graph, find_root
from edm_core.methods.graph.sorting import INDEX_BITS, sort_key

SMOOTHING_ROUNDS = (2, 8)  # of averaging over neighbours, from one scale to the next
FEWEST_POINTS = 8  # on a mountain
# A mountain has many small foothills, and one of them is often deep by chance.
FOOTHILL_POINTS, FOOTHILL_SHARE, FOOTHILL_CAUTION = 64, 0.25, 1.45
USUAL_OVERLAP = 0.6  # of a short link in a plane; a link with less may span a gap
STEP_NEIGHBOURS, STEP_OVERLAP = 8, 0.35  # a step uphill goes to one of so many, by a link with this overlap
USUAL_POINTS, FEWEST_CHANCES = (
    200,
    0.15,
)  # points on a mountain at the fitted depths, and the least share of them
_RANKS = 16  # a link is known by its point times this, plus its rank


class Hills(NamedTuple):
    """By point. All but the first count only at a summit."""

    parents: Rows
    sizes: Floats
    peaks: Floats  # the greatest height at each scale
    named: Mask  # whether it holds the densest point of a cluster


def measure_heights(graph: Graph, masses: Floats, dimension: float) -> Floats:
    """A row a point, and a column a scale, from the narrowest."""
    heights = np.empty((len(masses), 1 + len(SMOOTHING_ROUNDS)))
    _measure_heights(graph, masses, dimension, np.empty(len(masses)), np.empty(len(masses)), heights)
    return heights


@kernel
def _measure_heights(
    graph: Graph, masses: Floats, dimension: float, values: Floats, means: Floats, heights: Floats
) -> None:
    for point in range(len(masses)):
        mass, squares = masses[point], 0.0
        for rank in range(graph.neighbours.shape[1]):
            mass += masses[graph.neighbours[point, rank]]
            squares += float(np.float64(graph.distances[point, rank])) ** 2
        values[point] = math.log(mass) - dimension / 2 * math.log(squares)
    for scale in range(heights.shape[1]):
        for _ in range(SMOOTHING_ROUNDS[scale - 1] if scale else 1):
            for point in range(len(values)):
                total = values[point]
                for rank in range(graph.neighbours.shape[1]):
                    total += values[np.uint32(graph.neighbours[point, rank])]
                means[point] = total / (graph.neighbours.shape[1] + 1)
            for point in range(len(values)):
                values[point] = means[point] if scale else (2 * values[point] + means[point]) / 3
                heights[point, scale] = values[point]


def find_mountains(
    graph: Graph, heights: Floats, groups: Rows, sizes: Floats, named: Mask, caution: float, fit: Fit
) -> Rows:
    """Each point's summit, within its group. `caution` multiplies the depth that a valley needs."""
    count = len(groups)
    hills = Hills(np.arange(count, dtype=np.int32), sizes.copy(), heights.copy(), named.copy())
    passes = np.empty(graph.neighbours.size + 1, np.int64)
    passes = passes[: _climb(graph, heights, groups, hills, fit.gap, passes)]
    passes.sort()
    # The more true mountains there are among the hills, the less likely it is that the next one is chance.
    mountains = max(int(np.count_nonzero(named)), 1)
    while True:
        joined = Hills(hills.parents.copy(), hills.sizes.copy(), hills.peaks.copy(), hills.named.copy())
        chances = 1 + fit.valley_growth * math.log(max(count / mountains / USUAL_POINTS, FEWEST_CHANCES))
        left = _join_hills(graph, heights, joined, passes, caution * chances, fit)
        if left <= mountains:
            return joined.parents
        mountains = left


@kernel
def _climb(graph: Graph, heights: Floats, groups: Rows, hills: Hills, gap: float, passes: Ints) -> int:
    """Gather the points into hills. List the links between hills as sort keys, and return how many."""
    found, ranks = np.uint64(0), graph.neighbours.shape[1]
    for point in range(len(groups)):
        for rank in range(min(ranks, STEP_NEIGHBOURS) - 1, -1, -1):  # with no early exit to mispredict
            other = np.uint32(graph.neighbours[point, np.uint32(rank)])
            higher = (heights[other, 0] > heights[point, 0]) & (groups[other] == groups[point])
            higher &= graph.overlaps[point, np.uint32(rank)] > STEP_OVERLAP
            hills.parents[point] += (np.int32(other) - hills.parents[point]) * higher
    for point in range(len(groups)):
        summit = find_root(hills.parents, point)
        if summit != point:
            _absorb(hills, summit, point)
    for point in range(len(groups)):
        for rank in range(ranks):
            other = np.uint32(graph.neighbours[point, rank])
            passes[found] = point * _RANKS + rank
            found += np.uint64(
                (hills.parents[other] != hills.parents[point]) & (groups[other] == groups[point])
            )
    for place in range(found):
        link = np.uint64(passes[place])
        passes[place] = sort_key(-_level(graph, heights, link, gap), passes[place])
    return int(np.int64(found))


@inline
def _ends(graph: Graph, link: np.uint64) -> tuple[np.uint32, np.uint32]:
    point = np.uint32(link // np.uint64(_RANKS))
    return point, np.uint32(graph.neighbours[point, link % np.uint64(_RANKS)])


@inline
def _level(graph: Graph, heights: Floats, link: np.uint64, gap: float) -> float:
    """The height of the pass that a link crosses."""
    first, second = _ends(graph, link)
    sag = gap * max(USUAL_OVERLAP - graph.overlaps[first, link % np.uint64(_RANKS)], 0.0)
    return float(min(heights[first, 0], heights[second, 0]) - sag)


@inline
def _absorb(hills: Hills, summit: int, other: int) -> None:
    hills.parents[other] = summit
    hills.sizes[summit] += hills.sizes[other]
    hills.named[summit] |= hills.named[other]
    for scale in range(hills.peaks.shape[1]):
        hills.peaks[summit, scale] = max(hills.peaks[summit, scale], hills.peaks[other, scale])


@kernel
def _join_hills(graph: Graph, heights: Floats, hills: Hills, passes: Ints, caution: float, fit: Fit) -> int:
    """Return the number of mountains."""
    for key in passes:
        link = np.uint64(key & INDEX_BITS)
        first, second = _ends(graph, link)
        high, low = find_root(hills.parents, first), find_root(hills.parents, second)
        if high == low:
            continue
        if heights[high, 0] < heights[low, 0]:
            high, low = low, high
        depth = (heights[low, 0] - _level(graph, heights, link, fit.gap)) / fit.valley
        for scale, unit in enumerate((fit.wide_valley, fit.broad_valley), 1):
            level = min(heights[first, scale], heights[second, scale])
            depth = max(depth, (min(hills.peaks[high, scale], hills.peaks[low, scale]) - level) / unit)
        needed = caution * (fit.hysteresis if hills.named[high] and hills.named[low] else 1.0)
        smaller, larger = min(hills.sizes[high], hills.sizes[low]), max(hills.sizes[high], hills.sizes[low])
        needed *= FOOTHILL_CAUTION if smaller < min(FOOTHILL_POINTS, FOOTHILL_SHARE * larger) else 1.0
        if depth <= needed or smaller < FEWEST_POINTS:
            _absorb(hills, high, low)
    mountains = 0
    for point in range(len(hills.parents)):
        hills.parents[point] = find_root(hills.parents, point)
        mountains += hills.parents[point] == point
    return mountains
