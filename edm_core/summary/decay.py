"""The passing of time: decay, the return of cells to the reservoir, and recycling (sections 4.3, 4.4)."""

import math

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Rows
from edm_core.summary.cells import EVICTED, CellCounts, Cells, deactivate_lighter, is_active, keep_cells
from edm_core.summary.clock import StreamClock, move_to
from edm_core.summary.rules import Limits, threshold


@kernel
def fade(cells: Cells, counts: CellCounts, clock: StreamClock, limits: Limits, time: float) -> None:
    """Move to a tick, and send the cells that have grown too light back to the reservoir."""
    move_to(clock, cells.weight, time)
    deactivate_lighter(cells, counts, (1 - limits.slack) * threshold(limits, clock))


@kernel
def recycle(
    cells: Cells, counts: CellCounts, clock: StreamClock, limits: Limits, homes: Rows, kept: Rows, moves: Rows
) -> int:
    """Drop cells, mend the links and the sample's `homes`, and return the number of cells that stay.

    An inactive cell goes once it has been silent for as long as the threshold takes to decay to one point,
    unless it labels a point of the sample, or one that was counted in its place. `kept` has a place for each
    cell, for the old rows of those that stay. `moves` gets each one's new row; its last place serves NONE.
    """
    for cell in range(len(moves)):
        moves[cell] = NONE
    for home in homes:
        if home != NONE:
            moves[home] = home
    patience = clock.half_life * math.log2(max(threshold(limits, clock) / clock.unit, 2.0))
    count = 0
    for cell in range(len(kept)):
        silent = clock.now - cells.seen[cell] >= patience
        counted = moves[cell] != NONE or cells.recent[cell] > 0 or cells.usual[cell] > 0
        needed = cells.cluster[cell] != NONE or (counted and cells.label[cell] != NONE)
        moves[cell] = NONE
        if is_active(cells, cell) or (needed and cells.seen[cell] != EVICTED) or not silent:
            kept[count], moves[cell] = cell, count
            count += 1
    if count < len(kept):
        for cell in range(len(kept)):
            cells.parent[cell] = moves[cells.parent[cell]]
        for row in range(len(homes)):
            homes[row] = moves[homes[row]]
        keep_cells(cells, counts, kept, count)
    return count
