"""Whether points follow one another, as a sensor's readings do, or are drawn independently.

Each test compares a point's distance to the points just before it with that to earlier ones. Among
independent points either is as likely to be the shorter, whatever the clusters are.
"""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import inline, kernel
from edm_core._numba.lanes import WIDTH, last_lane, least, lesser, load, store
from edm_core.arrays import Floats, Ints, median

MOST_SOURCES = 64  # that take turns
FEWEST_TESTED = 64  # points, after those that they are compared with
MOST_FEATURES = 100  # an order that so many do not show is too faint to matter
SIGNIFICANCE = 5.0  # standard deviations
# A lead is the share of the points that are nearer to the later points, less the share that are farther.
ONE_LEAD, SEVERAL_LEAD, SMOOTH_LEAD, NO_LEAD = 0.25, 0.65, 0.8, 0.15
SEVERAL_RATIO = 0.8  # of the two median distances
OWN_TURN = 1.5  # times chance: how often the point just before must be the nearest of all
COPY = 0.25  # a point this near the one before, against the nearest of the older ones, may be a copy
COPY_SHARE, JUMP_SIGNIFICANCE = 0.3, 2.5


class Order(Enum):
    INDEPENDENT = 0
    UNCLEAR = 1
    ONE_SOURCE = 2
    SEVERAL_SOURCES = 3  # in turns


class Distances(NamedTuple):
    """Squared. A row for each point but the first `MOST_SOURCES`."""

    previous: Floats  # to the point before
    second: Floats  # to the one before that
    earlier: Floats  # to one of the earlier half of the last MOST_SOURCES
    nearest: Floats  # to the nearest of those,
    lags: Ints  # which is this many points back
    older: Floats  # to the nearest of as many again, before those


def measure_distances(points: Floats, one_unit: bool) -> Distances:
    count, spreads = len(points), np.zeros((2, points.shape[1]))
    _add_spreads(points, spreads)
    varies = spreads[1].nonzero()[0]
    varies = varies[:: len(varies) // MOST_FEATURES + 1]
    units = np.ones(len(varies)) if one_unit else np.sqrt(spreads[1, varies] / count)
    previous, second, earlier, nearest, older = np.zeros((5, max(count - MOST_SOURCES, 0)))
    distances = Distances(previous, second, earlier, nearest, np.ones(len(older), np.int64), older)
    features = np.empty((len(varies), MOST_SOURCES + count))
    _scale(points, varies, units, features)
    _measure(features, np.zeros(2 * MOST_SOURCES), distances)
    return distances


@kernel
def _add_spreads(points: Floats, sums: Floats) -> None:
    """Add up each feature's offsets from the first point, and then its squares about the mean."""
    offsets, squares, first, share = sums[0], sums[1], points[0], 1 / len(points)
    for row in range(len(points)):
        for axis in range(len(first)):
            offsets[axis] += points[row, axis] - first[axis]
    for row in range(len(points)):
        for axis in range(len(first)):
            offset = points[row, axis] - first[axis] - offsets[axis] * share
            squares[axis] += offset * offset


@kernel
def _scale(points: Floats, axes: Ints, units: Floats, features: Floats) -> None:
    """A row a feature. Before the points come `MOST_SOURCES` that are infinitely far."""
    for place in range(len(axes)):
        axis, factor = np.uint64(axes[place]), 1 / units[place]
        for row in range(MOST_SOURCES):
            features[place, row] = math.inf
        for row in range(len(points)):
            features[place, MOST_SOURCES + row] = (points[row, axis] - points[0, axis]) * factor


@kernel
def _measure(features: Floats, squares: Floats, distances: Distances) -> None:
    """`squares` is zeroed scratch, which ends with the point just before. `MOST_SOURCES` fill two blocks."""
    for row in range(len(distances.lags) if len(features) else 0):
        for start in range(0, len(squares), 2 * WIDTH):
            _measure_back(features, row + len(squares), row + start, squares, start)
        distances.previous[row], distances.second[row] = squares[len(squares) - 1], squares[len(squares) - 2]
        # No one lag, since sources that take turns would favour it or shun it.
        distances.earlier[row] = squares[MOST_SOURCES + row * 7 % (MOST_SOURCES * 3 // 4)]
        far, near = load(squares, MOST_SOURCES), load(squares, MOST_SOURCES + WIDTH)
        distances.nearest[row] = nearest = least(lesser(far, near))
        distances.lags[row] = MOST_SOURCES - last_lane((far == nearest) | (near == nearest) << WIDTH)
        distances.older[row] = least(lesser(load(squares, 0), load(squares, WIDTH)))


@inline
def _measure_back(features: Floats, place: int, first: int, squares: Floats, start: int) -> None:
    """From the point in this place to two blocks of points from `first` on. Fill `squares` from `start`."""
    one, two = load(features, first) - features[0, place], load(features, first + WIDTH) - features[0, place]
    one, two = one * one, two * two
    for axis in range(1, len(features)):
        offset, value = axis * features.shape[1] + first, features[axis, place]
        gaps, later = load(features, offset) - value, load(features, offset + WIDTH) - value
        one, two = one + gaps * gaps, two + later * later
    store(squares, start, one)
    store(squares, start + WIDTH, two)


def judge_order(distances: Distances) -> Order:
    previous, second, earlier, nearest, lags, older = distances
    if len(lags) < FEWEST_TESTED:
        return Order.UNCLEAR
    if _are_copies(distances):
        return Order.INDEPENDENT
    # A short cycle is nearest to its last round, but it is smooth.
    has_one_source = (
        np.count_nonzero(lags == 1) * MOST_SOURCES > OWN_TURN * len(lags)
        or _lead(previous, second) > SMOOTH_LEAD
    )
    if has_one_source and _leads(previous, earlier, ONE_LEAD):
        return Order.ONE_SOURCE
    nearest, older = nearest[MOST_SOURCES:], older[MOST_SOURCES:]
    if _leads(nearest, older, SEVERAL_LEAD) and median(nearest) < SEVERAL_RATIO**2 * median(older):
        return Order.SEVERAL_SOURCES
    is_still = median(earlier) == 0  # equal points tell nothing of their order
    if is_still or _lead(previous, earlier) > NO_LEAD or _lead(nearest, older) > 3 * NO_LEAD:
        return Order.UNCLEAR
    return Order.INDEPENDENT


def _are_copies(distances: Distances) -> bool:
    """Whether independent points each come several times in a row: neither steps nor jumps show an order."""
    previous, second, earlier, _, _, older = distances
    short = previous < COPY**2 * median(older)
    if np.count_nonzero(short) <= COPY_SHARE * len(short):
        return False
    twice = short & np.append(short[-1], short[:-1])
    return bool(
        not _leads(previous[twice], second[twice], NO_LEAD, JUMP_SIGNIFICANCE)
        and not _leads(previous[~short], earlier[~short], ONE_LEAD, JUMP_SIGNIFICANCE)
    )


@kernel
def _lead(later: Floats, earlier: Floats) -> float:
    lead = 0
    for row in range(len(later)):
        lead += int(earlier[row] > later[row]) - int(earlier[row] < later[row])
    return lead / max(len(later), 1)


def _leads(later: Floats, earlier: Floats, needed: float, significance: float = SIGNIFICANCE) -> bool:
    return _lead(later, earlier) >= max(needed, significance / math.sqrt(max(len(later), 1)))
