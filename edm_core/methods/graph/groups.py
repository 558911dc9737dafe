"""The groups in a set of distinct points: components, cut at bottlenecks and then at valleys."""

import math
from typing import NamedTuple

import numpy as np

from edm_core.arrays import NONE, Floats, Ints, Mask, Rows, Singles, take_rows
from edm_core.methods.graph.background import without_background
from edm_core.methods.graph.bottlenecks import join_communities, measure_communities, thinness
from edm_core.methods.graph.detail import without_fine_detail
from edm_core.methods.graph.fitted import Fit
from edm_core.methods.graph.graph import Graph, components, subgraph
from edm_core.methods.graph.louvain import find_communities
from edm_core.methods.graph.valleys import find_mountains, measure_heights

LEAST_GROUP = 10  # points, repeats included
COMMUNITY_NEIGHBOURS = 7
FEW_DIMENSIONS = 1.5  # beyond the first
PLANE = 2.2  # the dimension that is estimated for one
MOST_DIMENSIONS = 16  # beyond these, the cuts of one cloud grow no more open


class Points(NamedTuple):
    coordinates: Singles
    counts: Floats  # how often each one is in the sample
    masses: Floats  # the share of the stream that it stands for
    clusters: Rows  # the one that it is in so far, or NONE


class Groups(NamedTuple):
    members: Rows  # each point's group, or NONE; the numbers have gaps
    components: Rows  # each point's component


def find_groups(points: Points, graph: Graph, least: float, granularity: float, fit: Fit) -> Groups:
    """`least` is the fewest points, repeats included, of a component that is a group."""
    found = Groups(*np.full((2, len(points.counts)), NONE, np.int32))
    for members in components(graph):
        found.components[members] = members[0]
        if points.counts[members].sum() < least:
            continue
        if len(members) < 3 * LEAST_GROUP:
            found.members[members] = members[0]
            continue
        part = take_rows(points, members)
        groups = _divide(part, subgraph(graph, members), granularity, fit)
        found.members[members] = np.where(groups == NONE, NONE, members[groups])
    summits = without_fine_detail(points.coordinates, found.members, found.components, granularity)
    return found._replace(members=without_background(graph, summits, points.clusters, fit.contrast))


def _divide(points: Points, graph: Graph, granularity: float, fit: Fit) -> Rows:
    """Each point's summit within one component, or NONE for an outlier."""
    heights, dimension = measure_heights(graph, points.masses), graph.dimension
    named = _densest_of_each(points.clusters, heights[:, 1])
    nearest = slice(COMMUNITY_NEIGHBOURS)
    resolution = fit.resolution * granularity
    members = find_communities(graph.neighbours[:, nearest], graph.overlaps[:, nearest], resolution)
    communities = measure_communities(points.coordinates, graph, members, named)
    # Chance can cut a line anywhere, but rarely cuts right across a plane.
    thin = thinness(communities)
    caution = (
        (1 + fit.valley_on_lines * thin) * max(dimension / PLANE, 1) ** fit.valley_power / granularity**0.5
    )
    summits = find_mountains(
        graph, heights, np.zeros_like(members), points.counts, np.zeros_like(named), caution, fit
    )
    least = fit.bottleneck * (min(dimension, MOST_DIMENSIONS) / 4) ** fit.bottleneck_power * granularity**0.5
    least *= min((dimension - 1) / FEW_DIMENSIONS, 1)  # chance narrows a cut more in few dimensions
    # The more that the density has to say, the less is left to the links.
    least /= (1 + fit.bottleneck_on_lines * thin) * _effective_number(summits) ** fit.yielding
    join_communities(graph, communities, least, fit)
    if members.any() or named.sum() > 1:
        summits = find_mountains(graph, heights, members, points.counts, named, caution, fit)
    # In many dimensions, an outlier is at least twice as far from its neighbours as is usual.
    return _without_outliers(summits, points.counts, heights[:, 0], max(fit.outlier, math.log(2) * dimension))


def _effective_number(groups: Rows) -> float:
    """The number of equal groups in which two points would meet as often."""
    return len(groups) ** 2 / int((np.bincount(groups) ** 2).sum())


def _densest_of_each(clusters: Rows, heights: Floats) -> Mask:
    order = np.lexsort((heights, clusters))
    named = np.zeros(len(clusters), np.bool_)
    named[order[_run_ends(clusters[order]) - 1]] = True
    named[clusters == NONE] = False
    return named


def _run_ends(values: Rows) -> Ints:
    return np.append(np.flatnonzero(values[1:] != values[:-1]) + 1, len(values))


def _without_outliers(summits: Rows, counts: Floats, heights: Floats, drop: float) -> Rows:
    """Leave out the points far below the median height of their mountain, and the smallest mountains."""
    order = np.lexsort((heights, summits))
    ends = _run_ends(summits[order])
    middles = order[(ends + np.append(0, ends[:-1])) // 2]
    floors = np.empty(len(summits))
    floors[summits[middles]] = heights[middles] - drop
    kept = heights >= floors[summits]
    kept &= np.bincount(summits, counts * kept)[summits] >= LEAST_GROUP
    return np.where(kept, summits, np.int32(NONE))
