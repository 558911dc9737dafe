"""A frame in; chunks and a watermark update out."""

from collections.abc import Iterator

import numpy as np
import orjson
from numpy.typing import NDArray

from edm_job.inputs.live.clock import FOLDER, Clock
from edm_job.inputs.live.frames import Frame, read_frame
from edm_job.inputs.parsing.messages import MessageParser
from edm_job.records import chunks
from edm_job.records.batch import Batch
from edm_job.records.rejection import Reason, Rejection
from edm_job.settings import Settings
from edm_job.settings.units import describe_duration

_POINTS_PER_WAKING = 500


class Reader:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._unreleased = 0  # records since the last watermark
        self._parser, self._clock = MessageParser(settings), Clock(settings)

    def read(self, data: bytes, now: int) -> Iterator[tuple[str | None, bytes]]:
        """The update comes last and has no tenant: its watermark holds only once the chunks have passed."""
        frame = read_frame(data)
        times, tenants = {}, 0
        if frame.messages:
            batch = self._parser.parse(
                frame.messages, frame.positions, lambda row: frame.sources[frame.source_codes[row]]
            )
            self._reject_future(batch, frame, now)
            times = self._times_by_partition(batch, frame)
            for row in chunks.pack(batch):
                tenants += 1
                yield row
        update = self._clock.advance(frame.status, times, now)
        if self._can_wait(frame, tenants):
            update = update._replace(watermark=None)
        yield None, orjson.dumps(update._asdict())

    def _can_wait(self, frame: Frame, tenants: int) -> bool:
        """Each watermark wakes every tenant, at a fixed cost. In a backlog, let each have enough to learn."""
        self._unreleased += len(frame.messages)
        enough = min(_POINTS_PER_WAKING * tenants, self._settings.limits.buffered_points // 4)
        if self._unreleased < enough and max(frame.status.lags.values(), default=0) > 0:
            return True
        self._unreleased = 0
        return False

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
