"""One cluster's usual points, and how far from them a point is.

A point's level is the logarithm of its squared distance from a few reference points and from the centre.
Its deviation is that level against the cluster's own, and is 0 where a tenth of its points are farther out.
"""

import math
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import inline, inner
from edm_core._numba.lanes import WIDTH, least, lesser, load, spread, store
from edm_core.arrays import NONE, Array, Floats, Singles
from edm_core.scalars import Scalars

ENDED = NONE - 1  # in place of an id. A baseline with the id NONE stands in while there is no cluster
ANCHOR, CENTER, SPREAD = range(3)
GROUPS = 8  # the nearest reference of each counts, so that one odd reference hides nothing
USUAL_SHARE = 0.9  # only these of a cluster's points may become references
CENTER_POINTS, REFERENCE_POINTS, POOLED_POINTS = 1_000, 2_000, 5_000  # how many each looks back over
YOUNG = 16  # points. Until then every one is admitted, and changes the weights
NARROWEST, WIDEST = 0.1, 2.0  # from the middle level to the upper one
# After so many points, one in so many moves the centre and the spreads. It and YOUNG are powers of two.
MATURE, STRIDE = 256, 4
LEVEL_STEP = 0.01
FULL_GAP, LONGEST_GAP = (
    10.0,
    1e4,
)  # in spreads: a gap counts in full up to the one, and never beyond the other
LEAST_SQUARE, MOST_SQUARE = 1e-3, 1e30


class Baseline(Scalars, stored_as="baseline"):
    id: int = ENDED
    origin: int = NONE
    assigned: int = 0  # points, over all its visits
    first_seen: float = 0.0  # the user's time
    needed_at: int = 0  # the number of the last point that it judged or learned
    learned: int = 0  # the points that its shape rests on
    admitted: int = 0  # those of them that were fit to be references
    middle: float = 0.0  # the median level,
    upper: float = 1.0  # and the one that USUAL_SHARE of the points stay under


class Shape(NamedTuple):
    moments: Floats  # (3, features). A spread is a mean absolute deviation
    weights: Singles  # what each feature's gap is multiplied by
    references: Singles  # (features, WIDTH), less the anchor. Very wide points have none


@inline
def offset_of(shape: Shape, point: Floats, axis: int) -> np.float32:
    return np.float32(point[axis] - shape.moments[ANCHOR, axis] + 0.0)  # never -0


@inline
def reference_range(references: Singles, axis: int) -> tuple[float, float]:
    """The lowest and the highest of one baseline's references in this feature."""
    lanes = load(references, axis * WIDTH)
    return np.float32(0) + least(lanes), np.float32(0) - least(lanes * -1)  # never -0


@inline
def measure_references(shape: Shape, point: Floats, squares: Singles) -> None:
    found = spread(0)
    for axis in range(len(shape.references)):
        gaps = (load(shape.references, axis * WIDTH) - offset_of(shape, point, axis)) * shape.weights[axis]
        found = found + gaps * gaps
    store(squares, 0, lesser(found, MOST_SQUARE))


@inline
def _square_along(shape: Shape, point: Floats, axis: int) -> float:
    place = np.uint64(axis)  # spares the test for an index that counts from the end
    gap = (point[place] - shape.moments[CENTER, place]) * shape.weights[place]
    return float(gap * gap)


@inline
def _central_square(shape: Shape, point: Floats) -> float:
    """In groups of four, so that each addition need not wait for the last."""
    total, whole = 0.0, len(point) // 4 * 4
    for axis in range(0, whole, 4):
        pair = _square_along(shape, point, axis) + _square_along(shape, point, axis + 1)
        total += pair + (_square_along(shape, point, axis + 2) + _square_along(shape, point, axis + 3))
    for axis in range(whole, len(point)):
        total += _square_along(shape, point, axis)
    return total


@inline
def level_of(shape: Shape, point: Floats, squares: Singles, is_known: bool) -> float:
    """A point that `is_known` may be a reference itself, which then does not count. `squares` is scratch."""
    central = min(_central_square(shape, point) + LEAST_SQUARE, MOST_SQUARE)
    if not len(shape.references):
        return math.log(central)
    measure_references(shape, point, squares)
    if is_known:
        _leave_out_self(squares)
    nearest, near = MOST_SQUARE, LEAST_SQUARE
    for group in range(GROUPS):
        square = squares[group]
        for lane in range(group + GROUPS, WIDTH, GROUPS):
            square = min(square, squares[lane])
        nearest, near = min(nearest, square), near + square / GROUPS
    both = near * (nearest + near / 10)
    return math.log(both * both * central) / 5


