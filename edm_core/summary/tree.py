"""The DP-Tree: every active cell depends on its nearest denser active cell (paper, section 4.2).

A summary with a sample finds its clusters in that, so it does not keep the tree up. Each of its active cells
is stored as a root, and the links are found when someone asks for them.

The passes run over whole blocks of cells. The spare cells in the last block are blank, and so inactive.
"""

import math

import numpy as np

from edm_core._numba.jit import inline, inner, kernel, replaceable
from edm_core._numba.lanes import WIDTH, first_lane, first_place, least, lesser, load, only, spread, store
from edm_core.arrays import NONE, Floats, Rows, Singles
from edm_core.spaces.space import Seeds, near_squares, seed_square
from edm_core.summary.cells import Cells, is_active, outweighs
from edm_core.summary.loop_state import LoopState

# Rounding in float32 must never make the triangle filter skip a cell that it should not.
SLACK = 1.001
TINY = 1e-15
# With more seeds than this to measure, one pass over all of them is quicker.
FEW = 6


@inline
def _denser(cells: Cells, start: int, cell: int) -> int:
    """A bit for each cell of a block that outweighs `cell`, or is that cell."""
    weights, weight = load(cells.weight, start), cells.weight[cell]
    older = (1 << min(max(cell + 1 - start, 0), WIDTH)) - 1
    return int((weights > weight) | ((weights == weight) & older))


@inline
def _keep_denser(cells: Cells, count: int, cell: int, squares: Singles) -> float:
    """Make the squares of all but the denser active cells infinite, and return the least."""
    squares[cell] = math.inf
    smallest = spread(math.inf)
    for start in range(0, count, WIDTH):
        eligible = only(_denser(cells, start, cell) & (load(cells.delta, start) >= 0), load(squares, start))
        store(squares, start, eligible)
        smallest = lesser(eligible, smallest)
    return float(least(smallest))


@inner
def find_parent(cells: Cells, seeds: Seeds, count: int, cell: int, squares: Singles) -> None:
    reach = max(cells.delta[cell], 0.0) ** 2
    while True:
        floor = near_squares(seeds, count, cell, reach, squares)
        square = _keep_denser(cells, count, cell, squares)
        if square < floor or square == math.inf:
            break
        reach = 4.0 * floor
    cells.parent[cell] = first_place(squares, count, square) if square < math.inf else NONE
    cells.delta[cell] = math.sqrt(np.float64(square))


@inline
def offer_parent(cells: Cells, child: int, cell: int, square: float) -> None:
    distance = math.sqrt(np.float64(square))
    if distance < cells.delta[child] or (distance == cells.delta[child] and cell < cells.parent[child]):
        cells.parent[child] = cell
        cells.delta[child] = distance


@inline
def _candidates(cells: Cells, start: int, cell: int, lightest: float, reach: float, squares: Singles) -> int:
    """A bit for each cell of a block that may have to take `cell` as its parent."""
    deltas = load(cells.delta, start)
    bounds = (deltas + (reach + TINY)) * SLACK
    found = (deltas >= 0) & ~(load(squares, start) > bounds * bounds)
    if found:
        found &= (load(cells.weight, start) >= lightest) & ~_denser(cells, start, cell)
    return int(found)


@inner
def _offer_to_all(
    cells: Cells, state: LoopState, seeds: Seeds, cell: int, lightest: float, squares: Singles
) -> None:
    # Most links are little longer than the radius, so a floor beyond that rules most cells out.
    floor = near_squares(seeds, state.counts.used, cell, (2.0 * state.lengths.radius) ** 2, squares)
    for start in range(0, state.counts.used, WIDTH):
        found = _candidates(cells, start, cell, lightest, 0.0, squares)
        while found:
            other = start + first_lane(found)
            found &= found - 1
            square = squares[other] if squares[other] < floor else seed_square(seeds, cell, other)
            offer_parent(cells, other, cell, square)


@replaceable
def lift(
    seeds: Seeds, cells: Cells, state: LoopState, cell: int, before: float, distance: float, squares: Singles
) -> None:
    """Repair the tree after a cell of weight `before` took a point at `distance`; -1 if it joins the tree.

    `squares` holds the point's squared distances to all seeds, and is overwritten.
    """
    count = state.counts.used
    # Theorem 1: only a cell that has just been overtaken can get a new parent.
    lightest = before if state.limits.density_filter else -1.0
    # Theorem 2: and only if it is near enough to the point.
    reach = distance if state.limits.triangle_filter else math.inf
    measured = 0
    for start in range(0, count, WIDTH):
        found = _candidates(cells, start, cell, lightest, reach, squares)
        while found and measured <= FEW:
            other = start + first_lane(found)
            found &= found - 1
            measured += 1
            offer_parent(cells, other, cell, seed_square(seeds, cell, other))
        if measured > FEW:
            _offer_to_all(cells, state, seeds, cell, lightest, squares)
            break
    parent = cells.parent[cell]
    if before < 0 or (parent != NONE and outweighs(cells.weight[cell], cell, cells.weight[parent], parent)):
        find_parent(cells, seeds, count, cell, squares)


@kernel
def relink(cells: Cells, seeds: Seeds, count: int, squares: Singles) -> None:
    """Find every active cell's parent afresh."""
    for cell in range(count):
        if is_active(cells, cell):
            find_parent(cells, seeds, count, cell, squares)


@kernel
def unlink(deltas: Floats, parents: Rows) -> None:
    """Make a root of every active cell."""
    for cell in range(len(deltas)):
        deltas[cell], parents[cell] = math.inf if deltas[cell] >= 0 else deltas[cell], NONE


def longest_inner_link(cells: Cells, radius: float) -> float:
    """The longest link between two cells of one label, or the radius if that is longer."""
    within = (cells.parent != NONE) & (cells.label != NONE) & (cells.label == cells.label[cells.parent])
    return float(cells.delta[within].max(initial=radius))
