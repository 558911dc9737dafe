"""One tenant's model from its start to its expiry, fed with points that are already in order."""

import dataclasses
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edm_core import Cluster, EDMStream, Event, Update
from edm_core.results import LearningError
from edm_job.outputs.snapshot import describe_model
from edm_job.outputs.streams import Output
from edm_job.records.points import Points
from edm_job.records.rejection import Reason
from edm_job.tenant.plan import Plan, Rules
from edm_job.tenant.progress import Progress
from edm_job.tenant.refusals import Refusal, out_of_range, wrong_length

_HALF_LIVES_TO_EXPIRY = 32
_LEAST_EXPIRY_IF_LEARNED = 30 * 86_400_000  # a half-life learned from one burst must outlast the next pause
_SOONER_AFTER_CONTROL = 64  # times; whoever steers wants to see what came of it
_LONGEST_PERIOD = 2**60  # timers are 64-bit


class Lifecycle:
    def __init__(self, plan: Plan, rules: Rules, progress: Progress) -> None:
        self.plan, self.rules, self.progress = plan, rules, progress
        self.model: EDMStream | None = None
        self.primer: Points | None = None  # first points, too few to learn from, already answered as outliers
        # For `abandon`: the points in hand, each run with any reason to refuse it, and the time reached.
        self.unanswered: list[tuple[Points, Refusal | None]] = []
        self._time: int | None = None

    @property
    def expiry(self) -> int | None:
        if self.model is None and self.primer is None:
            return None
        return self.progress.last_point + self.progress.expire_after

    def start(self, time: int, runs: list[Points], output: Output) -> None:
        """End the warm-up with the points that waited for it."""
        self._time, self.unanswered = time, [(run, None) for run in runs]
        progress = self.progress
        model = EDMStream(**dataclasses.asdict(self.rules.parameters), first_id=progress.next_id)
        late, progress.late_in_warm_up = set(progress.late_in_warm_up), []
        primer = self.primer
        votes = {run.width: len(run) for run in runs}
        if primer:
            votes[primer.width] = votes.get(primer.width, 0) + len(primer)
        # A tie goes to the primer.
        favourite = primer.width if primer else None
        width = self.rules.parameters.fixed_width or max(votes, key=lambda w: (votes[w], w == favourite))
        if width != favourite:
            primer = None
        points = self._screen(model, width)
        self.reject_refused(output)
        if points is None:
            return
        known = Points.concatenate([primer, points]) if primer else points
        update = model.learn_many(known.values, known.times.astype(np.float64))
        labels, origins, distances = update.labels.copy(), update.origins, update.distances.copy()
        self._announce(update.events, output)
        if model.warming_up:
            update = model.settle()
            self._announce(update.events, output)
        if update.warm_up is not None:
            count = len(update.warm_up[0])
            labels[:count], distances[:count] = update.warm_up
            origins[:count] = labels[:count]
        if self.plan.inspect:
            progress.warnings = self.plan.inspect(known, labels, self.rules.settings)
        late_rows = [row for row in range(len(points)) if late_key(points, row) in late] if late else []
        own = slice(-len(points), None)
        self._answer(points, labels[own], origins[own], distances[own], late_rows, output)
        progress.first_point, progress.last_point = int(known.times.min()), int(known.times.max())
        progress.width = width
        self.model, self.primer = (None, known.in_order()) if model.warming_up else (model, None)
        newest = max(each for each in (progress.last_point, progress.steered_at) if each is not None)
        progress.next_snapshot = newest + 1 if self.model else None
        self.choose_expiry()

    def learn(self, runs: list[Points], output: Output, late: bool = False) -> None:
        self.unanswered = [(run, None) for run in runs]
        assert self.model is not None
        points = self._screen(self.model, self.progress.width)
        if points is not None:
            self._time = newest = int(points.times[-1])
            try:
                update = self.model.learn_many(points.values, points.times)
            except LearningError as error:
                self._report(points, error.update, late, output)
                raise
            self._report(points, update, late, output)
            self.progress.last_point = max(self.progress.last_point, newest)
        if self.unanswered:
            # Should the model fail before their time, they belong to the next warm-up.
            self.decay(max(int(run.times[-1]) for run in runs), output)
            self.reject_refused(output)

    def decay(self, time: int, output: Output) -> None:
        self._time = time
        if self.model:
            try:
                events = self.model.advance(float(time))
            except LearningError as error:
                self._announce(error.update.events, output)
                raise
            self._announce(events, output)

    def reject_refused(self, output: Output) -> None:
        """Answer the points in hand that are not to be learned. They are last in the list."""
        while self.unanswered and (refusal := self.unanswered[-1][1]):
            output.reject(self.unanswered[-1][0], *refusal)
            self.unanswered.pop()

    def resume_snapshots(self, time: int) -> None:
        """Schedule the next snapshot one period after a time."""
        period = self.rules.snapshot_every or self.rules.parameters.numeric_half_life
        if not period:
            # A learned half-life may be weeks, too long to wait for news of a young tenant.
            half_life = (self.model and self.model.half_life) or 1
            period = min(max(time - self.progress.first_point, half_life / 256), half_life)
        if (steered_at := self.progress.steered_at) is not None:
            period = min(max(time - steered_at, period / _SOONER_AFTER_CONTROL), period)
        self.progress.next_snapshot = time + _whole(period)

    def periodic_snapshot(self, time: int, output: Output) -> None:
        """Snapshots pause while a tenant has no clusters and nothing happens."""
        progress = self.progress
        self.decay(time, output)
        if progress.snapshot_mark != progress.seq + progress.points or (self.model and self.model.clusters):
            self.snapshot(time, output)
            self.resume_snapshots(time)
        else:
            progress.next_snapshot = None
        self.choose_expiry(time)

    def snapshot(self, time: int, output: Output, last: bool = False, **occasion: Any) -> None:
        progress = self.progress
        progress.snapshot_mark = progress.seq + progress.points
        model = describe_model(self.model, self.plan.settings.snapshot_cells)
        model["warnings"] = progress.warnings + model["warnings"]
        output.snapshot(
            {
                "seq": progress.seq,
                "time": time,
                "last": last,
                "clock": "rows" if self.plan.rows_are_clock else "ms",
                "metric": self.rules.parameters.metric,
                "scale": self.model.scale if self.model else self.rules.parameters.first_scale,
                "features": self.plan.feature_names,
                "points": progress.points,
                "outliers": progress.outliers,
            }
            | model
            | ({"steered": progress.steered} if progress.steered else {})
            | occasion
        )

    def expire(self, time: int, output: Output) -> None:
        model, progress = self.model, self.progress
        self.decay(time, output)
        self._end_model(time, output)
        if model and progress.snapshot_mark != progress.seq + progress.points:
            self.snapshot(time, output)
        self._forget()

    def drop_model(self, time: int, output: Output) -> None:
        self._end_model(time, output)
        self._forget()

    def _end_model(self, time: int, output: Output) -> None:
        if self.model:
            self._end_clusters(self.model.clusters, time, output)
            self.model = None

    def abandon(self, error: Exception, cause: str, output: Output) -> list[Points]:
        """Drop the model after a fault, without asking it anything. Return the points later than the fault.

        A model fails at the same time of its clock however its points were batched. So what it had learned by
        then stands, only the other points up to that time are rejected, and the rest are as yet unseen.
        """
        progress = self.progress
        if isinstance(error, LearningError) and self.model:
            times = [math.ceil(error.time), progress.clock]
        else:
            times = [self._time, progress.clock, *(int(run.times.max()) for run, _ in self.unanswered)]
        later = []
        if (time := max((each for each in times if each is not None), default=None)) is not None:
            for run, refusal in self.unanswered:
                due = run.times <= time
                output.reject(run.take(np.flatnonzero(due)), *(refusal or (Reason.FAULT, cause)))
                if not due.all():
                    later.append(run.take(np.flatnonzero(~due)))
            self.model, self.unanswered, progress.clock = None, [], time
            keywords, example = ((), "") if self.plan.has_text else (None, None)
            lost = [
                Cluster(name, 0.0, 0, None, keywords, example, progress.origins.get(name, name))
                for name in sorted(progress.live)
            ]
            self._end_clusters(lost, time, output)
            self.snapshot(time, output, fault=cause)
        self.model = None
        self._forget()
        return later

    def _end_clusters(self, clusters: list[Cluster], time: int, output: Output) -> None:
        self._announce([Event("disappear", time, [each.id], [], [each]) for each in clusters], output)

    def _forget(self) -> None:
        progress, self.primer = self.progress, None
        progress.width = progress.first_point = progress.last_point = progress.expire_after = 0
        progress.next_snapshot, progress.snapshot_mark, progress.warnings = None, -1, []

    def choose_expiry(self, not_before: int | None = None) -> None:
        """A learned half-life is read at snapshots only, since those do not depend on batch sizes."""
        given = self.rules.parameters.numeric_half_life
        period = _HALF_LIVES_TO_EXPIRY * (given or (self.model and self.model.half_life) or 0)
        if not given:
            period = max(period, _LEAST_EXPIRY_IF_LEARNED)
        least = 0 if not_before is None else not_before - self.progress.last_point
        self.progress.expire_after = max(_whole(self.rules.expire_after or period), least)

    def _screen(self, model: EDMStream, width: int) -> Points | None:
        """Return the points in hand that this model can take, and put them first. Refuse the others."""
        parameters, kept = self.rules.parameters, None
        refused: list[tuple[Points, Refusal | None]] = []
        for run, _ in self.unanswered:
            if run.width != width:
                refused.append((run, wrong_length(run, width, parameters)))
            elif (unusable := model.unusable(run.values)).any():
                refused += out_of_range(run.take(np.flatnonzero(unusable)), parameters.metric)
                kept = run.take(np.flatnonzero(~unusable)) or None
            else:
                kept = run
        self.unanswered = refused if kept is None else [(kept, None), *refused]
        return kept

    def _report(self, points: Points, update: Update, late: bool, output: Output) -> None:
        self._announce(update.events, output)
        if count := len(update.labels):
            late_rows = range(count if late else 0)
            self._answer(points, update.labels, update.origins, update.distances, late_rows, output)

    def _answer(
        self,
        points: Points,
        labels: NDArray[np.int64],
        origins: NDArray[np.int64],
        distances: NDArray[np.float64],
        late_rows: Iterable[int],
        output: Output,
    ) -> None:
        """Assign as many of the screened points as have a label."""
        count = len(labels)
        self.progress.outliers += output.assign(points.slice(0, count), labels, origins, distances, late_rows)
        self.progress.points += count
        self.unanswered[:1] = [(points.slice(count, len(points)), None)] if count < len(points) else []

    def _announce(self, events: list[Event], output: Output) -> None:
        progress = self.progress
        for event in events:
            output.event(progress.seq + 1, event)
            progress.seq += 1
            if event.before != event.after:
                progress.live.difference_update(event.before)
                progress.live.update(event.after)
                for each in event.clusters:
                    if each.origin != each.id and each.id in progress.live:
                        progress.origins[each.id] = each.origin
                    else:
                        progress.origins.pop(each.id, None)
                progress.next_id = max(progress.next_id, max(event.after, default=0) + 1)


def late_key(points: Points, row: int) -> str:
    return f"{points.times[row]} {points.positions[row]}"


def _whole(period: float) -> int:
    return math.ceil(min(period, _LONGEST_PERIOD))
