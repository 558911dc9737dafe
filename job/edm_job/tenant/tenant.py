"""One tenant in event time: what waits, what is late, and what falls due as the watermark moves."""

import math
import sys
from collections.abc import Iterable

import numpy as np

from edm_job.errors import RunError
from edm_job.outputs.streams import Output
from edm_job.records import chunks
from edm_job.records.points import Points
from edm_job.records.rejection import Reason
from edm_job.tenant import stored
from edm_job.tenant.buffer import ReorderBuffer
from edm_job.tenant.lifecycle import Lifecycle, late_key
from edm_job.tenant.plan import Plan, Signature, differences
from edm_job.tenant.progress import Progress
from edm_job.tenant.steering import Steering
from edm_job.tenant.warm_up import warm_up_end

NO_WATERMARK = -(2**63)
END_OF_INPUT = 2**63 - 1
_OWN_BYTES, _POINT_OVERHEAD = 3_000, 100  # of Python's objects
_NO_TIMES = np.empty(0, np.int64)

# What to store: the state if it changed, whether the chunks replace the stored ones, and the chunks.
Changes = tuple[bytes | None, bool, list[bytes]]


class Tenant:
    """An engine passes in chunks, and calls `advance` once its watermark has reached `wake_time`.

    What is due at a time comes before the points of that time. When and how often an engine calls changes
    nothing in the output, as long as no point is late. The engines call through `guard.GuardedTenant`.
    """

    def __init__(self, name: str, plan: Plan, state: bytes | None = None, buffered: Iterable[bytes] = ()):
        self.name, self._plan = name, plan
        self._progress = Progress()
        self._life = Lifecycle(plan, plan.rules(name), self._progress)
        self._steering = Steering(name, self._life)
        self._buffer = ReorderBuffer()
        self._arriving: bytes | None = None  # a chunk, until its points are in the buffer or in hand
        self._changed = False
        self.wake_time: int | None = None
        if state is not None:
            saved = stored.read(state, buffered)
            if saved.damage:
                raise saved.damage[0]
            self.restore(saved)
            self.adopt_settings()

    def restore(self, saved: stored.Saved) -> None:
        """Take on whatever could be read."""
        assert saved.progress is not None
        self._progress = self._life.progress = saved.progress
        self._life.primer, self._life.model = saved.primer, saved.model
        self._buffer = ReorderBuffer(saved.waiting, saved.progress.taken_until)
        if saved.progress.steered:
            self._steering.adopt_settings()
            self._changed = not saved.progress.steered
        if saved.damage or saved.outdated:
            self._store_anew()

    def adopt_settings(self) -> None:
        life = self._life
        if life.model and not self._conflicts():
            if life.model.parameters != life.rules.parameters:
                life.model.reconfigure(life.rules.parameters)
                life.choose_expiry()
            elif life.rules.expire_after:
                life.choose_expiry()
        self._choose_wake_time()

    @property
    def cells(self) -> int:
        return sum(self._life.model.cell_counts) if self._life.model else 0

    @property
    def memory_bytes(self) -> int:
        """An estimate."""
        life, buffer = self._life, self._buffer
        points = buffer.count + (len(life.primer) if life.primer else 0)
        model = sys.getsizeof(life.model) if life.model else 0
        return _OWN_BYTES + model + points * (buffer.bytes_per_point + _POINT_OVERHEAD)

    def accept(self, chunk: bytes, watermark: int, output: Output) -> None:
        self._arriving = chunk
        self.finish_accepting(watermark, output)

    def finish_accepting(self, watermark: int, output: Output) -> None:
        """Like `advance`, this can be called again after `recover`."""
        self._check_signature(output)
        progress = self._progress
        if progress.signature is None or progress.finished:
            progress.signature, progress.finished, self._changed = self._life.rules.signature, False, True
        if chunk := self._arriving:
            if chunks.count_and_oldest(chunk)[1] > self._passed(watermark):
                self._buffer.add(chunk)
                self._arriving = None
            else:
                self.advance(self._passed(watermark), output)
                self._accept_overdue(chunks.unpack_points(chunk).in_order(), watermark, output)
        if self._buffer.count > self._plan.settings.limits.buffered_points:
            self._release_early(output)
        self._choose_wake_time()

    def accept_control(self, message: chunks.ControlMessage, watermark: int, output: Output) -> int:
        """Return the time to advance to, which a late record waits for."""
        passed = self._passed(watermark)
        if self._steering.admit(message, passed, output):
            self._progress.finished, self._changed = False, True
            self._choose_wake_time()
        return passed

    def check_layout(self, layout: Signature, output: Output) -> bool:
        """Whether points of this layout fit. If not, even a new tenant is refused or reset."""
        if layout == self._plan.layout:
            return True
        if self._progress.signature is None:
            self._progress.signature = self._life.rules.signature | layout
        self._check_signature(output)
        return False

    def advance(self, watermark: int, output: Output) -> None:
        self._check_signature(output)
        if watermark == END_OF_INPUT:
            self._finish(output)
        elif self.wake_time is not None and self.wake_time <= watermark:
            self._run_until(watermark, output)
        self._choose_wake_time()

    @property
    def is_warming_up(self) -> bool:
        return self._life.model is None and self._buffer.count > 0

    def end_warm_up(self, watermark: int, output: Output) -> None:
        """Start the model with the points that the watermark has passed, however few they are."""
        self._check_signature(output)
        life, oldest = self._life, self._buffer.oldest
        if life.model is None and oldest is not None and oldest <= watermark:
            self._run_until(watermark, output, closing=True)
            if self._progress.snapshot_mark != self._progress.seq + self._progress.points:
                life.snapshot(watermark, output)
        self._choose_wake_time()

    def recover(self, error: Exception, cause: str, output: Output) -> bool:
        """Give up the model and the points in hand, or else all that waits. Return whether there was any."""
        life = self._life
        in_use = bool(life.model or life.primer or life.unanswered)
        waited = bool(self._buffer.count or self._arriving)
        if not in_use:
            self._reject_waiting(Reason.FAULT, cause, output)
            if self._arriving:
                output.reject(chunks.unpack_points(self._arriving), Reason.FAULT, cause)
                self._arriving = None
        self.start_afresh(error, cause, output)
        return in_use or waited

    def start_afresh(self, error: Exception, cause: str, output: Output) -> None:
        """End the clusters. The points that wait begin a new warm-up."""
        for run in self._life.abandon(error, cause, output):
            self._buffer.add(chunks.pack_points(run))
        self._store_anew()

    def changes(self) -> Changes:
        replace, buffered = self._buffer.changes()
        entries = [stored.encode_chunk(chunk) for chunk in buffered]
        if not (self._changed or replace):
            return None, replace, entries
        life, self._changed = self._life, False
        self._progress.taken_until = self._buffer.taken_until
        if not (life.model or life.primer or self._buffer.count):
            self._progress.signature = None
        return stored.encode(self._progress, life.primer, life.model), replace, entries

    def forget_changes(self) -> None:
        """For an engine that stores nothing."""
        self._buffer.forget_changes()

    def _reject_waiting(self, reason: Reason, detail: str, output: Output) -> None:
        rejected = Output(self.name)  # apart, so that a fault half way answers none twice
        for run in self._buffer.unsorted():
            rejected.reject(run, reason, detail)
        output.pass_on_rejected(rejected.lines["rejected"])
        self._buffer, self._progress.late_in_warm_up = ReorderBuffer(), []
        self._store_anew()

    def _store_anew(self) -> None:
        self._changed = True
        self._buffer.store_anew()

    def _passed(self, watermark: int) -> int:
        # The clock is ahead of the watermark after a restart, and after an early release.
        return watermark if self._progress.clock is None else max(watermark, self._progress.clock)

    def _run_until(self, until: int, output: Output, closing: bool = False) -> None:
        """`closing` ends a warm-up. So does a reset, since the points before it need their answers."""
        while (due := self._steering.due) is not None and due <= until:
            self._changed = True
            if change := self._steering.next_change(output):
                self._learn_until(self._progress.pending[0].time - 1, output, closing=change[0].reset)
                self._steering.apply(*change, output)
        self._learn_until(until, output, closing)

    def _learn_until(self, until: int, output: Output, closing: bool) -> None:
        life, buffer, progress = self._life, self._buffer, self._progress
        while True:
            expiry = life.expiry
            if life.model is None:
                if (
                    expiry is not None
                    and expiry <= until
                    and (buffer.oldest is None or expiry <= buffer.oldest)
                ):
                    life.expire(expiry, output)
                elif buffer.oldest is None or buffer.oldest > until:
                    break
                elif (end := self._warm_up_end()) <= until or closing:
                    end = min(end, until)
                    life.start(end, buffer.take(end), output)
                else:
                    break
                continue
            assert expiry is not None
            due = expiry if progress.next_snapshot is None else min(expiry, progress.next_snapshot)
            if buffer.oldest is not None and buffer.oldest <= min(until, due - 1):
                if progress.next_snapshot is None:
                    life.resume_snapshots(buffer.oldest)
                else:
                    life.learn(buffer.take(min(until, due - 1)), output)
            elif due > until:
                break
            elif due == expiry:
                life.expire(due, output)
            else:
                life.periodic_snapshot(due, output)
        life.decay(until, output)
        progress.clock, self._changed = self._passed(until), True

    def _finish(self, output: Output) -> None:
        """The end of input is not the passing of time: the clock stops at the newest time known."""
        progress = self._progress
        known = [self._plan.end_time, progress.clock, *self._buffer.times()[-1:].tolist()]
        end = max((time for time in known if time is not None), default=None)
        if end is not None and not progress.finished:
            self._run_until(end, output, closing=True)
            self._life.snapshot(end, output, last=True)
            progress.finished = True
        if progress.pending:
            self._steering.reject_all("the input ended before its time", output)
            self._changed = True

    def _accept_overdue(self, points: Points, watermark: int, output: Output) -> None:
        life, progress = self._life, self._progress
        passed = self._passed(watermark)
        # A finite input gets here only with more points of one time than the buffer holds. None is late.
        late_until = passed if self._plan.end_time is None else watermark
        bounds = [max(late_until - self._plan.allowed_lateness, NO_WATERMARK), late_until, passed]
        too_late, late, overdue = points.times.searchsorted(bounds, "right").tolist()
        if life.model is None:
            progress.late_in_warm_up += [late_key(points, row) for row in range(too_late, late)]
            overdue = too_late
        if overdue < len(points):
            self._buffer.add(chunks.pack_points(points.slice(overdue, len(points))))
        learned = points.slice(too_late, overdue)
        self._arriving, self._changed = None, True
        life.unanswered = [(learned, None)] if learned else []
        if too_late:
            detail = f"more than {self._plan.allowed_lateness} ms behind the watermark"
            life.unanswered.append((points.slice(0, too_late), (Reason.LATE, detail)))
            life.reject_refused(output)
        if learned:
            if progress.next_snapshot is None:
                life.resume_snapshots(passed)
            life.learn([learned], output, late=late > too_late)

    def _release_early(self, output: Output) -> None:
        """Run this tenant's clock ahead of the watermark, until its buffer is half empty."""
        times, limit = self._buffer.times(), self._plan.settings.limits.buffered_points
        middle = int(times[len(times) - limit // 2 - 1])
        if self._life.model is None:
            middle = max(middle, min(self._warm_up_end() + 1, int(times[-1])))
        self._run_until(middle - 1, output)  # more points of the middle time may be on their way
        if self._buffer.count > limit:
            self._run_until(middle, output, closing=True)
        output.counts["released_early"] += len(times) - self._buffer.count

    def _warm_up_end(self) -> int:
        primer = self._life.primer
        return warm_up_end(self._buffer.times(), primer.times if primer else _NO_TIMES, self._life.rules)

    def _choose_wake_time(self) -> None:
        life, oldest = self._life, self._buffer.oldest
        if life.model is None:
            due = [life.expiry if oldest is None else self._warm_up_end()]
        else:
            tick = life.model.next_due
            due = [
                life.expiry,
                oldest,
                self._progress.next_snapshot,
                None if tick is None else math.ceil(tick),
            ]
        due += [self._plan.end_time, self._steering.due]
        self.wake_time = (
            None if self._progress.finished else min((t for t in due if t is not None), default=None)
        )

    def _conflicts(self) -> list[str]:
        made_for, wanted = self._progress.signature, self._life.rules.signature
        if made_for is None or made_for == wanted:
            return []
        return [
            f"{key} was {made_for[key]} and is now {wanted[key]}" for key in differences(made_for, wanted)
        ]

    def _check_signature(self, output: Output) -> None:
        if not (conflicts := self._conflicts()):
            return
        if self._plan.settings.on_conflict == "refuse":
            raise RunError(
                f"the saved state of tenant {self.name!r} does not fit the settings: {', '.join(conflicts)}. "
                "Change that back, or set on_conflict to reset to start such tenants afresh"
            )
        life, progress = self._life, self._progress
        self._reject_waiting(
            Reason.RESET, f"waiting when the tenant was reset: {', '.join(conflicts)}", output
        )
        life.expire(progress.clock or progress.last_point, output)
        progress.signature = life.rules.signature
        output.counts["resets"] += 1
        self._choose_wake_time()
