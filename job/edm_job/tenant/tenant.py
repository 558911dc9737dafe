"""One tenant as an engine sees it: points, control records and visits in, output and changes out."""

from collections.abc import Iterable
from functools import partial

from edm_job.errors import RunError
from edm_job.outputs.streams import Output
from edm_job.records import chunks
from edm_job.records.keys import as_keys
from edm_job.records.rejection import Reason
from edm_job.tenant import stored
from edm_job.tenant.buffer import ReorderBuffer
from edm_job.tenant.clock_warnings import ClockWarnings
from edm_job.tenant.features import Features
from edm_job.tenant.lateness import sort_overdue
from edm_job.tenant.life import EXPIRED, Life
from edm_job.tenant.live import Live
from edm_job.tenant.pacing import Pacing
from edm_job.tenant.plan import Plan, Signature
from edm_job.tenant.progress import no_progress
from edm_job.tenant.rest import answer_waiting
from edm_job.tenant.saving import Changes, Saver
from edm_job.tenant.states import Phase, State, state_of
from edm_job.tenant.steps import Steps
from edm_job.tenant.visit import END_OF_INPUT, NO_WATERMARK, Signs, Visit
from edm_job.tenant.warm_up import WarmUp

_OWN_BYTES, _POINT_OVERHEAD = 3_000, 100  # of Python's objects


