"""What the live sources share: messages → frames → parse and pack → watermarks."""

import struct
import time
from collections.abc import Iterable, Iterator
from typing import Any

import orjson
from pyflink.common import Row
from pyflink.datastream import DataStream, FlatMapFunction, RuntimeContext

from edm_job.avro.programs import read_reader_schema
from edm_job.embedding.encoder import Encoder
from edm_job.embedding.model_files import planned_digest
from edm_job.engines.flink.jvm import own_classes
from edm_job.engines.flink.sinks.sink import bytes_type
from edm_job.engines.flink.topology import add_operator, as_wide_as, chunk_type, with_watermarks
from edm_job.engines.flink.worker import tune_worker
from edm_job.inputs.live.reader import Reader
from edm_job.settings import Settings

_EMBEDDED_AT_ONCE = 100  # messages in a frame. A checkpoint waits for the frames in hand
_PARCEL, _PARCEL_BYTES = "\0", 1 << 18  # no tenant has this name
_LENGTHS = struct.Struct("<II")


class ParseFrames(FlatMapFunction):  # type: ignore[misc]
    def __init__(self, settings: Settings) -> None:
        self._settings, self._has_converter = settings, not settings.watch  # Kafka needs none
        self._reader_schema = read_reader_schema(
            settings.registry.reader_schema
        )  # where the job is submitted
        self._digest = planned_digest(settings)

    def open(self, runtime_context: RuntimeContext) -> None:
        encoder = Encoder(self._settings.embed_model, self._digest) if self._digest else None
        self._reader = Reader(self._settings, self._reader_schema, encoder)
        tune_worker()

    def flat_map(self, frame: bytes) -> Iterator[Row]:
        if not self._has_converter:  # only a worker knows how Python is started on this machine
            from edm_job.inputs.files.conversion import launch

            self._has_converter = True
            yield Row(None, orjson.dumps({"converter": launch(self._settings)}))
        yield from in_parcels(self._reader.read(frame, time.time_ns() // 1_000_000))


def in_parcels(rows: Iterable[tuple[str | None, bytes]]) -> Iterator[Row]:
    """A row costs more than a small chunk does, so chunks cross together, and jvm/Watermarks.java parts them.

    In a parcel, each has the lengths of its tenant and of itself, and then those two. The update comes last.
    """
    parts: list[bytes] = []
    size = 0
    for tenant, chunk in rows:
        if parts and (tenant is None or size + len(chunk) > _PARCEL_BYTES):
            yield Row(_PARCEL, b"".join(parts))
            parts, size = [], 0
        if tenant is None:
            yield Row(tenant, chunk)
        else:
            parts += _LENGTHS.pack(len(name := tenant.encode()), len(chunk)), name, chunk
            size += len(chunk)


def frame_limits(settings: Settings) -> tuple[int, int]:
    """A message is cut one byte past the limit, so that the parser still sees that it is too long."""
    return settings.live.batch_time, settings.limits.record_bytes + 1


def stall_time(settings: Settings) -> int:
    """How long the watermark stands still before that is logged. A wait of `idle_after` is normal."""
    return min(max(3 * settings.live.idle_after, 5_000), 30_000) + settings.live.batch_time


def parse_and_pack(messages: DataStream, j_frames: Any, settings: Settings) -> DataStream:
    """All of it is one chain with the source, which `j_frames` steers."""
    if settings.embeds:
        j_frames.limitTo(_EMBEDDED_AT_ONCE)
    frames = add_operator(messages, "frames", j_frames, bytes_type())
    rows = frames.flat_map(ParseFrames(settings), chunk_type()).name("parse").uid("parse")
    chunks = with_watermarks(as_wide_as(messages, rows))
    return add_operator(chunks, "tally", own_classes().Tally(True), chunk_type())
