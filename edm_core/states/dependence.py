"""Whether points follow one another, as a sensor's readings do, or are drawn independently.

Each test compares a point's distance to the points just before it with that to earlier ones. Among
independent points either is as likely to be the shorter, whatever the clusters are.
"""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import inline, kernel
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
    spreads = points.std(axis=0)
    varies = np.flatnonzero(spreads)
    varies = varies[:: len(varies) // MOST_FEATURES + 1]
    scaled = (points[:, varies] - points[0, varies]) / (1.0 if one_unit else spreads[varies])
    previous, second, earlier, nearest, older = np.zeros((5, max(len(points) - MOST_SOURCES, 0)))
    distances = Distances(previous, second, earlier, nearest, np.ones(len(older), np.int64), older)
    _measure(np.array(scaled.T, order="C"), np.empty(2 * MOST_SOURCES), distances)
    return distances


@kernel
def _measure(features: Floats, squares: Floats, distances: Distances) -> None:
    """`features` has a row a feature. `squares` is scratch, which ends with the point just before."""
    for row in range(len(distances.lags)):
        place = row + MOST_SOURCES
        count = min(place, len(squares))
        _measure_back(features, place, count, squares)
        distances.previous[row], distances.second[row] = squares[count - 1], squares[count - 2]
        # No one lag, since sources that take turns would favour it or shun it.
        distances.earlier[row] = squares[count - MOST_SOURCES + row * 7 % (MOST_SOURCES * 3 // 4)]
        nearest = older = math.inf
        for lag in range(1, count + 1):
            if lag > MOST_SOURCES:
                older = min(older, squares[count - lag])
            elif squares[count - lag] < nearest:
                nearest, distances.lags[row] = squares[count - lag], lag
        distances.nearest[row], distances.older[row] = nearest, older


@inline
def _measure_back(features: Floats, place: int, count: int, squares: Floats) -> None:
    for other in range(count):
        squares[other] = 0
    for axis in range(len(features)):
        value, before = features[axis, place], features[axis, place - count : place]
        for other in range(count):
            squares[other] += (before[other] - value) ** 2


def judge_order(distances: Distances) -> Order:
    previous, second, earlier, nearest, lags, older = distances
    if len(lags) < FEWEST_TESTED:
        return Order.UNCLEAR
    if _are_copies(distances):
        return Order.INDEPENDENT
    # A short cycle is nearest to its last round, but it is smooth.
    has_one_source = np.mean(lags == 1) * MOST_SOURCES > OWN_TURN or _lead(previous, second) > SMOOTH_LEAD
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
    twice = short & np.roll(short, 1)
    return bool(
        short.mean() > COPY_SHARE
        and not _leads(previous[twice], second[twice], NO_LEAD, JUMP_SIGNIFICANCE)
        and not _leads(previous[~short], earlier[~short], ONE_LEAD, JUMP_SIGNIFICANCE)
    )


def _lead(later: Floats, earlier: Floats) -> float:
    return float(np.sign(earlier - later).sum() / max(len(later), 1))


def _leads(later: Floats, earlier: Floats, least: float, significance: float = SIGNIFICANCE) -> bool:
    return _lead(later, earlier) >= max(least, significance / math.sqrt(max(len(later), 1)))