@inner
def _leave_out_self(squares: Singles) -> None:
    equal, farthest = 0, np.float32(0)
    for square in squares:
        equal, farthest = equal + (square == 0), max(farthest, square)
    for lane in range(WIDTH if equal <= WIDTH // GROUPS else 0):  # more are true duplicates
        squares[lane] = squares[lane] or farthest


@inline
def deviation_of(baseline: Baseline, level: float) -> float:
    return (level - baseline.upper) / min(max(baseline.upper - baseline.middle, NARROWEST), WIDEST)


@inner
def weigh_features(shape: Shape, pooled: Floats, one_unit: bool) -> None:
    """A feature's unit is half its own spread, and half that of all clusters, brought to this one's size."""
    spreads, size, total = shape.moments[SPREAD], 0.0, 0.0
    for axis in range(len(spreads)):
        size += spreads[axis] / (pooled[axis] + 1e-300) / len(spreads)
        total += spreads[axis] / len(spreads)
    size = min(max(size, 1e-3), 1e3)
    for axis in range(len(spreads)):
        unit = total if one_unit else (spreads[axis] + size * pooled[axis]) / 2
        shape.weights[axis] = 1 / (unit + 1e-9 * abs(shape.moments[CENTER, axis]) + 1e-30)


@inline
def softened(gap: float, unit: float) -> float:
    """A gap, made shorter if it is long, so that a wild value spoils no centre and no spread."""
    if gap <= FULL_GAP * unit:
        return gap
    return min(math.sqrt(FULL_GAP * unit * gap), LONGEST_GAP * unit)


@inline
def note_needed(baseline: Baseline, number: int) -> None:
    baseline.needed_at = number


@inline
def note_fit(baseline: Baseline, learned: int, admitted: int, middle: float, upper: float) -> None:
    baseline.learned, baseline.admitted, baseline.middle, baseline.upper = learned, admitted, middle, upper


@inline
def count_assigned(baseline: Baseline) -> None:
    baseline.assigned += 1


@inner
def _move_moments(shape: Shape, pooled: Floats, point: Floats, share: float, pooled_share: float) -> None:
    moments = shape.moments
    for axis in range(len(point)):
        gap = point[axis] - moments[CENTER, axis]
        size = abs(gap)
        if size * shape.weights[axis] > FULL_GAP:
            size = softened(size, 1.0 / shape.weights[axis])
        moments[CENTER, axis] += share * math.copysign(size, gap)
        moments[SPREAD, axis] += share * (size - moments[SPREAD, axis])
        pooled[axis] += pooled_share * (size - pooled[axis])


@inline
def learn_point(
    baseline: Baseline, shape: Shape, pooled: Floats, one_unit: bool, point: Floats, level: float, number: int
) -> None:
    """Change the baseline, its shape and the `pooled` spreads in place. `number` is the point's row."""
    baseline.learned += 1
    learned, draw = baseline.learned, chance(number)

    # 1. The centre and the spreads.
    stride = STRIDE if learned > MATURE else 1
    if not int(draw * 2**40) & stride - 1:
        pooled_share = min(stride / min(number + 1, POOLED_POINTS), 1.0)
        _move_moments(shape, pooled, point, stride / min(learned, CENTER_POINTS), pooled_share)
    if learned < YOUNG or not learned & YOUNG * stride - 1:
        weigh_features(shape, pooled, one_unit)

    # 2. The references are an even sample of the usual points.
    if level <= baseline.upper or learned < YOUNG:
        baseline.admitted += 1
        lane = baseline.admitted - 1
        if lane >= WIDTH:
            lane = int(draw * min(baseline.admitted, REFERENCE_POINTS))
        for axis in range(len(shape.references) if lane < WIDTH else 0):
            shape.references[axis, lane] = offset_of(shape, point, axis)

    # 3. The two quantiles of the level each take a step towards the point.
    step = max(baseline.upper - baseline.middle, NARROWEST) * max(3 / (learned + 3), LEVEL_STEP)
    baseline.middle += step * ((level > baseline.middle) - 0.5)
    baseline.upper += 2 * step * ((level > baseline.upper) - (1 - USUAL_SHARE))
    baseline.upper = max(baseline.upper, baseline.middle)


@inline
def chance(number: int) -> float:
    """From 0 to 1, as if at random."""
    mixed = np.uint64(number) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(31)) * np.uint64(0xD6E8FEB86659FD93)
    return float(mixed >> np.uint64(11)) / 2.0**53


def rename(baselines: Array, ids: list[int]) -> None:
    baselines["id"] = ids
