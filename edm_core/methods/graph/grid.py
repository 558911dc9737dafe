"""Features that are rounded to a grid. Left as they are, each value would be a ridge of density."""

import numpy as np

from edm_core._numba.jit import inner, kernel
from edm_core.arrays import Floats, Ints, Singles
from edm_core.spaces.vectors.neighbours import distinct_points

PROBED_VALUES, FEWEST_PROBED_ROWS = 2**12, 256
ROUNDING = 1e-6  # of a value: a change of scale may leave equal readings this far apart
STEP_TOLERANCE = 0.25  # converted units, rounded again, give uneven steps
GRID_SHARE = 0.3  # of the values must lie in runs that look like a measurement
MOST_CATEGORIES = 12
# Against its commonest value: both ends of a bell, and the far end of a count that starts at zero.
BELL_ENDS, TAIL_END = 0.35, 0.1
CROWDED = 0.3  # the share of the occupied places on a grid whose next place is occupied too


def find_steps(points: Singles) -> Floats:
    """Each feature's step, or 0 if it is continuous or a category."""
    some = points[:: len(points) // max(PROBED_VALUES // points.shape[1], FEWEST_PROBED_ROWS) + 1]
    columns, steps = np.array(some.T, order="C"), np.zeros(points.shape[1])
    columns.sort()
    _find_steps(columns, np.empty(len(some)), np.empty(len(some), np.int64), steps)
    return steps


@kernel
def _find_steps(columns: Singles, levels: Floats, counts: Ints, steps: Floats) -> None:
    """`columns` has a sorted row for each feature. `levels` and `counts` are scratch."""
    for axis in range(len(columns)):
        found = 0
        for value in columns[axis]:
            if not found or value - levels[found - 1] > ROUNDING * abs(value):
                levels[found], counts[found] = value, 0
                found += 1
            counts[found - 1] += 1
        step, most = 0.0, 1
        for level in range(1, found):
            if min(counts[level - 1], counts[level]) > most:
                step, most = levels[level] - levels[level - 1], min(counts[level - 1], counts[level])
        start = measured = 0
        for stop in range(1, found + 1):
            if stop == found or abs(levels[stop] - levels[stop - 1] - step) > STEP_TOLERANCE * step:
                measured += _count_measured(counts, start, stop)
                start = stop
        if measured > GRID_SHARE * columns.shape[1]:
            steps[axis] = step


@inner
def _count_measured(counts: Ints, start: int, stop: int) -> int:
    """The points in a run of evenly spaced values, or 0 if it is short and ends abruptly, as codes do."""
    total = peak = 0
    for level in range(start, stop):
        total, peak = total + counts[level], max(peak, counts[level])
    first, last = counts[start], counts[stop - 1]
    tapers = max(first, last) < BELL_ENDS * peak or (stop - start > 3 and min(first, last) < TAIL_END * peak)
    return total if tapers or stop - start > MOST_CATEGORIES else 0


def is_crowded(points: Singles, steps: Floats) -> bool:
    """Whether these distinct points fill their grid, so that two readings are often equal by chance."""
    places = np.where(steps > 0, np.rint((points - points[0]) / np.where(steps > 0, steps, 1)), points)
    places = places.astype(np.float32) + np.float32(0)  # no negative zero
    places = places[distinct_points(places)[0]]
    moved = places.copy()
    moved[:, np.where(steps > 0, np.ptp(places, axis=0), -1).argmax()] += 1
    return len(distinct_points(np.concatenate([places, moved]))[0]) < (2 - CROWDED) * len(places)


@kernel
def dither(points: Singles, numbers: Ints, steps: Floats) -> None:
    """Spread the points evenly over their steps, in place. A point's number alone decides where it goes."""
    for row in range(len(points)):
        for axis in range(len(steps)):
            mixed = np.uint64(numbers[row] * len(steps) + axis + 1) * np.uint64(0x9E3779B97F4A7C15)
            for _ in range(2):
                mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
            points[row, axis] += steps[axis] * (float(mixed >> np.uint64(40)) / 2**24 - 0.5)
