"""A frame in; chunks and a watermark update out."""

import base64
from collections.abc import Iterator
from pathlib import PurePosixPath

import numpy as np
import orjson
from numpy.typing import NDArray

from edm_job.avro.decoder import Decoder, Fault
from edm_job.avro.programs import Schema
from edm_job.avro.registry import Registry
from edm_job.embedding.encoder import Encoder
from edm_job.inputs.live.clock import FOLDER, Clock
from edm_job.inputs.live.frames import Frame, read_frame
from edm_job.inputs.parsing.assembly import SHOWN_OF_TOO_LARGE
from edm_job.inputs.parsing.converted import SOURCE_MARK, ConvertedParser
from edm_job.inputs.parsing.messages import MessageParser
from edm_job.inputs.parsing.partitions import partition_of, with_keys
from edm_job.records import chunks
from edm_job.records.batch import Batch
from edm_job.records.keys import fold
from edm_job.records.rejection import Reason, Rejection
from edm_job.settings import Settings
from edm_job.settings.units import describe_duration


class Reader:
    def __init__(
        self, settings: Settings, reader_schema: Schema | None = None, encoder: Encoder | None = None
    ) -> None:
        self._settings, self._encoder = settings, encoder
        self._parser, self._clock = MessageParser(settings), Clock(settings)
        self._parser_of_rows = ConvertedParser(settings, self._parser.has_text)
        self._decoder = None
        if settings.registry.url and not settings.watch:
            registry, longest = Registry(settings.registry), settings.limits.record_bytes
            self._decoder = Decoder(
                registry, longest, reader_schema, as_numbers=self._parser.layout.as_numbers
            )

    def read(self, data: bytes, now: int) -> Iterator[tuple[str | None, bytes]]:
        """The update comes last and has no tenant: its watermark holds only once the chunks have passed."""
        frame = read_frame(data)
        times: dict[str, NDArray[np.int64]] = {}
        read = dict(zip(frame.sources, np.bincount(frame.source_codes).tolist(), strict=False))
        if self._decoder and not frame.has_only_objects:
            topics = [name.rpartition("-")[0] for name in frame.sources]
            frame.messages, faults = self._decoder.decode(frame.messages, topics, frame.source_codes)
            if faults:
                yield from chunks.pack(
                    Batch(rejections=[_undecoded(frame, *each) for each in sorted(faults.items())])
                )
                frame = frame.without(faults)
        if frame.messages:
            parser = self._parser
            if frame.sources[0].startswith(SOURCE_MARK):  # then all are
                parser, frame.sources = self._parser_of_rows, [name[1:] for name in frame.sources]
            for part in frame.as_records(self._settings.limits.record_bytes):
                if self._settings.watch and parser is self._parser:
                    self._add_partitions(part)
                batch = self._parse(parser, part, now)
                for name, own in self._times_by_partition(batch, part).items():
                    times[name] = np.concatenate([times[name], own]) if name in times else own
                yield from chunks.pack(batch)
        yield None, orjson.dumps(self._clock.advance(frame.status, times, read, now)._asdict())

    def _add_partitions(self, frame: Frame) -> None:
        """Only the keys that have a use, since a record's other numbers would be its features."""
        layout = self._parser.layout
        roles = (layout.tenant, layout.time, layout.id, *layout.time_parts, *layout.categories)
        used = {fold(name) for name in (*roles, *(layout.feature_names or ())) if name}
        partitions = [
            tuple(pair for pair in partition_of(PurePosixPath(name)) if fold(pair[0]) in used)
            for name in frame.sources
        ]
        if any(partitions):
            pairs = zip(frame.messages, frame.source_codes.tolist(), strict=True)
            frame.messages = [with_keys(message, partitions[code]) for message, code in pairs]

    def _parse(self, parser: MessageParser, frame: Frame, now: int) -> Batch:
        """`Records.rows` are rows of this frame."""
        batch = parser.parse(
            frame.messages, frame.positions, lambda row: frame.sources[frame.source_codes[row]]
        )
        self._reject_future(batch, frame, now)
        names = np.array([name.encode() for name in frame.sources], object)
        for records in batch.records:
            records.points.sources = names[frame.source_codes[records.rows]].tolist()
        if self._encoder:
            batch.records = list(map(self._encoder.embed_records, batch.records))
        return batch

    def _reject_future(self, batch: Batch, frame: Frame, now: int) -> None:
        max_ahead = self._settings.live.max_ahead
        detail = f"more than live.max_ahead, {describe_duration(max_ahead)}, ahead of the wall clock"
        for index, records in enumerate(batch.records):
            future = records.points.times > now + max_ahead
            if future.any():
                assert records.rows is not None
                for row, code in zip(records.rows[future], records.tenant_codes[future], strict=True):
                    raw = frame.messages[row].decode(errors="backslashreplace")
                    where = int(frame.positions[row]), frame.sources[frame.source_codes[row]]
                    tenant = records.tenant_names[code]
                    batch.rejections.append(Rejection(Reason.FUTURE, detail, raw, tenant, *where))
                batch.records[index] = records.take(np.flatnonzero(~future))
        batch.records = [records for records in batch.records if len(records)]

    def _times_by_partition(self, batch: Batch, frame: Frame) -> dict[str, NDArray[np.int64]]:
        times, good = np.zeros(len(frame.messages), np.int64), np.zeros(len(frame.messages), bool)
        for records in batch.records:
            times[records.rows], good[records.rows] = records.points.times, True
        times, codes = times[good], frame.source_codes[good]
        if self._settings.watch:
            return {FOLDER: times} if len(times) else {}
        ends = np.cumsum(np.bincount(codes, minlength=len(frame.sources)))
        parts = np.split(times[np.argsort(codes, kind="stable")], ends[:-1])
        return {name: part for name, part in zip(frame.sources, parts, strict=True) if len(part)}


def _undecoded(frame: Frame, row: int, fault: Fault) -> Rejection:
    raw = frame.messages[row][: SHOWN_OF_TOO_LARGE if fault.reason is Reason.TOO_LARGE else None]
    where = int(frame.positions[row]), frame.sources[frame.source_codes[row]]
    return Rejection(*fault, base64.b64encode(raw).decode(), None, *where)
