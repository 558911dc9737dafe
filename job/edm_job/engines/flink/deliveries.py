"""One tenant's chunks and visit, as jvm/Visits.java packs them for one call into Python.

The layout is a header, a note, and each chunk after its length.
"""

import struct
from typing import NamedTuple

import orjson

from edm_job.tenant.plan import Signature
from edm_job.tenant.save_entry import SaveEntry, split_by_lengths
from edm_job.tenant.visit import Signs, Visit

_HEADER = struct.Struct("<5qBI")  # the visit's times, flags, and the note's length
_SAVE, _RESTORED, _RESUMED = 1, 2, 64  # the other flags are signs
_SIGNS = [Signs(flags & ~(_SAVE | _RESTORED | _RESUMED)) for flags in range(2 * _RESUMED)]
_ONLY_RESTS = "-"


class Delivery(NamedTuple):
    visit: Visit
    save: bool  # a checkpoint follows; if not, a later delivery will say so
    announced: dict[str, bool]  # tenants whose deliveries come soon, and whether those are only AT_REST
    made_for: Signature | None  # if the chunks come from a checkpoint, in their stored form: their layout
    chunks: list[bytes]
    resumed: SaveEntry | None  # the tenant itself, before anything else of it


def read_delivery(data: bytes) -> Delivery:
    until, *clocks, flags, size = _HEADER.unpack_from(data)
    note, chunks = data[_HEADER.size : _HEADER.size + size], split_by_lengths(data, _HEADER.size + size)
    resumed = SaveEntry.from_bytes(chunks.pop()) if flags & _RESUMED else None
    made_for = orjson.loads(note) if flags & _RESTORED else None
    names = note.decode().split("\0") if note and made_for is None else ()
    announced = {name[1:]: name[0] == _ONLY_RESTS for name in names}
    visit = Visit(until, _SIGNS[flags], *clocks)
    return Delivery(visit, bool(flags & _SAVE), announced, made_for, chunks, resumed)
