"""A batch of parsed records, held by column."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

NO_RANK = np.iinfo(np.int64).max
NO_ID = b"null"

Item = TypeVar("Item")


@dataclass(slots=True)
class Points:
    """Records of one width. No text or raw record holds a NUL, which separates them when packed.

    A missing value is NaN.
    """

    times: NDArray[np.int64]  # epoch milliseconds, or row numbers
    positions: NDArray[np.int64]  # row of the input or Kafka offset; -1 where unknown
    ranks: NDArray[np.int64]  # the id's value if it is 1 to 18 digits, quoted or not; else NO_RANK
    ids: list[bytes]  # JSON literals, ready to be written out
    values: NDArray[Any]  # float64, n by width; or, for text, n objects of str
    raws: list[bytes]  # the records as they came; b"" where the parsed fields tell all
    # JSON arrays: the names of a record's features where its own keys decide them, or b""; its categories.
    keys: list[bytes] | None = None
    categories: list[bytes] | None = None
    captions: list[bytes] | None = None  # the texts that come beside vectors, in UTF-8
    sources: list[bytes] | None = None  # the partitions or files, in UTF-8

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def width(self) -> int:
        """The number of features, or 0 for text."""
        return int(self.values.shape[1]) if self.values.ndim == 2 else 0

    @property
    def texts(self) -> list[str] | None:
        """The captions, as a model takes them."""
        return list(map(bytes.decode, self.captions)) if self.captions else None

    def slice(self, start: int, stop: int) -> Points:
        if start == 0 and stop >= len(self):
            return self
        rows = slice(start, stop)
        return Points(
            self.times[rows],
            self.positions[rows],
            self.ranks[rows],
            self.ids[rows],
            self.values[rows],
            self.raws[rows],
            self.keys and self.keys[rows],
            self.categories and self.categories[rows],
            self.captions and self.captions[rows],
            self.sources and self.sources[rows],
        )

    def take(self, rows: NDArray[np.intp]) -> Points:
        listed = rows.tolist()
        return Points(
            self.times[rows],
            self.positions[rows],
            self.ranks[rows],
            _pick(self.ids, listed),
            self.values[rows],
            _pick(self.raws, listed),
            self.keys and _pick(self.keys, listed),
            self.categories and _pick(self.categories, listed),
            self.captions and _pick(self.captions, listed),
            self.sources and _pick(self.sources, listed),
        )

    @staticmethod
    def concatenate(parts: Sequence[Points]) -> Points:
        if len(parts) == 1:
            return parts[0]
        return Points(
            np.concatenate([part.times for part in parts]),
            np.concatenate([part.positions for part in parts]),
            np.concatenate([part.ranks for part in parts]),
            list(chain.from_iterable(part.ids for part in parts)),
            np.concatenate([part.values for part in parts]),
            list(chain.from_iterable(part.raws for part in parts)),
            _joined(parts, [part.keys for part in parts]),
            _joined(parts, [part.categories for part in parts]),
            _joined(parts, [part.captions for part in parts]),
            _joined(parts, [part.sources for part in parts]),
        )

    def in_order(self) -> Points:
        """By time, then id (numbers by value, before text), then content."""
        times = self.times
        if len(times) < 2 or not np.count_nonzero(is_unsure := times[1:] <= times[:-1]):
            return self
        is_tied = times[1:] == times[:-1]
        if not np.count_nonzero(is_unsure & ~(is_tied & (self.ranks[1:] > self.ranks[:-1]))):
            return self
        order = np.lexsort((self.ranks, times))
        times, ranks = times[order], self.ranks[order]
        tied = (times[1:] == times[:-1]) & (ranks[1:] == ranks[:-1])
        if tied.any():
            edges = np.flatnonzero(np.diff(tied, prepend=False, append=False)).tolist()
            for first, last in zip(edges[::2], edges[1::2], strict=True):
                order[first : last + 1] = sorted(order[first : last + 1].tolist(), key=self.tie_breaker)
        return self.take(order)

    def tie_breaker(self, row: int) -> tuple[bytes, int, bytes, bytes]:
        value = self.values[row]
        content = value.encode() if isinstance(value, str) else value.tobytes()
        content += b"".join(column[row] for column in (self.keys, self.categories, self.captions) if column)
        # Sorting by a hash first keeps simultaneous points from arriving as a sweep across the space.
        return self.ids[row].strip(b'"'), zlib.crc32(content), content, self.ids[row]


def _pick(items: list[Item], rows: list[int]) -> list[Item]:
    return list(map(items.__getitem__, rows))


def _joined(parts: Sequence[Points], columns: list[list[bytes] | None]) -> list[bytes] | None:
    if not any(columns):
        return None
    return list(
        chain.from_iterable(column or [b""] * len(part) for part, column in zip(parts, columns, strict=True))
    )
