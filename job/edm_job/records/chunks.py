"""Pack records into one chunk of bytes per tenant, since each crossing into Python is costly.

Chunks wait in checkpoints and savepoints, so the layout is versioned. After the header, a chunk of points
holds times, positions and ranks (int64), the features (float64), and then ids, raw records and texts, parted
by NULs. Keys, categories, captions and sources follow if the header's flags say so. Keys or a source that all
share stand once. jvm/Merging.java joins such chunks.
A chunk of rejections holds their JSON lines. One of a control record, which jvm/Controls.java makes,
holds its source, a NUL and the record, and has its position in place of the oldest time.
"""

import json
import struct
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edm_job.records.batch import Batch, Records
from edm_job.records.points import Points

NO_TENANT = ""  # the key of rejected records whose tenant is unknown
LATEST_TIME = 2**53  # far past any date or row number, and exact as a float

_VERSION = 1
_POINTS, _REJECTIONS, _CONTROL = 0, 1, 2
_HEADER = struct.Struct("<HHIIIq")  # version, kind, count, width, flags, oldest time
_HAS_KEYS, _SHARES_KEYS, _HAS_CATEGORIES, _HAS_CAPTIONS, _HAS_SOURCES, _SHARES_SOURCE = 1, 2, 4, 8, 16, 32


class ControlMessage(NamedTuple):
    raw: bytes
    position: int
    source: str


def pack(batch: Batch) -> Iterator[tuple[str, bytes]]:
    """Yield (tenant, chunk) pairs, never more of them than the batch has records."""
    for records in batch.records:
        yield from _pack_each_tenant(records)
    rejected = defaultdict(list)
    for rejection in batch.rejections:
        rejected[rejection.tenant or NO_TENANT].append(rejection.to_json())
    for tenant, lines in rejected.items():
        yield tenant, _HEADER.pack(_VERSION, _REJECTIONS, len(lines), 0, 0, 0) + b"\n".join(lines)


def by_tenant(records: Records) -> Iterator[tuple[str, Points]]:
    points, spans = _sorted_by_tenant(records)
    return ((tenant, points.slice(start, stop)) for tenant, start, stop in spans)


def pack_points(points: Points) -> bytes:
    return _Packer(points).pack(0, len(points), points.times.min())


def _sorted_by_tenant(records: Records) -> tuple[Points, list[tuple[str, int, int]]]:
    """The points, and the rows at which each tenant's start and stop."""
    stops = np.bincount(records.tenant_codes, minlength=len(records.tenant_names)).cumsum().tolist()
    points = records.points
    if len(stops) > 1:
        points = points.take(np.argsort(records.tenant_codes, kind="stable"))
    spans = zip(records.tenant_names, [0, *stops], stops, strict=False)
    return points, [span for span in spans if span[1] < span[2]]


def _pack_each_tenant(records: Records) -> Iterator[tuple[str, bytes]]:
    points, spans = _sorted_by_tenant(records)
    oldest = np.minimum.reduceat(points.times, [start for _, start, _ in spans]).tolist() if spans else []
    pack = _Packer(points).pack
    return (
        (tenant, pack(start, stop, time)) for (tenant, start, stop), time in zip(spans, oldest, strict=True)
    )


class _Packer:
    """Does once what the chunks of one run of points have in common, since many hold only a point or two."""

    def __init__(self, points: Points) -> None:
        self._width = width = points.width
        self._times, self._positions = points.times.tobytes(), points.positions.tobytes()
        self._ranks, self._values = points.ranks.tobytes(), points.values.tobytes() if width else b""
        self._ids, self._raws, self._keys, self._sources = (
            points.ids,
            points.raws,
            points.keys,
            points.sources,
        )
        self._texts = None if width else [text.encode() for text in points.values]
        self._others = [column for column in (points.categories, points.captions) if column]
        self._flags = _HAS_CATEGORIES * bool(points.categories) + _HAS_CAPTIONS * bool(points.captions)
        self._flags += _HAS_KEYS * bool(points.keys) + _HAS_SOURCES * bool(points.sources)

    def pack(self, start: int, stop: int, oldest: int) -> bytes:
        rows, count, flags = slice(start, stop), stop - start, self._flags
        strings = self._ids[rows] + self._raws[rows]
        if self._texts:
            strings += self._texts[rows]
        if self._keys:
            flags += _SHARES_KEYS * _add_once_if_shared(self._keys[rows], strings)
        for column in self._others:
            strings += column[rows]
        if self._sources:
            flags += _SHARES_SOURCE * _add_once_if_shared(self._sources[rows], strings)
        numbers, width = slice(8 * start, 8 * stop), self._width
        return b"".join(
            (
                _HEADER.pack(_VERSION, _POINTS, count, width, flags, oldest),
                self._times[numbers],
                self._positions[numbers],
                self._ranks[numbers],
                self._values[8 * width * start : 8 * width * stop],
                b"\0".join(strings),
            )
        )


