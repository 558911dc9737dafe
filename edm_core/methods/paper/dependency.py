"""Two dependencies that the paper leaves open: the root's, and that of a point which is in no cell."""

import math

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Ints, Singles
from edm_core.spaces.space import Points, Seeds, nearest_seed, seed_squares
from edm_core.summary.cells import Cells, is_active
from edm_core.summary.summary import Summary


def root_delta(summary: Summary) -> float:
    """The distance to the farthest active cell, as in Rodriguez and Laio's decision graph."""
    if not summary.space.width:
        return 1.0  # no two texts are farther apart
    return _farthest_from_root(summary.cells, summary.count, summary.space.seeds, summary.squares)


@kernel
def _farthest_from_root(cells: Cells, count: int, seeds: Seeds, squares: Singles) -> float:
    most = 0.0
    for root in range(count):
        if is_active(cells, root) and cells.parent[root] == NONE:
            seed_squares(seeds, count, root, squares)
            for cell in range(count):
                if is_active(cells, cell):
                    most = max(most, squares[cell])
    return math.sqrt(most)


@kernel
def label_dependents(
    cells: Cells, count: int, seeds: Seeds, squares: Singles, points: Points, reach: float, labels: Ints
) -> None:
    """Give each point that has no label that of the nearest active cell within reach."""
    for row in range(len(labels)):
        if labels[row] == NONE:
            nearest_seed(seeds, count, points, row, squares)
            least = reach * reach
            for cell in range(count):
                if squares[cell] < least and is_active(cells, cell):
                    labels[row], least = cells.label[cell], squares[cell]
