"""The binary state format: a checked header, then a row of sections that are each one array's bytes.

All is little-endian, and nothing is pickled. After the header comes each section's length, in 4 bytes.
`storage` gives the order. Readers check every length and index before compiled code sees it.
"""

import struct
import zlib
from collections.abc import Sequence
from itertools import accumulate, islice, pairwise

import numpy as np
from numpy.typing import DTypeLike

from edm_core.arrays import Array

MAGIC = b"EDMS"
# Format 2 lacks the features' spreads, the memory and the monitor, and its default scale is "none".
# Format 1 also lacks the schema and the sample. `old_formats` has the other differences of both.
VERSION = 3
_HEADER = struct.Struct("<4sHHI")  # magic, version, number of sections, CRC-32 of all that follows

Section = Array | bytes


class StateError(ValueError):
    """The bytes are damaged, or are not a model that this version can read."""


def damage(fault: str) -> StateError:
    return StateError(f"damaged model state: {fault}")


def require(condition: object, fault: str) -> None:
    if not condition:
        raise damage(fault)


def pack(sections: Sequence[Section]) -> bytes:
    parts = [section if type(section) is bytes else section.tobytes() for section in sections]  # type: ignore[union-attr]
    body = b"".join([struct.pack(f"<{len(parts)}I", *map(len, parts)), *parts])
    return _HEADER.pack(MAGIC, VERSION, len(parts), zlib.crc32(body)) + body


class Reader:
    """Hands back the sections in the order in which they were packed.

    A job loads a model for as little as one point, so these methods make no call that they can spare.
    """

    def __init__(self, data: bytes) -> None:
        if len(data) < _HEADER.size or data[:4] != MAGIC:
            raise StateError("these bytes are not an EDMStream model")
        _, self.version, count, checksum = _HEADER.unpack_from(data)
        if not 1 <= self.version <= VERSION:
            raise StateError(
                f"the model state has format {self.version}; this release reads formats 1 to {VERSION}"
            )
        self._data, first = bytes(data), _HEADER.size + 4 * count
        require(zlib.crc32(memoryview(data)[_HEADER.size :]) == checksum, "the checksum does not match")
        require(first <= len(data), "it is cut short")
        sizes = struct.unpack_from(f"<{count}I", data, _HEADER.size)
        require(first + sum(sizes) == len(data), "its sections do not add up")
        self._bounds = pairwise(accumulate(sizes, initial=first))

    def raw(self) -> bytes:
        for start, stop in self._bounds:
            return self._data[start:stop]
        raise damage("a section is missing")

    def several(self, count: int) -> list[bytes]:
        """So many sections, or as many as are left."""
        data = self._data
        return [data[start:stop] for start, stop in islice(self._bounds, count)]

    def array(self, dtype: DTypeLike, *shape: int, copy: bool = True) -> Array:
        """With no shape, it is a row of any length. Only a copy is aligned, as compiled code needs it."""
        for start, stop in self._bounds:
            try:
                array: Array = np.ndarray(
                    shape or (stop - start) // np.dtype(dtype).itemsize, dtype, self._data, start
                )
                if array.nbytes == stop - start:
                    return array.copy() if copy else array
            except (TypeError, ValueError, OverflowError):
                pass
            raise damage("a section has the wrong size")
        raise damage("a section is missing")

    def view(self, dtype: DTypeLike, *shape: int) -> Array:
        """The next section as a read-only array."""
        return self.array(dtype, *shape, copy=False)

    def finish(self) -> None:
        require(not any(self._bounds), "it has sections left over")
