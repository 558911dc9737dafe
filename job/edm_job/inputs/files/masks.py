"""Flags for the cells of an Arrow column, in numpy.

They cross as buffers because Arrow's own conversions import pandas, which takes longer than a small run.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray


def matches(cells: pa.Array, pattern: str) -> NDArray[np.bool_]:
    """False for null."""
    flags = pc.match_substring_regex(cells, pattern)
    if not len(flags):
        return np.zeros(0, bool)
    bits = pc.and_kleene(flags, flags.is_valid()).cast(pa.uint8())
    return np.frombuffer(bits.buffers()[1], bool, len(bits), bits.offset).copy()


def kept(cells: pa.Array, flags: NDArray[np.bool_]) -> pa.Array:
    bits = pa.py_buffer(np.packbits(flags, bitorder="little"))
    return cells if flags.all() else cells.filter(pa.Array.from_buffers(pa.bool_(), len(flags), [None, bits]))
