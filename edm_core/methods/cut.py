"""The cut of the DP-Tree into maximal strongly dependent subtrees."""

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Rows, Singles
from edm_core.spaces.space import Seeds, seed_squares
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


@kernel
def label_reservoir(cells: Cells, count: int, reach: float, seeds: Seeds, squares: Singles) -> None:
    """A light cell takes the label of the nearest active one within reach, as a new point there would."""
    for cell in range(count):
        if not is_active(cells, cell):
            seed_squares(seeds, count, cell, squares)
            least = reach**2
            for other in range(count):
                if squares[other] < least and is_active(cells, other):
                    cells.label[cell], least = cells.label[other], squares[other]
