"""Stored bytes with a checked part at each end, so that damage in one place leaves one of them readable.

The layout is: seal, front, middle, back, seal. A seal is the format, its part's size, and a CRC-32 of those
two and the part. Later formats must keep the first seal, which is how they are told from damage.
"""

import struct
import zlib

from edm_job.errors import RunError

FORMAT = 2
_LABEL = struct.Struct("<HI")
_SEAL_SIZE = _LABEL.size + 4


def wrap(front: bytes, middle: bytes, back: bytes) -> bytes:
    return b"".join((_seal(FORMAT, front), front, middle, back, _seal(FORMAT, back)))


def front(data: bytes) -> bytes | None:
    """None if it is damaged."""
    if len(data) < _SEAL_SIZE:
        return None
    size = _LABEL.unpack_from(data)[1]
    return _checked(data[:_SEAL_SIZE], data[_SEAL_SIZE : _SEAL_SIZE + size])


def back(data: bytes) -> bytes | None:
    if len(data) < _SEAL_SIZE:
        return None
    size = _LABEL.unpack_from(data, len(data) - _SEAL_SIZE)[1]
    return _checked(data[-_SEAL_SIZE:], data[-_SEAL_SIZE - size : -_SEAL_SIZE])


def middle(data: bytes, front_size: int, size: int) -> bytes:
    return data[_SEAL_SIZE + front_size : _SEAL_SIZE + front_size + size]


def refuse_later(version: int, known: int) -> None:
    if version > known:
        raise RunError(f"a tenant's state is in format {version}, which needs a newer edmstream")


def _seal(version: int, part: bytes) -> bytes:
    label = _LABEL.pack(version, len(part))
    return label + zlib.crc32(part, zlib.crc32(label)).to_bytes(4, "little")


def _checked(seal: bytes, part: bytes) -> bytes | None:
    version = _LABEL.unpack_from(seal)[0]
    if seal != _seal(version, part):
        return None
    refuse_later(version, FORMAT)
    return part
