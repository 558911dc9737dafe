"""A batch of messages, as flink/jvm/Frames.java gathers them.

The bytes are the header's length, the header as JSON, one entry a message, and the messages end to end.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np
import orjson
import pyarrow as pa
from numpy.typing import NDArray

from edm_job.inputs.parsing.arrays import records_in

ENTRY = np.dtype([("position", "<i8"), ("source", "<i4"), ("length", "<i4")])
_MOST_RECORDS = 50_000  # parsed at once; arrays of tiny items would else fill the memory with rejections


@dataclass(slots=True)
class Status:
    """How the source stood when a frame was closed. Spans are milliseconds since the frame before."""

    lags: dict[str, int]  # this reader's partitions, each with the records that it has yet to read
    answered: int = 0  # the span for which the source is now known to have been reachable
    in_transaction: list[str] = field(default_factory=list)  # those whose lag is all uncommitted
    outage: bool = False
    unreachable: list[str] | None = None  # during an outage, the partitions whose leaders do not answer
    reached: int | None = None  # event time so far, even from before a restart
    peers: list[str | None] = field(default_factory=list)  # the other readers' latest reports


@dataclass(slots=True)
class Frame:
    status: Status
    messages: list[bytes]
    positions: NDArray[np.int64]
    source_codes: NDArray[np.int32]
    sources: list[str]  # partitions or files
    has_only_objects: bool = False  # as they came; so there is nothing to decode or to cut up

    def as_records(self, record_bytes: int) -> Iterator["Frame"]:
        """Frames with a row for each record. Those of an array share its position."""
        if self.has_only_objects or all(bound(self.messages).startswith(b"{") for bound in (min, max)):
            yield self
            return
        parts = [records_in(message, record_bytes) for message in self.messages]
        records = list(chain.from_iterable(parts))
        rows = np.repeat(np.arange(len(parts)), list(map(len, parts)))
        for start in range(0, len(records), _MOST_RECORDS):
            own = slice(start, start + _MOST_RECORDS)
            positions, codes = self.positions[rows[own]], self.source_codes[rows[own]]
            yield replace(self, messages=records[own], positions=positions, source_codes=codes)

    def without(self, rows: Iterable[int]) -> "Frame":
        kept = np.delete(np.arange(len(self.messages)), list(rows))
        messages = [self.messages[row] for row in kept]
        return replace(
            self, messages=messages, positions=self.positions[kept], source_codes=self.source_codes[kept]
        )


def read_frame(data: bytes) -> Frame:
    start = 4 + int.from_bytes(data[:4], "little")
    header = orjson.loads(data[4:start])
    count, sources = header.pop("count"), header.pop("sources")
    entries = np.frombuffer(data, ENTRY, count, start)
    offsets = np.zeros(count + 1, np.int64)
    np.cumsum(entries["length"], out=offsets[1:])
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data).slice(start + entries.nbytes)]
    messages = pa.Array.from_buffers(pa.large_binary(), count, buffers).to_numpy(zero_copy_only=False)
    positions, codes = entries["position"].astype(np.int64), entries["source"].astype(np.int32)
    text = np.frombuffer(data, np.uint8, offset=start + entries.nbytes)
    has_only_objects = bool(entries["length"].all() and (text[offsets[:-1]] == ord("{")).all())
    return Frame(Status(**header), messages.tolist(), positions, codes, sources, has_only_objects)
