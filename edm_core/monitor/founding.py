"""Baselines for clusters that have none yet."""

import math
from collections.abc import Mapping

import numpy as np

from edm_core._numba.jit import inner, kernel
from edm_core._numba.lanes import WIDTH
from edm_core.arrays import Floats, Ints, Singles
from edm_core.monitor.baseline import (
    ANCHOR,
    CENTER,
    SPREAD,
    USUAL_SHARE,
    YOUNG,
    Baseline,
    Shape,
    level_of,
    note_fit,
    offset_of,
    softened,
    weigh_features,
)
from edm_core.monitor.members import FEWEST, Members
from edm_core.monitor.table import Table, blank_table, shape_of

_TYPICAL = 0.9  # the quantile of a feature's gaps that tells which are wild


def found_baselines(
    members: Mapping[tuple[int, int], Members], pooled: Floats, one_unit: bool, number: int
) -> Table:
    """A row for each id and origin, in order. `pooled` is filled in if it is all 0."""
    table = blank_table(len(members), len(pooled))
    for row, ((name, origin), each) in enumerate(members.items()):
        table.baselines[row] = Baseline(
            id=name, origin=origin, assigned=each.total, first_seen=each.first_time, needed_at=number
        ).item()
    if not len(pooled):
        return table
    groups = [each.points for each in members.values()]
    most = max(map(len, groups))
    scratch, usual, squares = np.empty((2, most)), np.empty(most, np.int64), np.empty(WIDTH, np.float32)
    for row, points in enumerate(groups):
        _fit_moments(table.moments[row], points, scratch[0])
    if not np.count_nonzero(pooled):
        sizes = np.array([len(points) for points in groups])
        pooled[:] = (table.moments[:, SPREAD] * sizes[:, None]).sum(axis=0) / sizes.sum()
    for row, points in enumerate(groups):
        if len(points) < FEWEST:
            table.moments[row, SPREAD] = pooled
        baseline, shape = Baseline.at(table.baselines, row), shape_of(table, row)
        _fit_levels(baseline, shape, pooled, one_unit, points, scratch, usual, squares)
    return table


def refit_baseline(table: Table, row: int, points: Floats, pooled: Floats, one_unit: bool) -> None:
    """Give it the shape of these points, in place. Its counts and its pace stay."""
    scratch, usual = np.empty((2, len(points))), np.empty(len(points), np.int64)
    _fit_moments(table.moments[row], points, scratch[0])
    baseline, shape = Baseline.at(table.baselines, row), shape_of(table, row)
    _fit_levels(baseline, shape, pooled, one_unit, points, scratch, usual, np.empty(WIDTH, np.float32))


@inner
def _ranked(values: Floats, count: int, rank: int) -> float:
    """The value that sorting the first `count` would put in this place. They change places (Hoare's Find)."""
    low, high = 0, count - 1
    while low < high:
        pivot, left, right = values[rank], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while pivot < values[right]:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = left if right < rank else low, right if rank < left else high
    return float(values[rank])


@kernel
def _fit_moments(moments: Floats, points: Floats, scratch: Floats) -> None:
    """Each feature's median, and its spread about that."""
    count = len(points)
    for axis in range(points.shape[1]):
        for row in range(count):
            scratch[row] = points[row, axis]
        moments[ANCHOR, axis] = moments[CENTER, axis] = center = (
            _ranked(scratch, count, count // 2) + 0.0
        )  # not -0
        for row in range(count):
            scratch[row] = abs(points[row, axis] - center)
        typical, total = _ranked(scratch, count, int(count * _TYPICAL)), 0.0
        for row in range(count):
            gap = abs(points[row, axis] - center)
            total += softened(gap, typical) if typical else gap
        moments[SPREAD, axis] = total / count


@kernel
def _fit_levels(
    baseline: Baseline,
    shape: Shape,
    pooled: Floats,
    one_unit: bool,
    points: Floats,
    scratch: Floats,
    usual: Ints,
    squares: Singles,
) -> None:
    """Given the moments, choose the references among a cluster's first points, and measure its levels."""
    weigh_features(shape, pooled, one_unit)
    count = admitted = len(points)
    levels, ordered = scratch[0], scratch[1]
    for row in range(count):
        usual[row] = row
    for _ in range(2):  # the second time without those that the first found far out
        for lane in range(WIDTH):
            point = points[usual[lane * max(admitted, WIDTH) // WIDTH % admitted]]
            for axis in range(len(shape.references)):
                shape.references[axis, lane] = offset_of(shape, point, axis)
        for row in range(count):
            levels[row] = ordered[row] = level_of(shape, points[row], squares, True)
        middle, upper = _ranked(ordered, count, count // 2), _ranked(ordered, count, int(count * USUAL_SHARE))
        note_fit(baseline, count, admitted, middle, upper)
        admitted = 0
        for row in range(count):
            usual[admitted] = row
            admitted += not levels[row] > upper
    if count < YOUNG:  # too few to tell
        middle = math.log(2 * points.shape[1])
        note_fit(baseline, count, baseline.admitted, middle, middle + 1)
