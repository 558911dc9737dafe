"""Which of the clusters of the last review each new group of cells continues."""

import numpy as np

from edm_core._numba.jit import compiled, inner, kernel
from edm_core.arrays import NONE, Floats, Ints, Rows
from edm_core.summary.cells import Cells
from edm_core.summary.overlaps import main_overlaps

MOVED, ABSORBED, RELEASED = range(3)


@inner
def _add_up(groups: Rows, weights: Floats, totals: Floats) -> None:
    for group in range(len(totals)):
        totals[group] = 0
    for cell in range(len(groups)):
        if groups[cell] != NONE:
            totals[groups[cell]] += weights[cell]


@compiled
def match(cells: Cells, ids: Ints, new: Rows, count: int) -> tuple[Ints, Ints, Ints, int]:
    """Return each old cluster's successor, each new group's source, the old cluster whose id each group
    keeps, and how many of either are left unmatched.

    Through a merge or a split, the heavier side keeps the id.
    """
    old, old_count, weights = cells.cluster[: len(new)], len(ids), cells.weight
    successors = main_overlaps(old, old_count, new, count, weights)
    sources = main_overlaps(new, count, old, old_count, weights)
    old_weights, new_weights, keeps = np.empty(old_count), np.empty(count), np.empty(count, np.int64)
    _add_up(old, weights, old_weights)
    _add_up(new, weights, new_weights)
    for group in range(count):
        keeps[group] = NONE
    for cluster in range(old_count):
        successor = successors[cluster]
        if successor == NONE or sources[successor] == NONE:
            continue
        if keeps[successor] == NONE or old_weights[cluster] > old_weights[keeps[successor]]:
            keeps[successor] = cluster
    unmatched = old_count - count
    for group in range(count):
        source = sources[group]
        unmatched += 2 * (keeps[group] == NONE)
        if keeps[group] == NONE and source != NONE:
            successor = successors[source]
            alone = keeps[successor] == source and sources[successor] == source
            for cluster in range(old_count):
                alone &= cluster == source or successors[cluster] != successor
            if alone and new_weights[group] > new_weights[successor]:
                successors[source], keeps[group], keeps[successor] = group, source, NONE
    return successors, sources, keeps, unmatched


@kernel
def relabel(
    cells: Cells, groups: Rows, ids: Ints, successors: Ints, sources: Ints, keeps: Ints, touched: Ints
) -> tuple[int, int, int]:
    """Put the cells in their new clusters, and count the moves that no other event explains.

    Bit k of `touched` is set for each cluster with a move of kind k.
    """
    moved = absorbed = released = 0
    for cell in range(len(groups)):
        old, new = cells.cluster[cell], groups[cell]
        successor = NONE if old == NONE else successors[old]
        if old == NONE and new != NONE and sources[new] != NONE:
            absorbed += 1
            touched[new] |= 1 << ABSORBED
        elif successor != NONE and new == NONE:
            released += 1
            touched[successor] |= 1 << RELEASED
        elif successor != NONE and new != successor and (keeps[new] != NONE or sources[new] != old):
            moved += 1
            touched[new] |= 1 << MOVED
            touched[successor] |= 1 << MOVED
        cells.cluster[cell] = new
        cells.label[cell] = NONE if new == NONE else ids[new]
    return moved, absorbed, released
