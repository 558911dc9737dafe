"""The cut of the DP-Tree into maximal strongly dependent subtrees."""

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Rows
from edm_core.summary.cells import Cells, is_active


@kernel
def cut_tree(cells: Cells, tau: float, groups: Rows) -> int:
    """Number the subtrees left by cutting links longer than tau, and give each cell its number, or NONE."""
    count = 0
    for cell in range(len(groups)):
        groups[cell] = NONE
        if is_active(cells, cell) and (cells.parent[cell] == NONE or cells.delta[cell] > tau):
            groups[cell] = count
            count += 1
    for cell in range(len(groups)):
        if is_active(cells, cell):
            known = cell
            while groups[known] == NONE:
                known = cells.parent[known]
            step = cell
            while step != known:
                groups[step] = groups[known]
                step = cells.parent[step]
    return count
