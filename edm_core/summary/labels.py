"""The cluster id that a point is given between two reviews."""

from edm_core._numba.jit import inline
from edm_core.arrays import NONE
from edm_core.summary.cells import LONGEST_REACH, Cells
from edm_core.summary.rules import Lengths


@inline
def label_of(cells: Cells, lengths: Lengths, nearest: int, distance: float) -> int:
    """The label of a point at this distance from its nearest cell."""
    reach = cells.reach[nearest] if cells.reach[nearest] >= 0 else max(lengths.radius, lengths.reach)
    return int(cells.label[nearest]) if distance <= reach else NONE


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
