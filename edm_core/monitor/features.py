"""The features that make a point unusual, and those that set a cluster apart."""

import math

from edm_core._numba.jit import inline, inner, kernel
from edm_core._numba.lanes import WIDTH, least, load
from edm_core.arrays import NONE, Floats, Ints, Singles
from edm_core.monitor.baseline import ANCHOR, CENTER, SPREAD, Shape, measure_references, offset_of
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
def _rounded(value: float, unit: float) -> float:
    """To a thousandth of the unit or finer, which hides the references' rounding."""
    digits = min(max(3 - math.floor(math.log10(unit)), -30), 22)
    return round(value * 10.0**digits, 0) / 10.0**digits if digits > 0 else round(value, 0)


@inner
def usual_range(shape: Shape, axis: int) -> tuple[float, float]:
    unit = 1 / float(shape.weights[axis])
    if not len(shape.references):
        center, reach = shape.moments[CENTER, axis], USUAL_SPREADS * shape.moments[SPREAD, axis]
        return _rounded(center - reach, unit), _rounded(center + reach, unit)
    anchor, lanes = shape.moments[ANCHOR, axis], load(shape.references, axis * WIDTH)
    return _rounded(anchor + least(lanes), unit), _rounded(anchor - least(lanes * -1), unit)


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
def _find_marks(table: Table, row: int, chosen: Floats) -> None:
    """Choose the features that best tell this cluster from the others, which count by their points.

    If it lies beyond all the others in some, only those are taken.
    """
    baselines, moments, total = table.baselines, table.moments, -table.baselines[row].assigned
    for baseline in baselines:
        total += baseline.assigned
    sizeable = SIZEABLE * total / max(len(baselines) - 1, 1)
    _clear(chosen)
    for axis in range(moments.shape[2] if total > 0 else 0):
        strength, sides = 0.0, 0
        for other in range(len(baselines)):
            gap = moments[row, CENTER, axis] - moments[other, CENTER, axis]
            reach = APART * (1 / float(table.weights[row, axis]) + 1 / float(table.weights[other, axis]))
            strength += abs(gap) / (abs(gap) + reach) * baselines[other].assigned / total
            if other != row and baselines[other].assigned >= sizeable:
                sides |= 3 if abs(gap) <= USUAL_SPREADS * moments[other, SPREAD, axis] else 1 + (gap > 0)
        if strength >= WEAKEST_MARK:
            _offer(chosen, axis, strength + (sides != 3))
    for mark in chosen:
        mark[STRENGTH] *= mark[STRENGTH] > 1 or chosen[0, STRENGTH] <= 1
        if mark[STRENGTH]:
            axis, mark[LOW], mark[HIGH] = int(mark[AXIS]), math.inf, -math.inf
            mark[VALUE] = _rounded(moments[row, CENTER, axis], 1 / float(table.weights[row, axis]))
            for other in range(len(baselines)):
                if other != row and baselines[other].assigned >= sizeable:
                    low, high = usual_range(shape_of(table, other), axis)
                    mark[LOW], mark[HIGH] = min(mark[LOW], low), max(mark[HIGH], high)


@kernel
def describe_rows(table: Table, rows: Ints, ranges: Floats, marks: Floats) -> None:
    """Fill in `ranges` (rows, features, 2), and a choice of features in `marks` for each row but NONE."""
    for place in range(len(rows)):
        if rows[place] != NONE:
            for axis in range(ranges.shape[1]):
                ranges[place, axis, 0], ranges[place, axis, 1] = usual_range(
                    shape_of(table, rows[place]), axis
                )
            _find_marks(table, rows[place], marks[place])
