"""The scalars and cells of formats 1 and 2, in today's form.

Those formats stored two unnamed records, the policy and the status, as they lay in memory.
"""

from typing import Any

import numpy as np

from edm_core.methods.graph.schedule import Phase
from edm_core.scalars import Scalars, StoredScalars
from edm_core.state import Reader
from edm_core.summary.cells import Cells, read_cells


def _layout(names: str, kinds: str, align: bool) -> np.dtype[np.void]:
    return np.dtype(list(zip(names.split(), kinds, strict=True)), align)


# By format. q is an int64, d a float64 and ? a bool.
_STATUS_START = (
    "count active points evicted recentered origin now clock latest longest_gap half_life epoch phase unit"
    " total radius tau reach beta floor slack tick_time tick_points tick_interval max_cells"
)
_STATUS = {
    1: _layout(f"{_STATUS_START} density_filter triangle_filter", "q" * 5 + "d" * 17 + "qdq??", align=True),
    2: _layout(
        f"{_STATUS_START} strays stray_allowance own_radii outliers sampled dormant density_filter"
        " triangle_filter",
        "q" * 5 + "d" * 17 + "qdqdddqq???",
        align=True,
    ),
}
_POLICY_END = "sampling rate_points rate_time pause pause_time pause_points rhythm"
_POLICY = {
    1: _layout(
        "next_id alpha reviewed_points reviewed_time bandwidth spread steady_points young_id variety"
        f" measured_points measured_variety measured_weight population {_POLICY_END}",
        "qdqddddqdqdddqqdddqd",
        align=False,
    ),
    2: _layout(
        "next_id alpha reviewed_points reviewed_outliers surveyed_points changed_points sampled_points debt"
        " overdue settling capacity slowest_gap outlier_share splits merges hidden variety measured_points"
        f" measured_variety measured_weight {_POLICY_END}",
        "qdqqqqqdqqqddddqdqddqqdddqd",
        align=False,
    ),
}
_COLUMNS = {
    1: b"weight seen delta parent cluster label",
    2: b"weight seen delta parent cluster label reach doubted recent usual",
}
_DROPPED_FROM_FORMAT_1 = (np.float32, np.float32, np.float32, np.uint8)

# Each of today's groups, and its fields. "new=old" is one that had another name.
_GROUPS = {
    "review": "next_id points=reviewed_points",
    "rate": "window_points=rate_points window_time=rate_time pause pause_time pause_points rhythm",
    "clock": "start=origin points latest now horizon=clock longest_gap half_life epoch phase unit total",
    "cells": "used=count active evicted",
    "lengths": "radius own_radii reach tau",
    "ticks": "time=tick_time points=tick_points interval=tick_interval recentered",
    "alarm": "allowance=stray_allowance excess=strays outliers taken=reviewed_outliers",
    "schedule": "phase=survey_phase capacity surveyed_at=surveyed_points changed_at=changed_points"
    " refilled_from=sampled_points debt",
    "rarest": "gap=slowest_gap",
    "signs": "outlier_share splits merges hidden",
    "tau": "alpha",
    "radius": "variety measured_points measured_variety measured_weight is_sampling",
}


class OldScalars(StoredScalars):
    def __init__(self, values: dict[str, Any]) -> None:
        """`values` has the old names."""
        self.values, self._places = values, {}

    def _unplaced(self, kind: type[Scalars]) -> dict[str, Any]:
        names = [field.split("=") for field in _GROUPS.get(kind.stored_as, "").split()]
        return {name[0]: self.values[name[-1]] for name in names if name[-1] in self.values}


def _read_record(reader: Reader, layout: np.dtype[np.void]) -> dict[str, Any]:
    return dict(zip(layout.names or (), reader.view(layout, 1)[0].item(), strict=True))


def read_policy(reader: Reader) -> OldScalars:
    values = _read_record(reader, _POLICY[reader.version])
    return OldScalars(values | {"is_sampling": bool(values["sampling"])})


def read_status_and_cells(reader: Reader, policy: OldScalars) -> tuple[OldScalars, Cells]:
    values = policy.values | _read_record(reader, _STATUS[reader.version])
    if reader.version == 2:
        values["survey_phase"] = int(_phase(values))
        return OldScalars(values), read_cells(reader, values["count"], _COLUMNS[2])
    cells = read_cells(reader, values["count"], _COLUMNS[1])
    for kind in _DROPPED_FROM_FORMAT_1:
        reader.view(kind, values["count"])
    return OldScalars(values), cells


def _phase(values: dict[str, Any]) -> Phase:
    for flag, phase in (("dormant", Phase.DORMANT), ("overdue", Phase.URGENT), ("settling", Phase.SETTLING)):
        if values[flag]:
            return phase
    is_refilling = values["sampled_points"] > values["surveyed_points"] >= values["changed_points"]
    return Phase.REFILLING if is_refilling else Phase.WAITING
