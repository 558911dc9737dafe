"""A column of texts as stretches of one buffer, so that fields are read where they lie.

Arrow's columns must be copied together, and a call on one costs more than a small batch's work.
"""

from __future__ import annotations

import secrets
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from edm_core._numba.jit import compiled, inline

Bytes = NDArray[np.uint8]
Offsets = NDArray[np.int32]

_FEW = 8  # cells that are quicker to decode one by one
_HASH_SEED = secrets.randbits(62)  # so that no choice of names fills one chain of the table


class Cells(NamedTuple):
    """UTF-8 texts. An absent value is an empty one."""

    text: Bytes
    starts: Offsets
    ends: Offsets

    @staticmethod
    def of(column: pa.Array) -> Cells:
        column = column.cast(pa.string())
        _, offsets, data = (column := column.fill_null("") if column.null_count else column).buffers()
        edges = np.frombuffer(offsets or bytes(4), np.int32)[column.offset :][: len(column) + 1]
        return Cells(read_only(data or b""), edges[:-1].copy(), edges[1:].copy())

    @staticmethod
    def of_bytes(texts: Sequence[bytes]) -> Cells:
        edges = np.cumsum([0, *map(len, texts)]).astype(np.int32)
        return Cells(read_only(b"".join(texts)), edges[:-1], edges[1:])

    @property
    def size(self) -> int:
        return len(self.starts)

    def take(self, rows: NDArray[Any]) -> Cells:
        return Cells(self.text, self.starts[rows], self.ends[rows])

    def distinct(self) -> tuple[Cells, NDArray[np.int32]]:
        """The different texts in order of their first cells, and each cell's index among them."""
        starts, ends, codes = _distinct(*self, _HASH_SEED)
        return Cells(self.text, starts, ends), codes

    def check(self, longest: int) -> tuple[bool, bool]:
        """Whether any is empty, and whether all are short enough and free of NULs."""
        return _check(*self, longest)

    def to_bytes(self) -> list[bytes]:
        """For texts with no NUL."""
        return _joined(*self, 1).tobytes().split(b"\0")[:-1]

    def to_strings(self) -> list[str]:
        if (
            self.size > _FEW
            and len(texts := str(_joined(*self, 1).data, "utf-8").split("\0")) == self.size + 1
        ):
            return texts[:-1]
        text = self.text.data
        return [
            str(text[start:end], "utf-8")
            for start, end in zip(self.starts.tolist(), self.ends.tolist(), strict=True)
        ]

    def to_arrow(self) -> pa.Array:
        edges = np.concatenate([[0], np.cumsum(self.ends - self.starts)]).astype(np.int32)
        buffers = [None, pa.py_buffer(edges), pa.py_buffer(_joined(*self, 0))]
        return pa.Array.from_buffers(pa.string(), self.size, buffers)


def read_only(buffer: Any) -> Bytes:
    """Numba would otherwise compile once more for writable ones."""
    return np.frombuffer(memoryview(buffer).toreadonly(), np.uint8)


@inline
def _at(text: Bytes, index: int) -> int:
    # An unsigned index spares numba its test for one that counts from the end.
    return np.int64(text[np.uint64(index)])  # type: ignore[return-value]


@compiled
def _joined(text: Bytes, starts: Offsets, ends: Offsets, gap: int) -> Bytes:
    """The cells end to end, each followed by `gap` NULs."""
    size = gap * len(starts)
    for cell in range(len(starts)):
        size += ends[cell] - starts[cell]
    joined, written = np.zeros(size, np.uint8), 0
    for cell in range(len(starts)):
        for index in range(ends[cell] - starts[cell]):
            joined[np.uint64(written + index)] = _at(text, starts[cell] + index)
        written += ends[cell] - starts[cell] + gap
    return joined


@compiled
def _check(text: Bytes, starts: Offsets, ends: Offsets, longest: int) -> tuple[bool, bool]:
    has_empty, is_sound = False, True
    for cell in range(len(starts)):
        has_empty |= starts[cell] == ends[cell]
        is_sound &= ends[cell] - starts[cell] <= longest
        for index in range(starts[cell], ends[cell]):
            is_sound &= _at(text, index) != 0
    return has_empty, is_sound


@inline
def _are_equal(text: Bytes, start: int, end: int, other_start: int, other_end: int) -> bool:
    if end - start != other_end - other_start:
        return False
    difference = 0
    for index in range(end - start):
        difference |= _at(text, start + index) ^ _at(text, other_start + index)
    return difference == 0


@compiled
def _distinct(text: Bytes, starts: Offsets, ends: Offsets, seed: int) -> tuple[Offsets, Offsets, Offsets]:
    slots = 4
    while slots < 2 * len(starts):
        slots *= 2
    table, codes = np.zeros(slots, np.int32), np.empty(len(starts), np.int32)
    own_starts, own_ends, count = np.empty(len(starts), np.int32), np.empty(len(starts), np.int32), 0
    for cell in range(len(starts)):
        start, end = starts[cell], ends[cell]
        if cell and _are_equal(text, start, end, starts[cell - 1], ends[cell - 1]):
            codes[cell] = codes[cell - 1]
            continue
        mixed = np.uint64(seed)
        for index in range(start, end):
            mixed = (mixed ^ np.uint64(_at(text, index))) * np.uint64(0x9E3779B97F4A7C15)
        slot = np.int64(mixed >> np.uint64(33)) & (slots - 1)
        while table[slot] and not _are_equal(
            text, start, end, own_starts[table[slot] - 1], own_ends[table[slot] - 1]
        ):
            slot = (slot + 1) & (slots - 1)
        if not table[slot]:
            own_starts[count], own_ends[count], count = start, end, count + 1
            table[slot] = count
        codes[cell] = table[slot] - 1
    return own_starts[:count], own_ends[:count], codes
