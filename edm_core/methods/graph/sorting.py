"""A stable sort by singles. NumPy sorts plain integers with vector instructions, twenty times as fast."""

import numpy as np

from edm_core._numba.jit import inline, kernel
from edm_core.arrays import Array, Ints, Singles

INDEX_BITS = 2**32 - 1


@inline
def sort_key(value: float, index: int) -> int:
    """An integer that rises with the value as a single, and then with the index, which is its low half."""
    bits = np.int64(np.float32(value).view(np.int32))
    return int((bits ^ (bits >> 31 & 0x7FFFFFFF)) << 32 | index)


def rising_order(values: Array) -> Ints:
    keys = np.empty(len(values), np.int64)
    _make_keys(np.ascontiguousarray(values, np.float32), keys)
    keys.sort()
    keys &= INDEX_BITS
    return keys


@kernel
def _make_keys(values: Singles, keys: Ints) -> None:
    for index in range(len(values)):
        keys[index] = sort_key(values[index], index)
