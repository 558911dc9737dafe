"""The groups in a set of distinct points: components, cut at bottlenecks and then at valleys."""

import math
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Floats, Ints, Mask, Rows, Singles, take_rows
from edm_core.methods.graph.background import PLAIN_DROP, find_plain, without_background
from edm_core.methods.graph.bottlenecks import join_communities, measure_communities, thinness
from edm_core.methods.graph.detail import without_fine_detail
from edm_core.methods.graph.fitted import Fit
from edm_core.methods.graph.graph import Graph, components, subgraph
from edm_core.methods.graph.louvain import find_communities
from edm_core.methods.graph.profiles import cut_profiles
from edm_core.methods.graph.sorting import rising_order
from edm_core.methods.graph.valleys import find_mountains, measure_heights

LEAST_GROUP = 10  # independent points
COMMUNITY_NEIGHBOURS = 7
FEW_DIMENSIONS = 1.5  # beyond the first
PLANE = 2.2  # the dimension that is estimated for one
MOST_DIMENSIONS = 16  # beyond these, the cuts of one cloud grow no more open


class Points(NamedTuple):
    coordinates: Singles
    counts: Floats  # how many independent points each one stands for
    masses: Floats  # the share of the stream that it stands for
    clusters: Rows  # the one that it is in so far, or NONE


class Groups(NamedTuple):
    members: Rows  # each point's group, which is named after one of its points, or NONE
    components: Rows  # each point's component


def find_groups(points: Points, graph: Graph, least: float, granularity: float, fit: Fit) -> Groups:
    """`least` is the fewest independent points of a component that is a group."""
    found = Groups(*np.full((2, len(points.counts)), NONE, np.int32))
    scratch = np.full(points.clusters.max() + 2, NONE, np.int32)
    for members in components(graph):
        found.components[members] = members[0]
        if len(members) < 3 * LEAST_GROUP:
            if len(members) >= least or points.counts[members].sum() >= least:
                found.members[members] = members[0]
            continue
        part = take_rows(points, members)
        groups = _divide(part, subgraph(graph, members), scratch, granularity, fit)
        found.members[members] = np.where(groups == NONE, NONE, members[groups])
    summits = without_fine_detail(points.coordinates, found.members, found.components, granularity)
    groups = without_background(points.coordinates, graph, summits, points.clusters, fit.contrast)
    return found._replace(members=groups)


def _divide(points: Points, graph: Graph, scratch: Rows, granularity: float, fit: Fit) -> Rows:
    """Each point's summit within one component, or NONE for an outlier."""
    count, dimension = len(points.counts), graph.dimension
    heights, named = measure_heights(graph, points.masses, dimension), np.zeros(count, np.bool_)
    clusters = _mark_densest(points.clusters, heights, scratch, named)
    resolution = fit.resolution * granularity
    members = find_communities(graph.neighbours, graph.overlaps, COMMUNITY_NEIGHBOURS, resolution)
    communities = measure_communities(points.coordinates, graph, members, named)
    # Chance can cut a line anywhere, but rarely cuts right across a plane.
    thin = thinness(communities.cuts)
    usual = (1 + fit.valley_on_lines * thin) * max(dimension / PLANE, 1) ** fit.valley_power
    summits = find_mountains(
        graph, heights, np.zeros(count, np.int32), points.counts, np.zeros(count, np.bool_), usual, fit
    )
    least = fit.bottleneck * (min(dimension, MOST_DIMENSIONS) / 4) ** fit.bottleneck_power * granularity**0.5
    least *= min((dimension - 1) / FEW_DIMENSIONS, 1)  # chance narrows a cut more in few dimensions
    # The more that the density has to say, the less is left to the links. These mountains are the same at any
    # granularity: more of them at a higher one would join more communities, and so undo it.
    least /= (1 + fit.bottleneck_on_lines * thin) * _effective_number(summits) ** fit.yielding
    join_communities(graph, communities, least, thin, fit)
    if np.count_nonzero(members) or clusters > 1 or granularity != 1:
        summits = find_mountains(graph, heights, members, points.counts, named, usual / granularity**0.5, fit)
    # In many dimensions, an outlier is at least twice as far from its neighbours as is usual.
    drop = max(fit.outlier, math.log(2) * dimension)
    summits = _without_outliers(summits, points.counts, heights[:, 0], drop)
    return cut_profiles(points.coordinates, summits, heights[:, 0], fit.profile * granularity**-0.5)


def _effective_number(groups: Rows) -> float:
    """The number of equal groups in which two points would meet as often."""
    sizes = np.bincount(groups)
    return len(groups) ** 2 / int(sizes @ sizes)


@kernel
def _mark_densest(clusters: Rows, heights: Floats, densest: Rows, named: Mask) -> int:
    """Mark each cluster's densest point, and count them. `densest` is scratch that stays all NONE."""
    for point in range(len(clusters)):
        best = densest[clusters[point]]
        if clusters[point] != NONE and (best == NONE or heights[point, 1] >= heights[best, 1]):
            densest[clusters[point]] = point
    count = 0
    for point in range(len(clusters)):
        if densest[clusters[point]] == point:
            named[point], densest[clusters[point]] = True, NONE
            count += 1
    return count


def _without_outliers(summits: Rows, counts: Floats, heights: Floats, drop: float) -> Rows:
    """They are the points far below the median height of their mountain, and the smallest mountains.

    So are those on a plain of noise, which would otherwise go to the nearest mountain.
    """
    middles = np.empty(len(summits), np.int64)
    _find_middles(summits, rising_order(heights), np.bincount(summits) // 2, middles)
    medians = heights[middles[summits]]
    kept = heights >= np.minimum(
        np.maximum(medians - drop, find_plain(heights, medians)), medians - PLAIN_DROP
    )
    kept &= np.bincount(summits, counts * kept)[summits] >= LEAST_GROUP
    return np.where(kept, summits, np.int32(NONE))


@kernel
def _find_middles(summits: Rows, order: Ints, below: Ints, middles: Ints) -> None:
    """By summit, the point of its mountain that has so many `below` it in `order`. That is used up."""
    for point in order:
        if below[summits[point]] == 0:
            middles[summits[point]] = point
        below[summits[point]] -= 1
