"""How widely each feature varies: over all the points, and within one of its modes."""

import math
import struct
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import inner, kernel
from edm_core.arrays import Floats, Ints, Mask
from edm_core.bounds import all_within
from edm_core.state import Reader, Section, require

MOST_POINTS, MOST_VALUES, FEWEST_POINTS = 1_024, 2**18, 200  # that one measurement looks at
MEMORY = 32  # measurements
TAIL = 0.05  # the share of the values at each end that may be far from the bulk
FAR = 4.0  # a gap of this many ranges of the bulk sets values apart, however few they are
WINDOW, VALLEY = 8, 12.0  # so many values in a row are a valley if they are this much sparser than both sides
WIDEST_MODE = 5.0  # in deviations: a long tail counts for more than its variance
STEPS_IN_A_SPREAD = 0.5  # at least, so that a flag or a grid does not look like tight modes
ROUNDING = 3e-7  # of float32


class Spreads(NamedTuple):
    """Standard deviations in the input's units, with a place a feature. A constant feature has zeros."""

    centre: Floats  # the mean of the bulk
    total: Floats  # of the bulk, which leaves out values such as -9999
    within: Floats  # a mode
    steady: Floats  # the same, or less where a steady drift explains it
    measurements: int = 1

    def with_later(self, later: "Spreads") -> "Spreads":
        """The running mean of the variances. A feature that is constant for now keeps what was known."""
        if not self.measurements:
            return later
        count = min(self.measurements + 1, MEMORY)
        share = np.where(self.within > 0, (later.within > 0) / count, 1.0)
        shift = later.centre - self.centre

        def mixed(old: Floats, new: Floats) -> Floats:
            return np.asarray(np.sqrt((1 - share) * old**2 + share * new**2))

        return Spreads(
            self.centre + share * shift,
            np.sqrt(mixed(self.total, later.total) ** 2 + share * (1 - share) * shift**2),
            mixed(self.within, later.within),
            mixed(self.steady, later.steady),
            count,
        )


UNMEASURED = Spreads(np.empty(0), np.empty(0), np.empty(0), np.empty(0), 0)


def pack_spreads(spreads: Spreads | None) -> Section:
    if spreads is None:
        return b""
    return b"".join([struct.pack("<d", spreads.measurements), *[each.tobytes() for each in spreads[:4]]])


def read_spreads(reader: Reader, width: int) -> Spreads | None:
    values = reader.array(np.float64)
    if not len(values):
        return None
    count = values.item(0)
    require(count.is_integer() and 0 <= count <= MEMORY and width, "the features' spreads are impossible")
    require(len(values) == 1 + 4 * width * bool(count), "a section has the wrong size")
    is_sound = all_within(values, -1e150, 1e150) and all_within(values[1 + width :], 0.0, 1e150)
    require(is_sound, "the features' spreads are impossible")
    table = values[1:].reshape(4, len(values) // 4)
    return Spreads(table[0], table[1], table[2], table[3], int(count))


def thinned(count: int, width: int) -> Ints:
    """The rows to measure. They are uneven, since sources may take turns."""
    most = min(max(MOST_VALUES // width, FEWEST_POINTS), MOST_POINTS)
    if count <= most:
        return np.arange(count)
    places = np.arange(most)
    return ((places + places * 0.6180339887 % 1) * (count / most)).astype(np.int64)


def measure_spreads(points: Floats, moments: Floats) -> Spreads:
    """`points` has a row a point, and `moments` says where in the stream each one came."""
    middle = points[len(points) // 2]
    values = np.ascontiguousarray((points - middle).T)
    ages = moments - moments.mean()
    slopes = (values * ages).sum(axis=1) / max(float((ages * ages).sum()), 1e-300)
    centre, total, within, step = _measure(values)
    steady = np.minimum(within, _measure(values - slopes[:, None] * ages)[2])
    # What varies only by rounding is constant.
    varies, least = total > 1e-14 * np.abs(middle) + 1e-100, STEPS_IN_A_SPREAD * step
    total, within, steady = (np.maximum(spread, least) * varies for spread in (total, within, steady))
    return Spreads(centre + middle, total, within, steady)


def grid_steps(points: Floats) -> Floats:
    """Each feature's smallest gap between two values."""
    return np.asarray(_measure(np.ascontiguousarray((points - points[0]).T))[3])


def _measure(values: Floats) -> Floats:
    """From a row a feature, four rows: the centres, the total spreads, those within modes, and the steps."""
    found, count = np.empty((4, len(values))), values.shape[1]
    _measure_sorted(np.sort(values, axis=1), np.empty(count), np.empty(count, np.bool_), found)
    return found


@kernel
def _measure_sorted(features: Floats, scratch: Floats, ends: Mask, found: Floats) -> None:
    count = features.shape[1]
    for feature in range(len(features)):
        values = features[feature]
        first, last = int(TAIL * count), count - 1 - int(TAIL * count)
        far = FAR * (values[last] - values[first]) if values[last] > values[first] else math.inf
        while first and values[first] - values[first - 1] <= far:
            first -= 1
        while last < count - 1 and values[last + 1] - values[last] <= far:
            last += 1
        found[0, feature], variance = _moments(values, first, last + 1)
        step = _step(values)
        _mark_modes(values, step, far, scratch, ends)
        start, squares = 0, 0.0
        for place in range(count):
            if ends[place]:
                least = (values[place] - values[start]) / WIDEST_MODE
                squares += (place + 1 - start) * max(_moments(values, start, place + 1)[1], least * least)
                start = place + 1
        found[1, feature], found[2, feature] = math.sqrt(variance), math.sqrt(squares / count)
        found[3, feature] = step


@inner
def _moments(values: Floats, start: int, stop: int) -> tuple[float, float]:
    mean = variance = 0.0
    for place in range(start, stop):
        mean += values[place] - values[start]
    mean = values[start] + mean / (stop - start)
    for place in range(start, stop):
        variance += (values[place] - mean) ** 2
    return mean, variance / (stop - start)


@inner
def _step(values: Floats) -> float:
    """The smallest gap between sorted values, or 0 if they are all equal."""
    step = math.inf
    for place in range(len(values) - 1):
        gap = values[place + 1] - values[place]
        if gap > ROUNDING * abs(values[place]):
            step = min(step, gap)
    return step if step < math.inf else 0.0


@inner
def _mark_modes(values: Floats, step: float, far: float, densest_after: Floats, ends: Mask) -> None:
    """Mark the last of the sorted values of each mode."""
    count, densest = len(values), math.inf
    for place in range(count):
        ends[place] = place == count - 1 or values[place + 1] - values[place] > far
    for start in range(count - WINDOW - 1, -1, -1):
        densest_after[start] = densest = min(densest, values[start + WINDOW] - values[start])
    densest = math.inf
    for start in range(count - WINDOW):
        width = values[start + WINDOW] - values[start]
        densest = min(densest, width)
        if width > VALLEY * (max(densest, densest_after[start]) + step):
            widest = start
            for place in range(start, start + WINDOW):
                if values[place + 1] - values[place] > values[widest + 1] - values[widest]:
                    widest = place
            ends[widest] = True
