"""Run a labelled input on the inline engine, and score what it answers."""

import tempfile
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from edm_core import Event
from edm_job.engines.inline import run_inline
from edm_job.errors import RunError, UsageError
from edm_job.launch.finite_run import open_finite, read_all
from edm_job.outputs.streams import Output
from edm_job.progress import progress_line, say
from edm_job.records.batch import Batch
from edm_job.records.points import Points
from edm_job.settings import Settings
from edm_job.tenant.plan import Plan
from edm_job.tools.evaluation.cmm import NOTHING
from edm_job.tools.evaluation.windows import TenantWindows, Window

_MOST_WARNINGS = 5


class _Judge:
    """Holds each point's class until the point is answered."""

    def __init__(self, plan: Plan, size: int, noise: str | None) -> None:
        self._plan, self._size, self._noise = plan, size, noise
        self.codes: dict[str, int] = {}
        self.class_at: dict[int, int] = {}
        self.tenants: dict[str, TenantWindows] = {}
        self.warnings: dict[str, None] = {}  # of the last snapshots, each once

    def note_classes(self, batches: Iterable[tuple[Batch, int]]) -> Iterator[tuple[Batch, int]]:
        for batch, watermark in batches:
            for records in batch.records:
                for position, label in zip(
                    records.points.positions.tolist(), records.labels or (), strict=True
                ):
                    if label := label.strip():
                        code = NOTHING if label == self._noise else len(self.codes)
                        self.class_at[position] = self.codes.setdefault(label, code)
            yield batch, watermark

    def windows_of(self, tenant: str) -> TenantWindows:
        if tenant not in self.tenants:
            self.tenants[tenant] = TenantWindows(tenant, self._plan.rules(tenant).parameters, self._size)
        return self.tenants[tenant]


class _JudgedOutput(Output):
    def __init__(self, judge: _Judge, tenant: str) -> None:
        super().__init__(tenant)
        self._class_at, self._windows = judge.class_at, judge.windows_of(tenant)
        self._warnings = judge.warnings

    def assign(
        self,
        points: Points,
        labels: NDArray[np.int64],
        origins: NDArray[np.int64],
        distances: NDArray[np.float64],
        late_rows: Iterable[int] = (),
    ) -> int:
        found = [self._class_at.pop(position, None) for position in points.positions.tolist()]
        rows = [row for row, code in enumerate(found) if code is not None]
        classes = np.array([found[row] for row in rows], np.int64)
        self._windows.add((points.times[rows], points.values[rows], classes, labels[rows], origins[rows]))
        self.counts["points"] += len(points)
        return int(np.count_nonzero(labels == NOTHING))

    def event(self, seq: int, event: Event) -> None:
        self._windows.events.append(event)

    def snapshot(self, fields: dict[str, Any]) -> None:
        self._windows.half_life = fields["half_life"] or self._windows.half_life
        if fields["last"]:
            self._warnings |= dict.fromkeys(fields["warnings"])


def evaluate(settings: Settings, label: str, size: int, noise: str | None) -> list[Window]:
    """The windows of each tenant in turn, in time order."""
    source, plan = open_finite(settings.model_copy(update={"snapshot_cells": 0}), label)
    judge = _Judge(plan, size, noise)
    answered = rejected = 0
    first_rejection: list[bytes] = []
    with tempfile.TemporaryDirectory(prefix="edmstream-") as scratch:
        batches = judge.note_classes(read_all(source, plan, Path(scratch)))
        with progress_line(source.total) as progress:
            for output in run_inline(plan, batches, partial(_JudgedOutput, judge)):
                if output.counts["faults"]:
                    raise RunError(f"tenant {output.tenant!r} had a fault, so its scores would mislead")
                answered += output.counts["points"]
                first_rejection = first_rejection or output.lines["rejected"][:1]
                rejected += output.counts["rejected"]
                progress.show(answered + rejected)
    if rejected and not answered:
        example = orjson.loads(first_rejection[0])
        raise UsageError(f"every record was rejected, the first as {example['reason']}: {example['detail']}")
    for text in [text for text in judge.warnings if text not in source.layout.warnings][:_MOST_WARNINGS]:
        say(f"warning: {text}")
    for tenant in judge.tenants.values():
        tenant.close()
    windows = [window for _, tenant in sorted(judge.tenants.items()) for window in tenant.scored]
    if not windows:
        raise UsageError(f"--label: no record has a value in {label}")
    if noise is not None and noise not in judge.codes:
        say(f"warning: no record has the label {noise!r}, which --noise names")
    if left_out := source.total - sum(window.points for window in windows):
        say(f"Not scored: {rejected:,} rejected records, and {left_out - rejected:,} with no label")
    return windows
