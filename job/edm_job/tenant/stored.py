"""A tenant's bytes in Flink state, and as much as can be read back from them.

The value is an envelope with the same head at both ends. Between them are the chunk of the warm-up's answered
points, and the model. A waiting chunk is an envelope with its points' times and positions in front, and the
chunk at the back.

Format 1 has no envelopes, and no checksum but the model's. Its value is a header (format and two sizes), the
progress, the answered points and the model. Its progress lacks the live ids and the next one, which the model
has.
"""

import struct
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from edm_core import EDMStream, StateError
from edm_core.state import VERSION as MODEL_FORMAT
from edm_core.state import Reader
from edm_job.errors import RunError
from edm_job.records import chunks
from edm_job.records.points import Points
from edm_job.tenant import envelope
from edm_job.tenant.outline import Encoded, Outline
from edm_job.tenant.progress import Progress, from_json, to_json
from edm_job.tenant.schedule import Schedule

_HEAD = struct.Struct("<HIII")  # the model's format and size, the chunk's size and CRC-32; then the progress
_FORMAT_1 = b"\1\0"
_HEADER_1 = struct.Struct("<2xII")
UNKNOWN_POSITION = -1


@dataclass(slots=True)
class Saved:
    progress: Progress | None = None  # None if the counters cannot be read
    text: bytes = b""  # the progress as it was stored
    answered: Points | None = None  # in a warm-up, being too few for a model
    model: EDMStream | None = None
    encoded: Encoded | None = None  # in its place, if its outline was given
    taken_until: int | None = None
    waiting: list[bytes] = field(default_factory=list)
    outdated: bool = False

    damage: list[StateError] = field(default_factory=list)
    damaged_bytes: list[bytes] = field(default_factory=list)
    model_is_lost: bool = False
    lost_positions: list[int] = field(default_factory=list)  # of the points that waited in damaged chunks


class Opened(NamedTuple):
    """A value of which only the progress has been read."""

    progress: Progress
    sizes: bytes  # the start of its head
    middle: bytes

    def to_bytes(self) -> bytes:
        head = self.sizes + to_json(self.progress)
        return envelope.wrap(head, self.middle, head)


def open_progress(state: bytes) -> Opened | None:
    """None if it is damaged. Damage to the model stays, for `read` to find."""
    head = envelope.front(state)
    if head is None or len(head) < _HEAD.size or head != envelope.back(state):
        return None
    _, model_size, chunk_size, _ = _HEAD.unpack_from(head)
    middle = envelope.middle(state, len(head), chunk_size + model_size)
    try:
        return Opened(from_json(head[_HEAD.size :]), head[: _HEAD.size], middle)
    except ValueError:
        return None


def encode(progress: bytes, answered: Points | None, model: EDMStream | Encoded | None) -> bytes:
    """`progress` is JSON."""
    chunk = chunks.pack_points(answered) if answered else b""
    data = model.to_bytes() if model else b""
    head = _HEAD.pack(MODEL_FORMAT, len(data), len(chunk), zlib.crc32(chunk)) + progress
    return envelope.wrap(head, chunk + data, head)


def encode_chunk(chunk: bytes) -> bytes:
    return envelope.wrap(chunks.index_of(chunk), b"", chunk)


def read(state: bytes, buffered: Iterable[bytes], outline: Outline | None = None) -> Saved:
    """Damage is noted in the result. Only a later release's state raises, with a RunError."""
    saved = Saved()
    _attempt(partial(_read_value, outline=outline), state, "stored state", saved)
    return read_chunks(buffered, saved)


def read_chunks(entries: Iterable[bytes], saved: Saved) -> Saved:
    for entry in entries:
        _attempt(_read_chunk, entry, "stored chunk", saved)
    return saved


def _attempt(reader: Callable[[bytes, Saved], None], data: bytes, what: str, saved: Saved) -> None:
    try:
        reader(data, saved)
    except RunError:
        raise
    except Exception as error:
        saved.damage.append(StateError(f"the {what} cannot be read: {error}"))
        saved.damage[-1].__cause__ = error
        saved.damaged_bytes.append(data)


def _read_value(state: bytes, saved: Saved, outline: Outline | None) -> None:
    front, back = envelope.front(state), envelope.back(state)
    if (head := front or back) is None:
        if not state.startswith(_FORMAT_1) or len(state) < _HEADER_1.size:
            raise ValueError("both copies of its counters are damaged")
        _read_value_1(state, saved)
        return
    if len(head) < _HEAD.size:
        raise ValueError("its head is cut short")
    model_format, model_size, chunk_size, checksum = _HEAD.unpack_from(head)
    envelope.refuse_later(model_format, MODEL_FORMAT)
    saved.progress = progress = from_json(text := head[_HEAD.size :])
    saved.text = text
    saved.taken_until, saved.model_is_lost = progress.notes.taken_until, True
    middle = envelope.middle(state, len(head), chunk_size + model_size)
    if len(middle) != chunk_size + model_size or zlib.crc32(middle[:chunk_size]) != checksum:
        raise ValueError("its model or its first points are damaged")
    answered = chunks.unpack_points(middle[:chunk_size]) if chunk_size else None
    model = encoded = None
    if model_size and outline:
        Reader(middle[chunk_size:])  # which checks the checksum
        encoded = Encoded(middle[chunk_size:], outline)
    elif model_size:
        model = EDMStream.from_bytes(middle[chunk_size:])
    _check_schedule(progress.schedule)
    saved.answered, saved.model, saved.encoded, saved.model_is_lost = answered, model, encoded, False
    if front != back:
        raise ValueError("one copy of its counters is damaged, and the other serves")


def _read_value_1(state: bytes, saved: Saved) -> None:
    text_size, chunk_size = _HEADER_1.unpack_from(state)
    chunk_start = _HEADER_1.size + text_size
    model_start = chunk_start + chunk_size
    progress = from_json(state[_HEADER_1.size : chunk_start])
    saved.taken_until = progress.notes.taken_until
    if model_start > len(state):
        raise ValueError("it is cut short")
    if model_start < len(state):
        saved.model = model = EDMStream.from_bytes(state[model_start:])
        progress.ledger.take_ids_from(model)
        _check_schedule(progress.schedule)
    elif progress.schedule.expire_after and not chunk_size:
        raise ValueError("its model is missing")
    saved.progress, saved.outdated = progress, True
    if chunk_size:
        saved.model_is_lost = True
        chunks.check_points(state[chunk_start:model_start])
        saved.answered, saved.model_is_lost = chunks.unpack_points(state[chunk_start:model_start]), False


def _check_schedule(schedule: Schedule) -> None:
    """Snapshots due since long before the tenant began would be written almost without end."""
    if schedule.next_snapshot is not None and schedule.next_snapshot < schedule.first_point:
        raise ValueError("its next snapshot is due before its first point")


def _read_chunk(entry: bytes, saved: Saved) -> None:
    if chunk := envelope.back(entry):
        saved.waiting.append(chunk)
    elif index := envelope.front(entry):
        times, positions = np.frombuffer(index, np.int64).reshape(2, -1)
        unanswered = positions if saved.taken_until is None else positions[times > saved.taken_until]
        saved.lost_positions += unanswered.tolist()
        raise ValueError("its checksum does not match")
    else:
        try:
            chunks.check_points(entry)  # as format 1 stored it
        except (ValueError, RecursionError) as error:
            saved.lost_positions.append(UNKNOWN_POSITION)
            why = error if entry.startswith(_FORMAT_1) else "its checksums do not match"
            raise ValueError(f"{why}; one rejection stands for all its points") from None
        saved.waiting.append(entry)
