"""Baselines for clusters that have none yet."""

from collections.abc import Mapping

import numpy as np

from edm_core.arrays import Floats
from edm_core.monitor.baseline import ANCHOR, CENTER, SPREAD, Baseline, fit_levels, fit_moments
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
        _measure(table.moments[row], each.points)
    if not len(pooled):
        return table
    sizes = np.array([len(each.points) for each in members.values()])
    if not pooled.any():
        pooled[:] = (table.moments[:, SPREAD] * sizes[:, None]).sum(axis=0) / sizes.sum()
    table.moments[sizes < FEWEST, SPREAD] = pooled
    for row, each in enumerate(members.values()):
        fit_levels(Baseline.at(table.baselines, row), shape_of(table, row), pooled, one_unit, each.points)
    return table


def _measure(moments: Floats, points: Floats) -> None:
    moments[ANCHOR] = moments[CENTER] = np.sort(points, axis=0)[len(points) // 2] + 0.0  # never -0
    gaps = np.sort(np.abs(points - moments[CENTER]), axis=0)
    fit_moments(moments, points, gaps[int(len(points) * _TYPICAL)])
