"""Clusters that travel. Their older points are carried to where they would be now, and their cells go along.

Left where they came, the points of a moving cluster are a smear, which fills the valley to its neighbour.
"""

import math
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import compiled, inner
from edm_core.arrays import NONE, Floats, Ints, Rows, Singles
from edm_core.spaces.vectors.seeds import FARTHEST
from edm_core.summary.sample import Columns

BLOCK, FEWEST_BLOCKS = 16, 4  # a track is fitted to the means of so many points at a time
TREND = 10.0  # the F statistic of a straight track against none; chance gives about 1
INDEPENDENCE = 0.6  # the least von Neumann ratio within blocks, over 2; copies in a row give far less
AGES = (0, 500, 1_000, 2_000, 4_000)  # in points of the stream
CLOSING = 1.3  # the factor by which the gap to a neighbour may have shrunk since a point came
NARROWEST = 2  # blocks on each side of a local fit


class Motion(NamedTuple):
    """All but the first have a row a cluster, and a last one for the outliers, which stand."""

    shifts: Singles  # a row a point: from where it came to where it would be now
    speeds: Floats  # the distance for each point of the stream, or 0 if it stands
    deviations: Floats  # of a moving one's points from its track, along one axis
    places: Floats  # where it was at each of `AGES`, or NaN if its points do not tell


def find_motion(sample: Columns, clusters: Rows, now: int) -> Motion | None:
    """None if no cluster moves. `clusters` has each sampled point's, and `now` points have come in all."""
    count = int(clusters.max(initial=NONE)) + 2
    places = np.full((count, len(AGES), sample.coordinates.shape[1]), np.nan)
    motion = Motion(np.zeros(sample.coordinates.shape, np.float32), np.zeros(count), np.zeros(count), places)
    _fit_tracks(sample.coordinates, (sample.numbers - now).astype(np.float64), clusters, motion)
    return motion if motion.speeds.any() else None


def horizons(motion: Motion) -> Floats:
    """By cluster, the age up to which its points may be carried.

    One that closes in on its nearest neighbour is about to change, and a long past would hide that.
    """
    ages, present = np.full(len(motion.speeds), np.inf), motion.places[:, 0]
    for cluster in np.flatnonzero(motion.speeds):
        squares = np.fmin(np.square(present - present[cluster]).sum(axis=1), np.inf)
        squares[cluster] = np.inf
        then = np.square(motion.places[squares.argmin()] - motion.places[cluster]).sum(axis=1)
        if (wider := then > CLOSING**2 * squares.min()).any():
            ages[cluster] = AGES[max(int(wider.argmax()) - 1, 1)]
    return ages


def carried(points: Singles, shifts: Singles | Floats) -> Singles:
    return np.minimum(np.maximum(points + shifts, -FARTHEST), FARTHEST).astype(np.float32, copy=False)


