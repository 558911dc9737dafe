"""One tenant as an engine sees it: points, control records and watermarks in, output and changes out."""

from collections.abc import Iterable

from edm_job.errors import RunError
from edm_job.outputs.streams import Output
from edm_job.records import chunks
from edm_job.records.keys import as_keys
from edm_job.records.rejection import Reason
from edm_job.tenant import stored
from edm_job.tenant.buffer import ReorderBuffer
from edm_job.tenant.features import Features
from edm_job.tenant.lateness import sort_overdue
from edm_job.tenant.life import Life
from edm_job.tenant.live import Live
from edm_job.tenant.plan import Plan, Signature
from edm_job.tenant.progress import no_progress
from edm_job.tenant.saving import Changes, Saver
from edm_job.tenant.states import Phase, State, state_of
from edm_job.tenant.warm_up import WarmUp

NO_WATERMARK = -(2**63)
END_OF_INPUT = 2**63 - 1
_OWN_BYTES, _POINT_OVERHEAD = 3_000, 100  # of Python's objects


class Tenant:
    """An engine passes in chunks, and calls `advance` once its watermark has reached `wake_time`.

    What is due at a time comes before the points of that time. When and how often an engine calls changes
    nothing in the output, as long as no point is late. The engines call through `guard.GuardedTenant`.
    """

    def __init__(self, name: str, plan: Plan, saved: stored.Saved | None = None) -> None:
        """With whatever could be read of a stored tenant. `adopt_settings` then completes the restore."""
        self.name, self._plan = name, plan
        progress = (saved and saved.progress) or no_progress()
        ledger, self._schedule, self._steering, self._fit, notes = progress
        phase: Phase = WarmUp(saved.answered if saved else None, notes.late_in_warm_up)
        if saved and saved.model:
            phase = Live(saved.model, Features(notes.width, as_keys(tuple(notes.keys))))
        self._waiting = ReorderBuffer(saved.waiting if saved else (), notes.taken_until)
        self._arriving: bytes | None = None  # a chunk, until its points wait or are in hand
        self._saver = Saver(progress)
        if saved:
            self._saver.count_as_stored(phase, self._waiting)
            if saved.damage or saved.outdated:
                self._waiting.store_anew()
        rules, warning = self._steering.lay_over(plan, name)
        if warning:
            ledger.warn(warning)
        self._life = Life(plan, rules, phase, ledger, self._schedule)
        self.wake_time: int | None = None

    @classmethod
    def restored(cls, name: str, plan: Plan, state: bytes, buffered: Iterable[bytes] = ()) -> "Tenant":
        """Damage raises a StateError."""
        saved = stored.read(state, buffered)
        if saved.damage:
            raise saved.damage[0]
        tenant = cls(name, plan, saved)
        tenant.adopt_settings()
        return tenant

    def adopt_settings(self) -> None:
        """Every restore does this again, so it alone is no reason to store a model."""
        life = self._life
        if life.may_lag_rules and not self._fit.conflicts(life.rules.signature):
            was_stored = self._saver.is_stored(life.phase, self._waiting)
            life.catch_up_with_rules()
            if was_stored:
                self._saver.count_as_stored(life.phase, self._waiting)
        self.choose_wake_time()

    @property
    def state(self) -> State:
        return state_of(self._life.phase, self._waiting, self._schedule)

    @property
    def cells(self) -> int:
        return self._life.phase.cells

    @property
    def memory_bytes(self) -> int:
        """An estimate."""
        per_point = self._waiting.bytes_per_point + _POINT_OVERHEAD
        return _OWN_BYTES + self._life.phase.memory_bytes(per_point) + self._waiting.count * per_point

    def accept(self, chunk: bytes, watermark: int, output: Output) -> None:
        self._arriving = chunk
        self.finish_accepting(watermark, output)

    def finish_accepting(self, watermark: int, output: Output) -> None:
        """Like `advance`, this can be called again after `recover`."""
        # 1. The tenant must fit the settings that the points were read under.
        self._check_fit(output)
        if self._schedule.finished or self._fit.signature is None:
            self._schedule.reopen()
            self._fit.bind(self._life.rules.signature)

        # 2. Points wait for the watermark, unless their time has passed.
        if chunk := self._arriving:
            if chunks.count_and_oldest(chunk)[1] > self._schedule.passed(watermark):
                self._waiting.add(chunk)
                self._arriving = None
            else:
                self._accept_overdue(chunk, watermark, output)

        # 3. Only so many may wait.
        if self._waiting.count > self._plan.settings.limits.buffered_points:
            self._release_early(output)
        self.choose_wake_time()

    def accept_control(self, message: chunks.ControlMessage, watermark: int, output: Output) -> int:
        """Return the time to advance to, which a late record waits for."""
        passed = self._schedule.passed(watermark)
        if self._steering.admit(message, passed, output):
            self._schedule.reopen()
            self.choose_wake_time()
        return passed

    def check_layout(self, layout: Signature, output: Output) -> bool:
        """Whether points of this layout fit. If not, even a new tenant is refused or reset."""
        if layout == self._plan.layout:
            return True
        self._fit.bind_if_free(self._life.rules.signature | layout)
        self._check_fit(output)
        return False

    def advance(self, watermark: int, output: Output) -> None:
        self._check_fit(output)
        if watermark == END_OF_INPUT:
            self._finish(output)
        elif self.wake_time is not None and self.wake_time <= watermark:
            self._run_until(watermark, output)
        self.choose_wake_time()

    def end_warm_up(self, watermark: int, output: Output) -> None:
        """Start the model with the points that the watermark has passed, however few they are."""
        self._check_fit(output)
        oldest = self._waiting.oldest
        if self.state is State.WARMING_UP and oldest is not None and oldest <= watermark:
            self._run_until(watermark, output, closing=True)
            self._life.snapshot_news(watermark, output)
        self.choose_wake_time()

    def recover(self, error: Exception, cause: str, output: Output) -> bool:
        """Give up the model and the points in hand, or else all that waits. Return whether there was any."""
        in_use, waited = self._life.is_in_use, bool(self._waiting.count or self._arriving)
        if not in_use:
            self._life.reject_waiting(self._waiting, Reason.FAULT, cause, output)
            if self._arriving:
                output.reject(chunks.unpack_points(self._arriving), Reason.FAULT, cause)
                self._arriving = None
        self.start_afresh(error, cause, output)
        return in_use or waited

    def start_afresh(self, error: Exception, cause: str, output: Output) -> None:
        """End the clusters. The points that wait begin a new warm-up."""
        for run in self._life.abandon(error, cause, output):
            self._waiting.add(chunks.pack_points(run))
        self._waiting.store_anew()  # the fault may have come half way through a save

    def changes(self) -> Changes:
        if not (self._waiting.count or self._life.has_learned):
            self._fit.free()
        return self._saver.changes(self._life.phase, self._waiting)

    def forget_changes(self) -> None:
        """For an engine that stores nothing."""
        self._waiting.forget_changes()

    def choose_wake_time(self) -> None:
        due = [*self._life.due_times(self._waiting), self._plan.end_time, self._steering.due]
        soonest = min([time for time in due if time is not None], default=None)
        self.wake_time = None if self._schedule.finished else soonest

    def _run_until(self, until: int, output: Output, closing: bool = False) -> None:
        """Let time pass, stopping at each control record. `closing` ends a warm-up."""
        life, steering = self._life, self._steering
        while change := steering.next_change(until, self._plan, life.rules, output):
            # 1. All that is earlier happens under the old rules. Before a reset, every point gets its answer.
            life.run_until(change.time - 1, self._waiting, output, closing=change.control.reset)
            life.prepare_for(change, output)
            # 2. The new rules take over.
            steering.adopt(change)
            self._fit.rebind_if_bound(change.rules.signature)
            life.apply(change, output)
            # 3. Only now is the record done with.
            steering.confirm(change, output)
        life.run_until(until, self._waiting, output, closing)

    def _finish(self, output: Output) -> None:
        """The end of input is not the passing of time: the clock stops at the newest time known."""
        known = [self._plan.end_time, self._schedule.clock, *self._waiting.times()[-1:].tolist()]
        end = max((time for time in known if time is not None), default=None)
        if end is not None and not self._schedule.finished:
            self._run_until(end, output, closing=True)
            self._life.finish(end, output)
        self._steering.reject_all("the input ended before its time", output)

    def _accept_overdue(self, chunk: bytes, watermark: int, output: Output) -> None:
        self.advance(self._schedule.passed(watermark), output)
        now = self._schedule.passed(watermark)
        overdue = sort_overdue(chunks.unpack_points(chunk), watermark, now, self._plan)
        self._life.hold_overdue(overdue, self._waiting)
        self._arriving = None
        self._life.answer_overdue(overdue, now, output)

    def _release_early(self, output: Output) -> None:
        """Run this tenant's clock ahead of the watermark, until its buffer is half empty."""
        times, limit = self._waiting.times(), self._plan.settings.limits.buffered_points
        middle = int(times[len(times) - limit // 2 - 1])
        if isinstance(warm_up := self._life.phase, WarmUp):
            middle = max(middle, min(warm_up.end_time(times, self._life.rules) + 1, int(times[-1])))
        self._run_until(middle - 1, output)  # more points of the middle time may be on their way
        if self._waiting.count > limit:
            self._run_until(middle, output, closing=True)
        output.counts["released_early"] += len(times) - self._waiting.count

    def _check_fit(self, output: Output) -> None:
        """Refuse or reset a tenant that was stored under settings that it cannot leave."""
        wanted = self._life.rules.signature
        if not (conflicts := self._fit.conflicts(wanted)):
            return
        if self._plan.settings.on_conflict == "refuse":
            raise RunError(
                f"the saved state of tenant {self.name!r} does not fit the settings: {conflicts}. "
                "Change that back, or set on_conflict to reset to start such tenants afresh"
            )
        detail = f"waiting when the tenant was reset: {conflicts}"
        self._life.reject_waiting(self._waiting, Reason.RESET, detail, output)
        self._life.expire(self._schedule.clock or self._schedule.last_point, output)
        self._fit.bind(wanted)
        output.counts["resets"] += 1
        self.choose_wake_time()
