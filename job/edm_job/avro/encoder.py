"""The lines of an output stream as messages in the wire format."""

import io
import re
import struct
from functools import lru_cache

import fastavro
import orjson

from edm_job.avro.registry import Refused, Registry
from edm_job.errors import RunError
from edm_job.outputs.schemas import avro_schema
from edm_job.outputs.shorten import KEPT_CHARACTERS, shorten

_NULL, _FIRST, _SECOND = b"\0", b"\2", b"\4"  # a union's branches
_ASSIGNMENT = re.compile(
    rb',"time":(-?\d+),"id":(?:(\d{1,18})|(.+)),"cluster":(\w+),(?:"origin":(\w+),)?'
    rb'"distance":([^,}]+)(?:,"score":([^,}]+))?(?:,("(?:causes|missing)":.*\]))?(,"late":true)?}'
)
_FLOAT = struct.Struct("<cf")
_LARGEST_FLOAT = 3.4e38
# An assignment's last two fields, which few points have.
_REMARKS = fastavro.parse_schema(
    avro_schema("assignments") | {"fields": avro_schema("assignments")["fields"][-2:]}
)
_FLAGS = [[bytes([late, truncated]) for truncated in (0, 1)] for late in (0, 1)]


class Encoder:
    def __init__(self, registry: Registry, stream: str, topic: str) -> None:
        schema = avro_schema(stream)
        try:
            id = registry.register(f"{topic}-value", orjson.dumps(schema).decode())
        except Refused as error:
            raise RunError(f"the schema of {stream} cannot be registered as {topic}-value: {error}") from None
        self._header, self._schema = b"\0" + id.to_bytes(4, "big"), fastavro.parse_schema(schema)
        self._is_assignments = stream == "assignments"

    def encode(self, tenant: str, lines: list[bytes], room: int) -> list[bytes]:
        if self._is_assignments:
            start, skipped = self._header + _string(tenant), len(b'{"tenant":' + orjson.dumps(tenant))
            return [start + _assignment(line[skipped:], room - len(start)) for line in lines]
        return [self._within(line, room) for line in lines]

    def _within(self, line: bytes, room: int) -> bytes:
        """A short number takes up to twice as many bytes in Avro as in JSON."""
        message = self._record(line)
        for json_room in (room, room // 2):
            if len(message) > room:
                message = self._record(shorten(line, json_room))
        return message

    def _record(self, line: bytes) -> bytes:
        message = io.BytesIO()
        fastavro.schemaless_writer(message, self._schema, orjson.loads(line))
        return self._header + message.getvalue()


def _assignment(rest: bytes, room: int) -> bytes:
    """All after the tenant. There is one for each point, and fastavro takes as long as clustering does."""
    fields = _ASSIGNMENT.fullmatch(rest)
    assert fields
    time, whole_id, id, cluster, origin, distance, score, remarks, late = fields.groups()
    is_cut = len(rest) > room
    return b"".join(
        (
            _time(time),
            _FIRST + _long(int(whole_id)) if whole_id else _other_id(id, KEPT_CHARACTERS if is_cut else None),
            _cluster(cluster),
            _cluster(origin or b"null"),
            _float(distance),
            _FLAGS[late is not None][is_cut],
            _float(score or b"null"),
            _remarks(remarks) if remarks and not is_cut else _NULL + _NULL,
        )
    )


def _float(literal: bytes) -> bytes:
    return _NULL if literal == b"null" else _FLOAT.pack(_FIRST, min(float(literal), _LARGEST_FLOAT))


def _remarks(fields: bytes) -> bytes:
    message = io.BytesIO()
    fastavro.schemaless_writer(message, _REMARKS, orjson.loads(b"{%b}" % fields))
    return message.getvalue()


@lru_cache(maxsize=4096)
def _time(digits: bytes) -> bytes:
    return _long(int(digits))


@lru_cache(maxsize=4096)
def _cluster(literal: bytes) -> bytes:
    return _NULL if literal == b"null" else _FIRST + _long(int(literal))


def _other_id(literal: bytes, most: int | None) -> bytes:
    """A number that is no long keeps its digits, as a string."""
    if literal == b"null":
        return _NULL
    if len(literal) <= 20 and literal.removeprefix(b"-").isdigit() and -(2**63) <= int(literal) < 2**63:
        return _FIRST + _long(int(literal))
    return _SECOND + _string((orjson.loads(literal) if literal.startswith(b'"') else literal.decode())[:most])


def _string(text: str) -> bytes:
    data = text.encode()
    return _long(len(data)) + data


def _long(value: int) -> bytes:
    bits, data = (value << 1) ^ (value >> 63), bytearray()
    while bits > 127:
        data.append(bits & 127 | 128)
        bits >>= 7
    data.append(bits)
    return bytes(data)
