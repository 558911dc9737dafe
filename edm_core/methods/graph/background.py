"""Sparse groups that are only the noise around clusters, or their outskirts."""

import math

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Floats, Ints, Mask, Rows, Singles, median
from edm_core.methods.graph.graph import Graph

SPARSE = 1.6  # times the usual distance to the farthest neighbour
FEWEST_BEFORE_A_GAP = 8  # neighbours; among the first few, distances jump by chance
FLAT = 2.25  # the mean kurtosis of the features: 1.8 in a uniform box, and 3 in a Gaussian
# A box reaches this many deviations from its middle, give or take chance, along this share of the features.
BOX, BOX_CHANCE, BOXED_SHARE = 1.8, 4.0, 0.9
PROBES, AMONG_SHARE = 64, 0.1  # dense points that are tried, and the share that must lie in the box
# In log density: how far under its mountain's median a plain lies, and how much chance roughens it.
PLAIN_DROP, PLAIN_RELIEF = 2.0, 1.2
PLAIN_POINTS, PLAIN_EXCESS = 12, 1.5  # it has so many points more than this multiple of the band above
NEWEST = 0.75  # its median point must have come before this share of all


def find_plain(heights: Floats, medians: Floats) -> float:
    """The height up to which the ground between mountains is level noise, or minus infinity.

    `medians` has that of each point's mountain. A mountain's own slopes hold ever fewer points on the way
    down, so a low band of heights with many more points than the band above it is a plain.
    The points are in order of arrival, and a plain that has only just come may be a cluster that widens.
    """
    low = np.sort(heights[heights < medians - PLAIN_DROP])
    if len(low) < PLAIN_POINTS:
        return -math.inf
    bottom = low[(low.searchsorted(low + PLAIN_RELIEF) - np.arange(len(low))).argmax()]
    bands = (heights[heights < medians] - bottom) // PLAIN_RELIEF
    within, above = np.count_nonzero(bands == 0), np.count_nonzero(bands == 1)
    lasts = median(np.flatnonzero((heights >= bottom) & (heights < bottom + PLAIN_RELIEF))) < NEWEST * len(
        heights
    )
    is_plain = lasts and within > PLAIN_EXCESS * above + PLAIN_POINTS
    return float(bottom + 1.5 * PLAIN_RELIEF) if is_plain else -math.inf


def without_background(points: Singles, graph: Graph, groups: Rows, clusters: Rows, contrast: float) -> Rows:
    """A sparse group stays if a gap surrounds it, or if its log density falls by `contrast` to its border.

    In many dimensions noise has no border, since its points are nearer to each other than to any cluster.
    It is known there by filling a box around one.
    """
    spacings = graph.distances[:, -1][groups != NONE]
    if not len(spacings):
        return groups
    sums, sizes = np.zeros((len(groups), 2, 2)), np.bincount(groups + 1)[1:]
    _measure_borders(graph, groups, sizes, math.sqrt(graph.long_link), sums)
    means = sums[: len(sizes), :, 1].sum(axis=1) / np.maximum(sizes, 1)
    sparse = (means > math.log(SPARSE * median(spacings))) & (sizes > 0)
    for group in sparse.nonzero()[0].tolist():
        (inner, inner_sum), (border, border_sum) = sums[group].tolist()
        fall = graph.dimension * (border_sum / max(border, 1) - inner_sum / max(inner, 1))
        members = groups == group
        is_new = 2 * np.count_nonzero(clusters[members] == NONE) > sizes[group]
        fades = border > inner / 20 and (fall < contrast * (1.0 if is_new else 0.25) or border > 3 * inner)
        if fades or _fills_box_around(
            points, graph, members, np.where(sparse[groups], np.int32(NONE), groups)
        ):
            groups = np.where(members, np.int32(NONE), groups)
    return groups


def _fills_box_around(points: Singles, graph: Graph, members: Mask, dense: Rows) -> bool:
    """Whether the members lie evenly in a box that holds dense groups, and leave them no hollow.

    `dense` has each point's group if that is dense, or else NONE.
    """
    own = points[members].astype(np.float64)
    middle, deviations = own.mean(axis=0), own.std(axis=0)
    varies = deviations > 0
    if (
        not varies.any()
        or np.mean(np.square(np.square((own - middle)[:, varies] / deviations[varies]))) > FLAT
    ):
        return False
    rows = np.flatnonzero(dense != NONE)
    rows = rows[:: len(rows) // PROBES + 1]
    others = points[rows]
    centres = {group: points[dense == group].mean(axis=0) for group in set(dense[rows].tolist())}
    sides = (BOX + BOX_CHANCE / math.sqrt(len(own))) * deviations
    inside = [group for group, at in centres.items() if np.mean(np.abs(at - middle) <= sides) >= BOXED_SHARE]
    boxed = others[np.isin(dense[rows], inside)]
    reach = graph.long_link * median(graph.distances[members, -1])
    among = sum(np.square(own - point).sum(axis=1).min() < reach**2 for point in boxed)
    return bool(among > AMONG_SHARE * len(others))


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
