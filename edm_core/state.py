"""The binary state format: a checked header, then a row of sections that are each one array's bytes.

All is little-endian, and nothing is pickled. After the header comes each section's length, in 4 bytes.
`storage` gives the order. Readers check every length and index before compiled code sees it.
"""

import struct
import zlib
from collections.abc import Sequence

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


def require(condition: object, fault: str) -> None:
    if not condition:
        raise StateError(f"damaged model state: {fault}")


def pack(sections: Sequence[Section]) -> bytes:
    parts = [section if isinstance(section, bytes) else section.tobytes() for section in sections]
    body = b"".join([struct.pack(f"<{len(parts)}I", *map(len, parts)), *parts])
    return _HEADER.pack(MAGIC, VERSION, len(parts), zlib.crc32(body)) + body


class Reader:
    """Hands back the sections in the order in which they were packed."""

    def __init__(self, data: bytes) -> None:
        if len(data) < _HEADER.size or data[:4] != MAGIC:
            raise StateError("these bytes are not an EDMStream model")
        _, self.version, count, checksum = _HEADER.unpack_from(data)
        if not 1 <= self.version <= VERSION:
            raise StateError(
                f"the model state has format {self.version}; this release reads formats 1 to {VERSION}"
            )
        self._data = memoryview(data)
        require(zlib.crc32(self._data[_HEADER.size :]) == checksum, "the checksum does not match")
        self._position = _HEADER.size + 4 * count
        require(self._position <= len(data), "it is cut short")
        self._sizes = list(struct.unpack_from(f"<{count}I", data, _HEADER.size))[::-1]
        require(self._position + sum(self._sizes) == len(data), "its sections do not add up")

    def raw(self) -> memoryview:
        require(self._sizes, "a section is missing")
        start = self._position
        self._position += self._sizes.pop()
        return self._data[start : self._position]

    def view(self, dtype: DTypeLike, length: int | None = None) -> Array:
        """The next section as a read-only array, perhaps unaligned: copy it before compiled code sees it."""
        section = self.raw()
        try:
            array = np.frombuffer(section, dtype)
        except ValueError:
            raise StateError("damaged model state: a section has the wrong size") from None
        require(length is None or len(array) == length, "a section has the wrong size")
        return array

    def array(self, dtype: DTypeLike, length: int | None = None) -> Array:
        return self.view(dtype, length).copy()

    def finish(self) -> None:
        require(not self._sizes, "it has sections left over")