def _add_once_if_shared(column: list[bytes], strings: list[bytes]) -> bool:
    is_shared = column.count(column[0]) == len(column)
    strings += column[:1] if is_shared else column
    return is_shared


def rejected_lines(chunk: bytes) -> list[bytes]:
    """The JSON lines of a chunk of rejections; none for a chunk of points."""
    return chunk[_HEADER.size :].split(b"\n") if _header(chunk)[1] == _REJECTIONS else []


def control_message(chunk: bytes) -> ControlMessage | None:
    _, kind, *_, position = _header(chunk)
    if kind != _CONTROL:
        return None
    source, _, raw = chunk[_HEADER.size :].partition(b"\0")
    return ControlMessage(raw, position, source.decode(errors="replace"))


def count_and_oldest(chunk: bytes) -> tuple[int, int]:
    _, _, count, *_, oldest = _header(chunk)
    return count, oldest


def times_of(chunk: bytes) -> NDArray[np.int64]:
    return np.frombuffer(chunk, np.int64, _header(chunk)[2], _HEADER.size)


def last_times(chunk: bytes) -> dict[bytes, int]:
    """The time of the last point from each source."""
    _, _, count, _, flags, _ = _header(chunk)
    if not flags & _HAS_SOURCES:
        return {}
    count = 1 if flags & _SHARES_SOURCE else count
    return dict(zip(chunk.rsplit(b"\0", count)[1:], times_of(chunk)[-count:].tolist(), strict=True))


def index_of(chunk: bytes) -> bytes:
    """The times and then the positions of its points."""
    return chunk[_HEADER.size : _HEADER.size + 16 * _header(chunk)[2]]


def check_points(chunk: bytes) -> None:
    """Raise a ValueError unless format 1 could have stored these bytes, which have no checksum."""
    if len(chunk) < _HEADER.size:
        raise ValueError("it is cut short")
    _, _, count, width, flags, _ = _header(chunk)
    if flags:
        raise ValueError("it has flags")
    if not 0 < 8 * count * (3 + width) <= len(chunk):
        raise ValueError("its size does not fit its points")
    points = unpack_points(chunk)
    if not len(points.ids) == len(points.raws) == len(points.values) == count or pack_points(points) != chunk:
        raise ValueError("its parts do not add up")
    if points.times.min() < -LATEST_TIME or points.times.max() > LATEST_TIME:
        raise ValueError("a time is impossible")
    ids = b",".join(points.ids)
    if b"\n" in ids or len(json.loads(f"[{ids.decode()}]", parse_int=str, parse_constant=int)) != count:
        raise ValueError("an id is not JSON")


def unpack_points(chunk: bytes) -> Points:
    _, _, count, width, flags, _ = _header(chunk)
    integers = np.frombuffer(chunk, np.int64, 3 * count, _HEADER.size)
    offset = _HEADER.size + integers.nbytes
    strings = chunk[offset + 8 * count * width :].split(b"\0")
    sources = None
    if flags & _SHARES_SOURCE:
        sources = [strings.pop()] * count
    elif flags & _HAS_SOURCES:
        sources, strings = strings[-count:], strings[:-count]
    if width:
        values = np.frombuffer(chunk, np.float64, count * width, offset).reshape(count, width)
    else:
        values = np.array([text.decode() for text in strings[2 * count :]], dtype=object)
    times, positions, ranks = integers[:count], integers[count : 2 * count], integers[2 * count :]
    keys = None
    if flags & _HAS_KEYS:
        keys = [strings[2 * count]] * count if flags & _SHARES_KEYS else strings[2 * count : 3 * count]
    captions = strings[-count:] if flags & _HAS_CAPTIONS else None
    end = len(strings) - len(captions or ())
    categories = strings[end - count : end] if flags & _HAS_CATEGORIES else None
    return Points(
        times,
        positions,
        ranks,
        strings[:count],
        values,
        strings[count : 2 * count],
        keys,
        categories,
        captions,
        sources,
    )


def _header(chunk: bytes) -> tuple[int, ...]:
    header = _HEADER.unpack_from(chunk)
    if header[0] != _VERSION:
        raise ValueError(f"a chunk is in format {header[0]}, which this edmstream cannot read")
    return header
