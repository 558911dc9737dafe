"""Checks of a restored summary, so that compiled code never runs on impossible values."""

import math

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Record
from edm_core.state import require
from edm_core.summary.cells import INACTIVE, LATEST, NO_REACH, STRAYS_FOR_A_TICK, Cells, is_active, outweighs
from edm_core.summary.decay import RESCALE_AT, exponent_at


def check_cells(cells: Cells, status: Record) -> None:
    require(_is_sound_status(status), "its clock or its limits are impossible")
    require(_is_sound_tree(cells, status), "its cells do not form a tree")
    require(_has_sound_measures(cells, status), "what it has measured of its cells is impossible")


@kernel
def _is_sound_status(status: Record) -> bool:
    half_life = status["half_life"]
    return bool(
        (abs(status["origin"]) <= LATEST)
        & (0 <= status["epoch"] <= status["now"] <= status["clock"] < status["tick_time"])
        & (status["clock"] <= 2 * LATEST)
        & (0 < half_life < 1e200)
        & (half_life / 1e3 <= status["tick_interval"] <= half_life * 1e3)
        & (0 <= status["phase"] <= exponent_at(status, status["now"]) <= RESCALE_AT)
        & (1 <= status["unit"] <= 2.0**RESCALE_AT)
        & (0 <= status["total"] < 1e60)
        & (0 <= status["radius"] < math.inf)
        & (status["tau"] >= 0)
        & (0 <= status["beta"] < 1)
        & (0 <= status["slack"] < 0.99)
        & (0 < status["floor"] < 1e6)
        & (0 <= status["points"] < 2**62)
        & (0 <= status["evicted"] < 2**62)
        & (8 <= status["max_cells"] < 2**31)
    )


@kernel
def _is_sound_tree(cells: Cells, status: Record) -> bool:
    """Every link leads to a denser active cell, so following links ends, and stays within the arrays."""
    active = 0
    for cell in range(status["count"]):
        weight, parent = cells.weight[cell], cells.parent[cell]
        if not (0 <= weight < 1e60 and cells.seen[cell] <= status["now"]):
            return False
        active += is_active(cells, cell)
        if parent == NONE:
            if cells.delta[cell] != INACTIVE and cells.delta[cell] != math.inf:
                return False
        elif not (
            0 <= parent < status["count"]
            and 0 <= cells.delta[cell] < 1e30
            and is_active(cells, parent)
            and outweighs(cells.weight[parent], parent, weight, cell)
        ):
            return False
    return bool(active == status["active"])


@kernel
def _has_sound_measures(cells: Cells, status: Record) -> bool:
    sound = (status["radius"] > 0) & (status["reach"] >= 0) & (status["points"] > 0)
    sound &= (0 <= status["latest"] <= status["now"]) & (0 <= status["longest_gap"] <= status["now"])
    sound &= (0 <= status["strays"] < STRAYS_FOR_A_TICK) & (0 <= status["stray_allowance"] <= 1)
    sound &= (0 <= status["outliers"] <= status["points"]) & (0 <= status["own_radii"] < 10)
    for cell in range(status["count"]):
        sound &= NO_REACH <= cells.reach[cell] < math.inf
    return bool(sound)
