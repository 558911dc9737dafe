"""Valleys too shallow for neighbours to show, found in a mountain's profile along its longest axis.

A neighbourhood counts 15 points, but a slice across the whole mountain counts hundreds.
"""

import math

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import Floats, Ints, Mask, Rows, Singles

FEWEST_POINTS = 150
PROBED_VALUES, FEWEST_PROBED_ROWS, ROUNDS = 2**12, 200, 6  # for the power iteration
BINS, BINS_PER_DEVIATION = 128, 16
SLICES = (5, 9, 15)  # their widths, in bins
SHALLOWEST = 0.85  # a valley's points, against those of the lower peak
BULGE = 1.2  # its mean squared distance from the axis, against that of the peaks


def cut_profiles(points: Singles, summits: Rows, heights: Floats, needed: float) -> Rows:
    """Each point's summit, once every mountain is cut at the valleys that dip by `needed` standard errors."""
    summits = summits.copy()
    waiting = np.flatnonzero(np.bincount(summits + 1)[1:] >= FEWEST_POINTS).tolist()
    while waiting:
        rows = np.flatnonzero(summits == waiting.pop())
        beyond = _cut(points[rows], needed)
        for side in () if beyond is None else (rows[beyond], rows[~beyond]):
            summits[side] = summit = side[heights[side].argmax()]
            if len(side) >= FEWEST_POINTS:
                waiting.append(summit)
    return summits


def _cut(points: Singles, needed: float) -> Mask | None:
    """The points beyond the clearest valley, if there is one."""
    count, width = points.shape
    along, across = np.empty((2, count))
    stride = count // max(PROBED_VALUES // width, FEWEST_PROBED_ROWS) + 1
    _project(points, stride, np.zeros((3, width)), along, across)
    bins, totals, found = np.empty(count, np.int64), np.zeros(BINS + 1, np.int64), np.zeros(4, np.int64)
    _fill_bins(along, bins, totals)
    if not _find_valley(totals, needed, found):
        return None
    valley, *peaks = (np.abs(bins - middle) <= found[3] // 2 for middle in found[:3])
    # The profile of a ring or a curve dips as well, where that runs along the axis.
    widest = BULGE * max(across[peak].mean() for peak in peaks) + 1e-6 * along.var()
    if valley.any() and across[valley].mean() > widest:
        return None
    return np.asarray(bins > found[0])


@kernel
def _project(points: Singles, stride: int, scratch: Floats, along: Floats, across: Floats) -> None:
    """Each point's place on the first principal axis, and its squared distance from it. `scratch` is 0."""
    mean, axis, pulled = scratch[0], scratch[1], scratch[2]
    probed = (len(points) - 1) // stride + 1
    for row in range(0, len(points), stride):
        for each in range(len(mean)):
            mean[each] += points[row, each] / probed
    for turn in range(ROUNDS + 2):
        for row in range(0, len(points), stride if turn <= ROUNDS else 1):
            place = square = 0.0
            for each in range(len(mean)):
                offset = points[row, each] - mean[each]
                place, square = place + offset * axis[each], square + offset * offset
            along[row], across[row] = place, square - place * place
            # The first axis is a sum of the points, each turned to the side of those before it.
            weight = place if turn else math.copysign(1.0, place)
            for each in range(len(mean) if turn <= ROUNDS else 0):
                pulled[each] += weight * (points[row, each] - mean[each])
                axis[each] = axis[each] if turn else pulled[each]
        length = 1e-300
        for each in range(len(mean)):
            length += pulled[each] * pulled[each]
        for each in range(len(mean)):
            axis[each], pulled[each] = pulled[each] / math.sqrt(length), 0.0


@kernel
def _fill_bins(along: Floats, bins: Ints, totals: Ints) -> None:
    """Each place's bin, and the places before each bin. `totals` is 0."""
    total = squares = 0.0
    for place in along:
        total, squares = total + place, squares + place * place
    deviation = math.sqrt(max(squares / len(along) - (total / len(along)) ** 2, 0.0))
    factor = BINS_PER_DEVIATION / (deviation + 1e-300)
    for row in range(len(along)):
        bins[row] = min(max(along[row] * factor + BINS / 2, 0), BINS - 1)
        totals[bins[row] + 1] += 1
    for place in range(BINS):
        totals[place + 1] += totals[place]


@kernel
def _find_valley(totals: Ints, needed: float, found: Ints) -> bool:
    """Fill in the bins of the clearest valley and of its two peaks, and the width of their slices.

    `totals` has the points before each bin.
    """
    best = 1.0
    for width in SLICES:
        half, left = width // 2, width // 2
        for valley in range(half, BINS - half):
            low = totals[valley + half + 1] - totals[valley - half]
            high = totals[left + half + 1] - totals[left - half]
            if low >= high:
                left = valley
            # No right peak makes a valley clearer than the left one alone would.
            may_lead = low < SHALLOWEST * high and (high - low) / math.sqrt(high + low + 1) / needed > best
            for right in range(valley + 1, BINS - half if may_lead else 0):
                peak = min(high, totals[right + half + 1] - totals[right - half])
                clearness = (peak - low) / math.sqrt(peak + low + 1) / needed
                if clearness > best and low < SHALLOWEST * peak:
                    best, found[0], found[1], found[2], found[3] = clearness, valley, left, right, width
    return best > 1
