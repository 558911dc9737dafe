"""How two partitions of the same cells overlap."""

import numpy as np

from edm_core._numba.jit import compiled
from edm_core.arrays import NONE, Floats, Ints, Rows


@compiled
def main_overlaps(sides: Rows, count: int, others: Rows, other_count: int, weights: Floats) -> Ints:
    """For each group of one grouping, the group of the other that holds most of its weight, or NONE."""
    first, following = np.empty(count, np.int64), np.empty(len(sides), np.int64)
    mains, shared = np.empty(count, np.int64), np.empty(other_count)
    for side in range(count):
        first[side] = mains[side] = NONE
    for cell in range(len(sides)):
        if sides[cell] != NONE and others[cell] != NONE:
            following[cell], first[sides[cell]] = first[sides[cell]], cell
            shared[others[cell]] = 0
    for side in range(count):
        cell = first[side]
        while cell != NONE:
            shared[others[cell]] += weights[cell]
            if mains[side] == NONE or shared[others[cell]] > shared[mains[side]]:
                mains[side] = others[cell]
            cell = following[cell]
        cell = first[side]
        while cell != NONE:
            shared[others[cell]] = 0
            cell = following[cell]
    return mains