class Tenant:
    """An engine passes in chunks and then calls `go_on`. It calls `on_timer` once its timers reach `timer`.

    What is due at a time comes before the points of that time. When and how often an engine calls changes
    nothing in the output, as long as no point is late. The engines call through `guard.GuardedTenant`.
    """

    def __init__(self, name: str, plan: Plan, saved: stored.Saved | None = None) -> None:
        """With whatever could be read of a stored tenant. `adopt_settings` then completes the restore."""
        self.name, self._plan = name, plan
        progress = (saved and saved.progress) or no_progress()
        ledger, self._schedule, self._own_time, self._steering, self._fit, self._overlap, notes = progress
        phase: Phase = WarmUp(saved.answered if saved else None)
        for name in notes.late_in_warm_up:
            self._schedule.note_late(int(name.split()[0]))
        if saved and (model := saved.model or saved.encoded):
            phase = Live(model, Features(notes.width, as_keys(tuple(notes.keys))))
        self._waiting = ReorderBuffer(saved.waiting if saved else (), notes.taken_until)
        self._arriving: bytes | None = None  # a chunk, until its points wait or are in hand
        self._saver = Saver(progress)
        if saved:
            self._saver.count_as_stored(phase, self._waiting, saved.text)
            if saved.damage or saved.outdated:
                self._waiting.store_anew()
        rules, warning = self._steering.lay_over(plan, name)
        if warning:
            ledger.warn(warning)
        self._life = Life(plan, rules, phase, ledger, self._schedule)
        self._steps = Steps(plan, self._life, self._steering, ledger)
        self._warnings = ClockWarnings(ledger, plan)
        self._pacing = Pacing(plan, progress, self._life, self._waiting, self._warnings)
        self.wake_time: int | None = None  # in its own time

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

    def resume(self, wall: int | None, output: Output) -> None:
        """Go on from a save, in a job that has stored nothing of the tenant."""
        self._fit.respell(self._plan.saved_layout, self._plan.layout)
        self._check_fit(output)
        self._own_time.resume(wall)
        self._warnings.withdraw(EXPIRED)
        self._schedule.reopen()
        self._schedule.count_silence_from(wall if self.live and not self._life.rules.expire_after else None)
        self.adopt_settings()
        self.store_anew()

    def note_own_records(self) -> None:
        """For a tenant from a savepoint, which has noted none of them as they came."""
        phase = self._life.phase
        if isinstance(phase, Live):
            self._overlap.note_all_before(self._schedule.last_point + 1)
        elif phase.answered:
            self._overlap.note(phase.answered, self._plan)
        for points in self._waiting.runs():
            self._overlap.note(points, self._plan)
        self._overlap.close()

    @property
    def live(self) -> Live | None:
        return phase if isinstance(phase := self._life.phase, Live) else None

    @property
    def waiting(self) -> int:
        return self._waiting.count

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

    @property
    def timer(self) -> int | None:
        return self._pacing.timer(self.wake_time)

    @property
    def idle_until(self) -> int | None:
        """Its wake time, if it has a model and nothing waits: see idle.py."""
        pacing, wake_time = self._pacing, self.wake_time
        if wake_time is None or self._waiting.count or self._steering.pending or not self.live:
            return None
        is_idle = wake_time > pacing.time and pacing.is_at_rest and not pacing.is_of_earlier_release
        return wake_time if is_idle and not self._fit.conflicts(self._life.rules.signature) else None

    def accept(self, chunk: bytes, output: Output, wall: int | None = None) -> None:
        self._arriving = chunk
        self.finish_accepting(output, wall)

    def finish_accepting(self, output: Output, wall: int | None) -> None:
        """Like the other calls, this can be made again after `recover`."""
        # 1. The tenant must fit the settings that the points were read under.
        self._check_fit(output)
        if self._schedule.finished or self._fit.signature is None:
            self._schedule.reopen()
            self._fit.bind(self._life.rules.signature)

        # 2. What a save has is not learned again.
        if self._arriving:
            if self._overlap.saved_fingerprints and self.live:
                self._overlap.forget_passed(self._schedule.last_point)
            self._arriving = self._overlap.screen(self._arriving, self._plan, output)

        # 3. Points wait for their turn, unless a model is past it.
        if chunk := self._arriving:
            self._pacing.observe(chunk, wall, output)
            if self._plan.pauses:
                self._note_for_save(chunk)
            oldest, clock = chunks.count_and_oldest(chunk)[1], self._schedule.clock
            if clock is not None and oldest <= clock and isinstance(self._life.phase, Live):
                self._accept_overdue(chunk, clock, wall, output)
            else:
                self._life.rewind(oldest, wall)
                self._waiting.add(chunk)
                self._arriving = None

        # 4. Only so many may wait.
        if self._waiting.count > self._plan.settings.limits.buffered_points:
            self._release_early(output)
        self.choose_wake_time()

    def accept_control(self, message: chunks.ControlMessage, visit: Visit, output: Output) -> int | None:
        """Return the time to advance to, if the record is to apply at once."""
        at_once = self._steering.admit(message, partial(self._pacing.turn, visit), output)
        if self._steering.pending:
            self._schedule.reopen()
            self.choose_wake_time()
        return at_once

    def check_layout(self, layout: Signature, output: Output) -> bool:
        """Whether points of this layout fit. If not, even a new tenant is refused or reset."""
        if layout == self._plan.layout:
            return True
        self._fit.bind_if_free(self._life.rules.signature | layout)
        self._check_fit(output)
        return False

    def go_on(self, visit: Visit, wall: int | None, output: Output) -> None:
        """After a visit's chunks."""
        if Signs.HEARD in visit.signs:
            self._own_time.note_sending()
        elif Signs.SILENT in visit.signs:
            self._fall_silent(visit.until, visit.timers, wall, output)
        elif Signs.AT_REST in visit.signs:
            self._come_to_rest(NO_WATERMARK, wall, output)
        elif visit.until > NO_WATERMARK and (time := self._pacing.releasable(visit)) is not None:
            self.advance(time, output)

    def on_timer(self, timers: int, wall: int | None, output: Output) -> None:
        """Let a silent tenant age."""
        if timers == END_OF_INPUT and self._plan.pauses:
            self._pause(output)
            return
        if timers == END_OF_INPUT:
            self._finish(wall, output)
            return
        if self._pacing.is_of_earlier_release:
            # Timers that do not run on are still the watermark that it has followed so far.
            not_before = timers if self._plan.settings.run_on_after is None else self._schedule.clock
            self._fall_silent(timers, timers, wall, output, not_before)
        if (time := self._pacing.aged_time(timers)) is not None:
            self.advance(time, output)
            if self._pacing.has_only_unconfirmed:  # they waited behind a warm-up
                self._fall_silent(NO_WATERMARK, timers, wall, output, not_before=time)

    def advance(self, time: int, output: Output, *, closing: bool = False, hurried: bool = False) -> None:
        """To a time of its own. `closing` ends a warm-up; `hurried` if another control record follows."""
        self._check_fit(output)
        if closing or (self.wake_time is not None and self.wake_time <= time):
            self._run_until(time, output, closing, hurried)
        self._own_time.release(time)
        self.choose_wake_time()

    def recover(self, error: Exception, cause: str, output: Output) -> bool:
        """Give up the model and the points in hand, or else all that waits. Return whether there was any."""
        in_use, waited = self._life.is_in_use, bool(self._waiting.count or self._arriving)
        if not in_use:
            self._waiting.reject_all(Reason.FAULT, cause, output)
            if self._arriving:
                output.reject(chunks.unpack_points(self._arriving), Reason.FAULT, cause)
                self._arriving = None
        self.start_afresh(error, cause, output)
        return in_use or waited

    def start_afresh(self, error: Exception, cause: str, output: Output) -> None:
        """End the clusters. The points that wait begin a new warm-up."""
        for run in self._life.abandon(error, cause, output):
            self._waiting.add(chunks.pack_points(run))
        self.store_anew()  # the fault may have come half way through a save

    def store_anew(self) -> None:
        """The next `changes` gives the whole tenant."""
        self._waiting.store_anew()

    def changes(self) -> Changes:
        if not (self._waiting.count or self._life.has_learned):
            self._fit.free()
        return self._saver.changes(self._life.phase, self._waiting)

    def forget_changes(self) -> None:
        """For an engine that stores nothing."""
        self._waiting.forget_changes()

    def choose_wake_time(self) -> None:
        due = [*self._life.due_times(self._waiting), self._steering.due]
        known = [time for time in due if time is not None]
        self.wake_time = min(known) if known and not self._schedule.finished else None

    def _run_until(self, until: int, output: Output, closing: bool = False, hurried: bool = False) -> None:
        """Let time pass, stopping at each control record. `closing` ends a warm-up."""
        life, steering, steps = self._life, self._steering, self._steps
        while True:
            steps.count_points(until, self._waiting, output)
            if not (change := steering.next_change(until, self._plan, life.rules, output)):
                break
            # 1. All that is earlier happens under the old rules. Before a reset, every point gets its answer.
            life.run_until(change.time - 1, self._waiting, output, closing=change.control.reset)
            steps.end_with_model(output)
            life.prepare_for(change, output)
            # 2. A step becomes a setting, unless it is rejected or must wait.
            if not (change := steps.resolve(change, output)):
                continue
            # 3. The new rules take over.
            steering.adopt(change)
            self._fit.rebind_if_bound(change.rules.signature)
            life.apply(change, hurried, output)
            # 4. Only now is the record done with.
            steering.confirm(change, output)
        life.run_until(until, self._waiting, output, closing)
        steps.end_with_model(output)

    def _come_to_rest(self, warm_up_until: int, wall: int | None, output: Output) -> None:
        if self._schedule.finished:
            return
        pacing = self._pacing
        answer_waiting(
            pacing, self._life, self._waiting, self._warnings, self.advance, warm_up_until, wall, output
        )
        self.choose_wake_time()
        while (due := self._steering.due) is not None and pacing.is_overtaken(due, wall):
            self.advance(due, output)

    def _fall_silent(
        self, warm_up_until: int, timers: int, wall: int | None, output: Output, not_before: int | None = None
    ) -> None:
        was_warming_up = self.state is State.WARMING_UP
        self._come_to_rest(warm_up_until, wall, output)
        if was_warming_up and self.state is State.LIVE:
            self.advance(self._pacing.time + 1, output)  # to its first snapshot
        self._own_time.fall_silent(not_before, timers)

    def _finish(self, wall: int | None, output: Output) -> None:
        """The end of input is not the passing of time: the clock stops at the tenant's newest point."""
        self._check_fit(output)
        if not self._schedule.finished:
            self.advance(self._pacing.time, output)
            leap = self._pacing.last_leap()
            self._come_to_rest(END_OF_INPUT, wall, output)
            if leap:  # only now, since a warning ends with the model that the leap may expire
                self._warnings.warn("leap", leap, output)
            if (end := self._pacing.time) > NO_WATERMARK:
                self._run_until(end, output)
                self._steps.give_up("the input ended before the points that the step waited for", output)
                self._life.finish(end, output)
        self._steering.reject_all("the input ended before its time", output)
        self.choose_wake_time()

    def _pause(self, output: Output) -> None:
        """More input will follow, so only what that cannot change is done."""
        self.advance(self._pacing.time, output)
        self.advance(time := self._pacing.follow_at_rest(None), output)
        if self.live:
            self._overlap.note_all_before(self._schedule.last_point)
        self._overlap.close()
        if time > NO_WATERMARK:
            self._life.pause(time, self._waiting.count, output)
        self._schedule.finish()
        self.choose_wake_time()

    def _note_for_save(self, chunk: bytes) -> None:
        """A warm-up takes points in any order, so each of its few points is noted."""
        points = chunks.unpack_points(chunk)
        if self.live or self._waiting.count + len(points) > 2 * self._life.rules.parameters.warm_up_points:
            self._overlap.note_all_before(self._pacing.time)
        self._overlap.note(points, self._plan)

    def _accept_overdue(self, chunk: bytes, clock: int, wall: int | None, output: Output) -> None:
        overdue = sort_overdue(
            chunks.unpack_points(chunk), clock, self._schedule.last_point, wall, self._plan
        )
        self._life.hold_overdue(overdue, self._waiting)
        self._arriving = None
        self._life.answer_overdue(clock, output)

    def _release_early(self, output: Output) -> None:
        """Run the tenant's clock on until its buffer is half empty."""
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
        self._waiting.reject_all(Reason.RESET, detail, output)
        self._life.expire(self._schedule.clock or self._schedule.last_point, output)
        self._fit.bind(wanted)
        output.counts["resets"] += 1
        self.choose_wake_time()
