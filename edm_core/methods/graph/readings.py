"""The independent readings among sampled points: copies of one, exact or barely changed, count once."""

import math
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import Floats, Ints, Singles, median
from edm_core.methods.graph.graph import NEIGHBOURS
from edm_core.methods.graph.grid import MOST_CATEGORIES, dither, find_steps, is_crowded
from edm_core.spaces.vectors.neighbours import distinct_points

MOST_COPIES = 64  # of one reading in the whole stream; what comes more often is a source
CATEGORY_RUNS = 3  # how often the stream must come to each of a few values, on average
DISTINCT = 0.9  # a grid is not crowded if this share of the points are
FINE = 0.25  # of a neighbourhood's reach: smaller steps make no ridges, and dither would only blur
PROBES = 24
JUMP = 3.0  # from the distance of a point's farthest copy to that of the next point
# That distance, against the reach of a neighbourhood of readings. Copies that come together may differ more,
# since the points of a small true group do not come together.
TIGHT, TIGHT_TOGETHER = 0.05, 0.15
TOGETHER = 0.08  # of the sample's span: the mean time from a point to its copies
COPIED_SHARE, COPIED_TOGETHER_SHARE = 0.6, 0.2  # of the probes; chance gives less, even on a line
COPY_REACH = 2.5  # in median distances to the farthest copy


class Readings(NamedTuple):
    places: Ints  # the reading that each point is. All else is by reading.
    firsts: Ints  # its first point
    coordinates: Singles  # dithered where features are on a grid
    counts: Floats  # how many independent points it stands for
    categories: bool  # whether they are a few values that keep coming, which have no density
    clumps: bool  # whether what was taken for copies may yet prove to be small groups


def find_readings(points: Singles, numbers: Ints, now: int, radius: float) -> Readings:
    """`numbers` has each point's place in the stream, in order, and `now` points have come in all.

    `radius` is that of the usual cell, or 0 if cells do not have their own.
    """
    firsts, places = distinct_points(points)
    steps, arrives = find_steps(points), np.append(True, places[1:] != places[:-1])
    if steps.any() and len(firsts) < DISTINCT * len(points) and is_crowded(points[firsts], steps):
        firsts, places = np.flatnonzero(arrives), arrives.cumsum() - 1
    elif len(firsts) <= MOST_CATEGORIES:
        copies = np.bincount(places).astype(np.float64)
        if arrives.sum() >= CATEGORY_RUNS * len(firsts) or copies.max() > MOST_COPIES:
            return Readings(places, firsts, points[firsts], copies, True, False)
    else:
        steps[steps < FINE * radius] = 0
    coordinates, span = points[firsts], int(numbers[-1] - numbers[0]) + 1
    if steps.any():
        dither(coordinates, numbers[firsts], steps)
    # Of copies that are scattered over the whole stream, the sample holds only its share.
    scattered = MOST_COPIES * span / int(now)
    reach, clumps = _copy_reach(coordinates, numbers[firsts], scattered)
    if reach:
        leaders, followed = np.unique(_find_leaders(coordinates, reach), return_inverse=True)
        firsts, places, coordinates = firsts[leaders], followed[places], coordinates[leaders]
    counts = np.ones(len(firsts))
    if len(firsts) < len(points):
        lasts = np.empty(len(firsts), np.int64)
        lasts[places] = numbers
        lasting = lasts - numbers[firsts] > span / 2
        allowed = np.where(lasting, scattered + 3 * math.sqrt(scattered), MOST_COPIES)
        counts = np.maximum(np.bincount(places) - allowed, 1.0)
    return Readings(places, firsts, coordinates, counts, False, clumps)


def _copy_reach(points: Singles, numbers: Ints, scattered: float) -> tuple[float, bool]:
    """The distance within which distinct points are copies, or 0, and whether those are scattered in time.

    A point has copies if its distances to the others start tiny, and then jump.
    """
    most = min(MOST_COPIES, len(points) // 4)
    if most < 2:
        return 0.0, False
    # A regular stride could keep step with the copies.
    probes = (np.arange(1, PROBES + 1) * 0.618034 % 1 * len(points)).astype(np.int64)
    squares = np.zeros((PROBES, len(points)), np.float32)
    _measure_from(np.array(points.T, order="C"), probes, squares)
    ordered, sizes = np.sort(squares), np.arange(2, most + 1)
    inner, around = ordered[:, sizes - 1], ordered[:, np.minimum(NEIGHBOURS * sizes, len(points) // 3)]
    jumps = (ordered[:, sizes] > JUMP**2 * inner) & (inner < TIGHT_TOGETHER**2 * around)
    together, apart = [], []
    for probe in np.flatnonzero(jumps.any(axis=1)):
        last = np.flatnonzero(jumps[probe])[-1]
        square = inner[probe, last]
        waits = np.abs(numbers[squares[probe] <= square] - numbers[probes[probe]])
        if waits.sum() < TOGETHER * (numbers[-1] - numbers[0]) * (len(waits) - 1):
            together.append(square)
        elif square < TIGHT**2 * around[probe, last]:
            apart.append((square, sizes[last]))
    if len(together) > COPIED_TOGETHER_SHARE * PROBES:
        return COPY_REACH * math.sqrt(median(np.array(together))), False
    if len(together) + len(apart) > COPIED_SHARE * PROBES:
        reaches, copies = np.array(apart).T
        if median(copies) <= scattered + 1:
            return COPY_REACH * math.sqrt(median(reaches)), True
    return 0.0, False


@kernel
def _measure_from(columns: Singles, probes: Ints, squares: Singles) -> None:
    for probe in range(len(probes)):
        found = squares[probe]
        for axis in range(len(columns)):
            column, value = columns[axis], columns[axis, probes[probe]]
            for point in range(len(found)):
                found[point] += (column[point] - value) * (column[point] - value)


def _find_leaders(points: Singles, reach: float) -> Ints:
    """For each point, the earliest one of its copies."""
    axis = int(np.ptp(points, axis=0).argmax())
    order, leaders = points[:, axis].argsort(kind="stable"), np.arange(len(points))
    _follow(points, axis, order, order.argsort(), reach, leaders)
    return leaders


@kernel
def _follow(points: Singles, axis: int, order: Ints, ranks: Ints, reach: float, leaders: Ints) -> None:
    """Each point that follows no other takes the later ones within reach. `order` is along `axis`."""
    for point in range(len(points)):
        for way in range(-1, 2 if leaders[point] == point else -1, 2):
            rank = ranks[point] + way
            while 0 <= rank < len(order) and abs(points[order[rank], axis] - points[point, axis]) <= reach:
                other, square = order[rank], 0.0
                rank += way
                if other > point and leaders[other] == other:
                    for each in range(points.shape[1]):
                        square += (points[other, each] - points[point, each]) ** 2
                    if square <= reach * reach:
                        leaders[other] = point