@compiled
def _fit_tracks(points: Singles, times: Floats, clusters: Rows, motion: Motion) -> None:
    """`times` are places in the stream, counted from the present."""
    starts, order = np.zeros(len(motion.speeds) + 2, np.int64), np.empty(len(clusters), np.int64)
    for cluster in clusters:
        starts[cluster + 3] += 1
    for index in range(1, len(starts)):
        starts[index] += starts[index - 1]
    for row in range(len(clusters)):
        order[starts[clusters[row] + 2]] = row
        starts[clusters[row] + 2] += 1
    width = points.shape[1]
    place, velocity, present = np.empty(width), np.empty(width), np.empty(width)
    for cluster in range(len(motion.speeds) - 1):
        rows = order[starts[cluster + 1] : starts[cluster + 2]]
        blocks = len(rows) // BLOCK
        if blocks < FEWEST_BLOCKS:
            continue
        sums = np.zeros((blocks + 1, 2, width + 1))
        variance = _sum_blocks(points, times, rows, sums)
        spread = _fit_line(sums, blocks - 1, blocks, False, 0.0, present, velocity)
        if not BLOCK * spread * _square(velocity) > TREND * variance > 0:
            for axis in range(width):
                motion.places[cluster, :, axis] = points[rows[0], axis] + sums[blocks, 0, axis] / blocks
            continue
        reach = _choose_reach(sums, place, velocity)
        _fit_line(sums, blocks - 1, reach, False, 0.0, present, velocity)
        motion.speeds[cluster] = max(math.sqrt(_square(velocity)), 1e-30)
        motion.deviations[cluster] = math.sqrt(variance / width)
        for block in range(blocks):
            _fit_line(sums, block, reach, False, 0.0, place, velocity)
            for row in rows[block * len(rows) // blocks : (block + 1) * len(rows) // blocks]:
                for axis in range(width):
                    motion.shifts[row, axis] = present[axis] - place[axis] - velocity[axis] * times[row]
        index = len(rows) - 1
        for moment, age in enumerate(AGES):
            while index >= 0 and -times[rows[index]] < age:
                index -= 1
            for axis in range(width if index >= 0 else 0):
                shift = motion.shifts[rows[index], axis] if age else 0.0
                motion.places[cluster, moment, axis] = points[rows[0], axis] + present[axis] - shift


@inner
def _square(vector: Floats) -> float:
    total = 0.0
    for value in vector:
        total += value * value
    return total


@inner
def _sum_blocks(points: Singles, times: Floats, rows: Ints, sums: Floats) -> float:
    """Return the variance within blocks, over all axes, or 0 if the points are not independent.

    It is that of the latest blocks if they have more, since a cluster that widens also seems to stir.
    `sums` is zeroed, and gets the running sums of the blocks' means, alone and times their time. Time is the
    last axis, and places count from the first point.
    """
    blocks, width, scatter, steps = len(sums) - 1, points.shape[1], 0.0, 0.0
    early = 0.0
    for block in range(blocks):
        early = scatter if block <= blocks - FEWEST_BLOCKS else early
        start, stop = block * len(rows) // blocks, (block + 1) * len(rows) // blocks
        mean, size = sums[block + 1, 0], stop - start
        for index in range(start, stop):
            point, before, first = points[rows[index]], points[rows[max(index - 1, 0)]], points[rows[0]]
            mean[width] += times[rows[index]]
            for axis in range(width):
                offset = float(point[axis] - first[axis])
                mean[axis] += offset
                scatter += offset * offset
                steps += (point[axis] - before[axis]) ** 2
        time = mean[width] / size
        for axis in range(width + 1):
            value = mean[axis] / size
            scatter -= size * value * value * (axis < width)
            sums[block + 1, 0, axis] = sums[block, 0, axis] + value
            sums[block + 1, 1, axis] = sums[block, 1, axis] + value * time
    variance = max(scatter / blocks, (scatter - early) / FEWEST_BLOCKS) / (len(rows) / blocks - 1)
    return variance if steps > 2 * INDEPENDENCE * scatter else 0.0


@inner
def _fit_line(
    sums: Floats, block: int, reach: int, without: bool, time: float, place: Floats, velocity: Floats
) -> float:
    """Fit a line to the blocks within `reach` of this one, perhaps `without` it. Fill in its place at `time`.

    Return the sum of the squares of the blocks' times about their mean.
    """
    start = max(min(block - reach, len(sums) - 2 - 2 * reach), 0)
    stop, width = min(start + 2 * reach + 1, len(sums) - 1), len(place)
    count, middle, spread = stop - start - without, 0.0, 0.0
    for axis in range(width, -1, -1):
        total = sums[stop, 0, axis] - sums[start, 0, axis]
        moment = sums[stop, 1, axis] - sums[start, 1, axis]
        if without:
            total -= sums[block + 1, 0, axis] - sums[block, 0, axis]
            moment -= sums[block + 1, 1, axis] - sums[block, 1, axis]
        if axis == width:
            middle, spread = total / count, moment - total * total / count
        else:
            velocity[axis] = (moment - middle * total) / spread
            place[axis] = total / count + velocity[axis] * (time - middle)
    return spread


@inner
def _choose_reach(sums: Floats, place: Floats, velocity: Floats) -> int:
    """The reach of the local lines that best predict each block from the others."""
    blocks, width = len(sums) - 1, len(place)
    reach, best, least = NARROWEST, NARROWEST, math.inf
    while reach < blocks:
        error = 0.0
        for block in range(blocks):
            time = sums[block + 1, 0, width] - sums[block, 0, width]
            _fit_line(sums, block, reach, True, time, place, velocity)
            for axis in range(width):
                error += (sums[block + 1, 0, axis] - sums[block, 0, axis] - place[axis]) ** 2
        if error < least:
            best, least = reach, error
        reach *= 2
    return best
