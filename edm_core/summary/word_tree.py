"""The DP-Tree of texts, whose index lists the only cells that a repair can touch."""

import math

from edm_core._numba.jit import implements
from edm_core.arrays import NONE, Singles
from edm_core.spaces.words.seeds import TextSeeds, find_neighbours, jaccard_square, seed_size
from edm_core.summary.cells import Cells, is_active, outweighs
from edm_core.summary.loop_state import LoopState
from edm_core.summary.tree import lift, offer_parent


@implements(lift, TextSeeds)
def _lift(
    seeds: TextSeeds,
    cells: Cells,
    state: LoopState,
    cell: int,
    before: float,
    distance: float,
    squares: Singles,
) -> None:
    """Cells with no word in common are never linked, so the tree is a forest, and repairs are local."""
    weight, parent = cells.weight[cell], cells.parent[cell]
    orphaned = before < 0 or (parent != NONE and outweighs(weight, cell, cells.weight[parent], parent))
    if orphaned:
        cells.parent[cell], cells.delta[cell] = NONE, math.inf
    lightest = before if state.limits.density_filter else -1.0
    for hit in range(find_neighbours(seeds, cell)):
        other = seeds.hits[hit]
        shared, its_weight = seeds.shared[other], cells.weight[other]
        seeds.shared[other] = 0
        lighter = outweighs(weight, cell, its_weight, other)
        affected = (its_weight >= lightest) if lighter else orphaned
        if affected & is_active(cells, other) & (other != cell):
            square = jaccard_square(shared, seed_size(seeds, cell) + seed_size(seeds, other))
            if lighter:
                offer_parent(cells, other, cell, square)
            else:
                offer_parent(cells, cell, other, square)
