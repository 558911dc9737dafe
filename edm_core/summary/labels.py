"""The cluster id that a point is given between two reviews."""

from edm_core._numba.jit import inline, replaceable
from edm_core.arrays import NONE
from edm_core.spaces.space import Points, Seeds
from edm_core.summary.cells import LONGEST_REACH, Cells
from edm_core.summary.loop_state import LoopState
from edm_core.summary.rules import Lengths


@inline
def label_of(cells: Cells, lengths: Lengths, nearest: int, distance: float) -> int:
    """The label of a point at this distance from its nearest cell."""
    reach = cells.reach[nearest] if cells.reach[nearest] >= 0 else max(lengths.radius, lengths.reach)
    return int(cells.label[nearest]) if distance <= reach else NONE


@replaceable
def label_point(
    seeds: Seeds, cells: Cells, state: LoopState, points: Points, row: int, cell: int, distance: float
) -> int:
    """The label of a point whose nearest cell is `cell`. A space may look at the point itself."""
    return label_of(cells, state.lengths, cell, distance)


@replaceable
def label_learned(
    seeds: Seeds, cells: Cells, state: LoopState, points: Points, row: int, cell: int, distance: float
) -> int:
    """The same for a point that `cell` has just taken."""
    return label_of(cells, state.lengths, cell, distance)


@inline
def label_new_cell(cells: Cells, lengths: Lengths, cell: int, nearest: int, distance: float) -> None:
    """Label a cell whose seed lies at this distance from the nearest older cell (NONE if it is the first)."""
    cells.label[cell] = NONE if nearest == NONE else label_of(cells, lengths, nearest, distance)
    if nearest != NONE and cells.reach[nearest] >= 0:
        # A label that is handed on must not reach ever farther.
        left = max(cells.reach[nearest] - distance, lengths.radius)
        cells.reach[cell] = cells.reach[nearest] if lengths.own_radii > 0 else min(left, LONGEST_REACH)


@inline
def label_activated_cell(cells: Cells, lengths: Lengths, cell: int) -> None:
    """A cell that joins the tree close to its parent need not wait for the next review."""
    parent = cells.parent[cell]
    if parent != NONE and cells.reach[parent] < 0 and cells.delta[cell] <= lengths.tau:
        cells.label[cell] = cells.label[parent]
