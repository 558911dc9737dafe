"""The features that make a point unusual, and those that set a cluster apart."""

import math

from edm_core._numba.jit import inline, inner, kernel
from edm_core._numba.lanes import WIDTH
from edm_core.arrays import NONE, Floats, Ints, Singles
from edm_core.monitor.baseline import (
    ANCHOR,
    CENTER,
    SPREAD,
    Shape,
    measure_references,
    offset_of,
    reference_range,
)
from edm_core.monitor.table import Table, shape_of

MOST_FEATURES = 3
# A choice of features is an array (MOST_FEATURES, 5), best first. Places that are not taken have no strength.
AXIS, VALUE, LOW, HIGH, STRENGTH = range(5)
WEAKEST_CAUSE = 0.25  # against the strongest
USUAL_SPREADS = 2.2  # on either side of the centre, where there are no references
APART = 3.0  # two centres this many of their joint spreads apart are half told apart,
WEAKEST_MARK = 0.25  # and a feature must tell a cluster this well from the others
SIZEABLE = 0.25  # clusters under this share of the others' mean size do not widen the tenant's usual range


@inline
def _scale_of(weight: float) -> float:
    """The power of ten that rounds to a thousandth of a feature's unit or finer, and so hides float32's."""
    return 10.0 ** min(max(3 - math.floor(math.log10(1 / weight)), 0), 22)


@inline
def _rounded(value: float, scale: float) -> float:
    return round(value * scale, 0) / scale


@inner
def usual_range(shape: Shape, axis: int) -> tuple[float, float]:
    scale = _scale_of(shape.weights[axis])
    if not len(shape.references):
        center, reach = shape.moments[CENTER, axis], USUAL_SPREADS * shape.moments[SPREAD, axis]
        return _rounded(center - reach, scale), _rounded(center + reach, scale)
    anchor, (low, high) = shape.moments[ANCHOR, axis], reference_range(shape.references, axis)
    return _rounded(anchor + low, scale), _rounded(anchor + high, scale)


@inline
def _clear(chosen: Floats) -> None:
    for place in range(MOST_FEATURES):
        chosen[place, STRENGTH] = 0


@inline
def _offer(chosen: Floats, axis: int, strength: float) -> None:
    for place in range(MOST_FEATURES - 1, -1, -1):
        if not strength > chosen[place, STRENGTH]:
            break
        if place + 1 < MOST_FEATURES:
            chosen[place + 1, AXIS], chosen[place + 1, STRENGTH] = (
                chosen[place, AXIS],
                chosen[place, STRENGTH],
            )
        chosen[place, AXIS], chosen[place, STRENGTH] = axis, strength


@inner
def find_causes(shape: Shape, point: Floats, squares: Singles, chosen: Floats) -> None:
    """Choose the features in which the point is farthest from the centre and from the nearest reference."""
    measure_references(shape, point, squares)
    nearest = 0
    for lane in range(WIDTH):
        nearest = lane if squares[lane] < squares[nearest] else nearest
    _clear(chosen)
    for axis in range(len(point)):
        square = (point[axis] - shape.moments[CENTER, axis]) ** 2
        if len(shape.references):
            square += float(offset_of(shape, point, axis) - shape.references[axis, nearest]) ** 2
        _offer(chosen, axis, square * float(shape.weights[axis]) ** 2)
    for cause in chosen:
        cause[STRENGTH] *= cause[STRENGTH] >= WEAKEST_CAUSE * chosen[0, STRENGTH]
        if cause[STRENGTH]:
            cause[VALUE] = point[int(cause[AXIS])]
            cause[LOW], cause[HIGH] = usual_range(shape, int(cause[AXIS]))


@inner
def _find_marks(table: Table, row: int, scratch: Floats, chosen: Floats) -> None:
    """Choose the features that best tell this cluster from the others, which count by their points.

    If it lies beyond all the others in some, only those are taken.
    """
    baselines, moments, total = table.baselines, table.moments, -table.baselines[row].assigned
    for baseline in baselines:
        total += baseline.assigned
    sizeable = SIZEABLE * total / max(len(baselines) - 1, 1)
    _clear(chosen)
    strengths, above, below = scratch[0], scratch[1], scratch[2]  # the last two count the sizeable others
    for axis in range(len(strengths)):
        strengths[axis] = above[axis] = below[axis] = 0
    centers, weights = moments[row, CENTER], table.weights[row]
    for other in range(len(baselines) if total > 0 else 0):
        points, their_weights = baselines[other].assigned, table.weights[other]
        theirs, spreads = moments[other, CENTER], moments[other, SPREAD]
        for axis in range(len(strengths)):
            gap, reach = (
                abs(centers[axis] - theirs[axis]),
                APART * (1 / weights[axis] + 1 / their_weights[axis]),
            )
            strengths[axis] += gap / (gap + reach) * points / total
        for axis in range(len(strengths) if other != row and points >= sizeable else 0):
            gap, reach = centers[axis] - theirs[axis], USUAL_SPREADS * spreads[axis]
            above[axis] += gap <= reach
            below[axis] += gap >= -reach
    for axis in range(len(strengths)):
        if strengths[axis] >= WEAKEST_MARK:
            _offer(chosen, axis, strengths[axis] + (not (above[axis] and below[axis])))
    for mark in chosen:
        mark[STRENGTH] *= mark[STRENGTH] > 1 or chosen[0, STRENGTH] <= 1
        if mark[STRENGTH]:
            axis, mark[LOW], mark[HIGH] = int(mark[AXIS]), math.inf, -math.inf
            mark[VALUE] = _rounded(moments[row, CENTER, axis], _scale_of(table.weights[row, axis]))
            for other in range(len(baselines)):
                if other != row and baselines[other].assigned >= sizeable:
                    low, high = usual_range(shape_of(table, other), axis)
                    mark[LOW], mark[HIGH] = min(mark[LOW], low), max(mark[HIGH], high)


@kernel
def describe_rows(table: Table, rows: Ints, scratch: Floats, ranges: Floats, marks: Floats) -> None:
    """Fill in `ranges` (rows, 2, features), and a choice of features in `marks` for each row but NONE.

    `scratch` has the shape (3, features).
    """
    for place in range(len(rows)):
        if rows[place] != NONE:
            shape = shape_of(table, rows[place])
            for axis in range(ranges.shape[2]):
                ranges[place, 0, axis], ranges[place, 1, axis] = usual_range(shape, axis)
            _find_marks(table, rows[place], scratch, marks[place])
