"""Checks of a restored summary, so that compiled code never runs on impossible values."""

import math

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE
from edm_core.state import require
from edm_core.summary.cells import INACTIVE, NO_REACH, CellCounts, Cells, is_active, outweighs
from edm_core.summary.clock import StreamClock


def check_cells(cells: Cells, counts: CellCounts, clock: StreamClock) -> None:
    require(_is_sound_tree(cells, counts, clock), "its cells do not form a tree")


@kernel
def _is_sound_tree(cells: Cells, counts: CellCounts, clock: StreamClock) -> bool:
    """Every link leads to a denser active cell, so following links ends, and stays within the arrays."""
    active = 0
    for cell in range(counts.used):
        weight, parent = cells.weight[cell], cells.parent[cell]
        if not (
            0 <= weight < 1e60 and cells.seen[cell] <= clock.now and NO_REACH <= cells.reach[cell] < math.inf
        ):
            return False
        active += is_active(cells, cell)
        if parent == NONE:
            if cells.delta[cell] != INACTIVE and cells.delta[cell] != math.inf:
                return False
        elif not (
            0 <= parent < counts.used
            and 0 <= cells.delta[cell] < 1e30
            and is_active(cells, parent)
            and outweighs(cells.weight[parent], parent, weight, cell)
        ):
            return False
    return bool(active == counts.active)
