"""One call on a tenant, as jvm/Visits.java packs it: a header, a note, and each chunk after its length."""

import struct
from typing import NamedTuple

import orjson

from edm_job.tenant.plan import Signature

_HEADER = struct.Struct("<qqBI")  # since, until, flags, and the note's length
_LENGTH = struct.Struct("<I")
_SAVE, _RESTORED = 1, 2


class Visit(NamedTuple):
    since: int  # the watermark that the chunks arrived under, at the latest
    until: int  # the watermark once they are delivered
    save: bool  # a checkpoint follows; if not, a later visit will say so
    announced: list[str]  # tenants that are about to be visited
    made_for: Signature | None  # if the chunks come from a checkpoint, in their stored form: their layout
    chunks: list[bytes]


def read_visit(data: bytes) -> Visit:
    since, until, flags, size = _HEADER.unpack_from(data)
    chunks, stop = [], _HEADER.size + size
    note = data[_HEADER.size : stop]
    while stop < len(data):
        start = stop + _LENGTH.size
        stop = start + _LENGTH.unpack_from(data, stop)[0]
        chunks.append(data[start:stop])
    made_for = orjson.loads(note) if flags & _RESTORED else None
    announced = note.decode().split("\0") if note and made_for is None else []
    return Visit(since, until, bool(flags & _SAVE), announced, made_for, chunks)
