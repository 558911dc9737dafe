"""The radius that suits a sample of points, for a cut at tau."""

import math
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import Floats, Mask
from edm_core.elementary import log
from edm_core.spaces.space import Batch, Space

TINY_RADIUS = 1e-6  # for points that are all equal
NEIGHBOURS = 16
FEWEST_DISTINCT = 13  # fewer distinct points are categories, not a sample of a density
# The radius is set by the sparser points, but not by the sparsest, which may be noise.
SPARSER = (0.6, 0.9)
# A ball of one radius holds this share of the points when a model weighs 500, and less as it grows.
SHARE, SHARE_DECLINE, FINEST_AT_WEIGHT = 0.0027, 0.9, 3_000
COARSENESS = 5  # a cell holds this many such shares
TOLERANCE = 1.35  # a radius will do if it holds the wanted share within this factor
DOUBLINGS, WIDEST_SPREAD = 2.4, 7.0  # a spread of radii holds 2 ** DOUBLINGS times the points of one
FEWEST_REPEATED = 3.9  # where points repeat, a spread of radii still holds this many distinct ones
CONCENTRATED = 0.21  # under a spread of 1 + this, all distances are alike, and fine cells tell nothing more
UNDER_A_STEP = 0.9  # the radius on a grid, in steps


class Scale(NamedTuple):
    radius: float
    least: float  # radii from this
    most: float  # to this do as well
    distinct: int  # points of the sample


def cell_share(weight: float) -> float:
    """The share of the points that one radius should hold in a model of this weight."""
    return float(SHARE * (500 / min(weight, FINEST_AT_WEIGHT)) ** SHARE_DECLINE)


@kernel
def _nearest_distances(distances: Floats, distinct: Mask, nearest: Floats) -> None:
    """Fill each row of `nearest`, all infinite at first, with a point's distances to the nearest others."""
    last, start = nearest.shape[1] - 1, 0
    for row in range(len(distinct)):
        copies = 0
        for other in range(row):
            copies += distances[np.uint64(start + other)] == 0
        distinct[row] = not copies
        for other in range(0 if copies else row):
            distance = distances[np.uint64(start + other)]
            if distance < max(nearest[row, last], nearest[other, last]) and distinct[other]:
                for point in (row, other):
                    place = last
                    if distance < nearest[point, last]:
                        while place and nearest[point, place - 1] > distance:
                            nearest[point, place] = nearest[point, place - 1]
                            place -= 1
                        nearest[point, place] = distance
        start += row


def measure_scale(space: Space, batch: Batch, weight: float) -> Scale:
    """The scale for a model of this weight."""
    distinct, nearest = np.empty(len(batch), np.bool_), np.full((len(batch), NEIGHBOURS), math.inf)
    _nearest_distances(space.pairwise(batch), distinct, nearest)
    count = int(distinct.sum())
    nearest = np.sort(nearest[distinct, : count - 1], axis=0)
    if count < FEWEST_DISTINCT:
        radius = float(nearest[count // 2, 0]) / 4 if count > 1 else TINY_RADIUS
        return Scale(radius, radius, radius, count)

    # A point's k-th neighbour lies about (k - 0.4) ** (1 / dimensions) away: a straight line in logarithms.
    logs, steps = log(nearest), log(np.arange(1, nearest.shape[1] + 1) - 0.4)
    typical, top = logs[count // 10 : count * 3 // 4].mean(axis=0), min(8, max(count // 5, 2)) - 1
    slope = float((typical[top] - typical[0]) / (steps[top] - steps[0]))
    spread = 2 ** min(slope * DOUBLINGS, math.log2(WIDEST_SPREAD))
    population = count * len(batch) / (2 * max(len(batch) - count, 1e-3))

    rank = count * cell_share(max(weight, count)) * COARSENESS
    rank *= max(1.0, CONCENTRATED / max(spread - 1, 0.02))
    ranks = [rank, rank / TOLERANCE, rank * TOLERANCE, FEWEST_REPEATED * min(count / population, 1)]
    sparser = logs[int(SPARSER[0] * count) : int(SPARSER[1] * count)].mean(axis=0)
    curve = [steps[0] - 20, *steps], [sparser[0] - 20 * min(slope, 1.5), *sparser]
    radius, least, most, narrowest = map(math.exp, np.interp(log(ranks), *curve))
    factor = max(1.0, narrowest / spread / radius)
    radius, least, most = radius * factor, least * factor, most * factor
    # Rounded values lie on a grid. Cells about one step wide would take uneven numbers of its points.
    step = float(nearest[0, 0])
    if nearest[count // 2, 0] < 1.001 * step and UNDER_A_STEP * step < radius < 2 * step:
        radius, least, most = UNDER_A_STEP * step, least / radius * UNDER_A_STEP * step, step
    return Scale(radius, least, most, count)
