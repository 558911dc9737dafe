"""A part that comes off a cluster must be seen twice in a row, so that a passing dent is no split."""

import numpy as np

from edm_core._numba.jit import compiled
from edm_core.arrays import NONE, Rows
from edm_core.summary.cells import Cells
from edm_core.summary.overlaps import main_overlaps

# This share of a part's weight must have been apart at the last survey, and have had points since: the
# trail of a moving cluster has had none.
SEEN_APART = 0.35


@compiled
def hold_back_splits(cells: Cells, clusters: int, groups: Rows, count: int) -> int:
    """Put each part that is seen for the first time back with its cluster. Return the number of groups."""
    old = cells.cluster[: len(groups)]
    heirs = main_overlaps(old, clusters, groups, count, cells.weight)
    sources = main_overlaps(groups, count, old, clusters, cells.weight)
    for heir in heirs:
        if heir != NONE:
            sources[heir] = NONE
    support, numbers = np.zeros(count), np.empty(count, np.int64)
    for cell in range(len(groups)):
        apart = groups[cell] != NONE and sources[groups[cell]] != NONE
        if apart:
            seen_again = cells.apart[cell] != 0 and cells.idle[cell] == 0
            support[groups[cell]] += cells.weight[cell] * (seen_again - SEEN_APART)
        cells.apart[cell] = apart
    kept = 0
    for group in range(count):
        numbers[group] = kept
        kept += support[group] >= 0
    for cell in range(len(groups)):
        group = groups[cell]
        if group != NONE and support[group] >= 0:
            groups[cell], cells.apart[cell] = numbers[group], 0
        elif group != NONE:
            groups[cell] = numbers[heirs[sources[group]]]
    return kept
