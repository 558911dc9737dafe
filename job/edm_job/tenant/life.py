"""The state machine: what happens to a tenant as its time passes. states.py lists the transitions."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edm_core.results import LearningError
from edm_job.outputs.streams import Output
from edm_job.records import chunks
from edm_job.records.points import Points
from edm_job.tenant.buffer import ReorderBuffer
from edm_job.tenant.in_hand import InHand
from edm_job.tenant.lateness import Overdue, upload_times
from edm_job.tenant.ledger import Ledger
from edm_job.tenant.live import Live
from edm_job.tenant.plan import Plan, Rules
from edm_job.tenant.schedule import Schedule
from edm_job.tenant.states import Phase
from edm_job.tenant.steering import Change
from edm_job.tenant.warm_up import WarmUp

EXPIRED = "expired"  # the kind of a warning, which lasts for one resumed run
_EXPIRY_WARNING = "it was silent for so long that its model expired; a longer expire_after would keep it"
WAITING_STEP = "step"  # another, which lasts until the step has its answer
_WAITING_WARNING = (
    "a step to the next level waits for {:,} points, since the model has kept too few to find it"
)
_NEVER = 2**64

Retime = Callable[[NDArray[np.int64]], NDArray[np.int64]]


class Life:
    def __init__(self, plan: Plan, rules: Rules, phase: Phase, ledger: Ledger, schedule: Schedule) -> None:
        self.rules, self.phase = rules, phase
        self._plan, self._ledger, self._schedule = plan, ledger, schedule
        self._hand = InHand()
        self._working_at: int | None = None  # the time that a fault would be dated to

    @property
    def has_learned(self) -> bool:
        """Whether there is anything to expire: a model, or points kept for one."""
        return isinstance(self.phase, Live) or self.phase.answered is not None

    @property
    def is_in_use(self) -> bool:
        """Whether a fault may come from anything but the points that wait."""
        return self.has_learned or bool(self._hand)

    def due_times(self, waiting: ReorderBuffer) -> list[int | None]:
        """`run_until` has nothing to do before the least of these."""
        phase, schedule = self.phase, self._schedule
        if isinstance(phase, Live):
            return [schedule.expiry, schedule.next_snapshot, waiting.oldest, phase.next_tick]
        if waiting.count:
            return [phase.end_time(waiting.times(), self.rules)]
        return [schedule.expiry] if phase.answered else []

    def is_due(self, waiting: ReorderBuffer, time: int) -> bool:
        return any(due is not None and due <= time for due in self.due_times(waiting))

    def run_until(self, until: int, waiting: ReorderBuffer, output: Output, closing: bool = False) -> None:
        """Do the earliest thing that is due, again and again. `closing` ends a warm-up before its time."""
        schedule = self._schedule
        while True:
            phase = self.phase
            point = _NEVER if waiting.oldest is None else waiting.oldest
            expiry = schedule.expiry if self.has_learned else _NEVER
            snapshot = schedule.next_snapshot
            if snapshot is None or isinstance(phase, WarmUp):
                snapshot = _NEVER

            # 1. Stop if nothing more is due.
            if (now := min(expiry, snapshot, point)) > until:
                break
            # 2. The tenant has been silent for too long: LIVE or TOO_FEW -> ABSENT.
            if now == expiry:
                self.expire(now, output)
                if isinstance(phase, Live) and self._plan.is_finite and self._plan.saved_layout:
                    self._ledger.warn_of_clock(EXPIRED, _EXPIRY_WARNING)
            # 3. With no model, points wait to the end of the warm-up: WARMING_UP -> LIVE or TOO_FEW.
            elif isinstance(phase, WarmUp):
                end = phase.end_time(waiting.times(), self.rules)
                if end > until and not closing:
                    break
                self._end_warm_up(phase, min(end, until), waiting, output)
            # 4. A snapshot comes before the points of its time.
            elif now == snapshot:
                self._periodic_snapshot(phase, now, output)
            # 5. A point ends a pause in the snapshots.
            elif snapshot == _NEVER:
                schedule.plan_snapshot(now, self.rules, phase.half_life)
            # 6. The model learns all the points up to the next thing that is due.
            else:
                self._hand.take(waiting.take(min(until, expiry - 1, snapshot - 1)))
                self._learn(phase, output)

        # 7. The rest of the time passes with no point.
        self._decay(until, output)
        schedule.move_clock(until)

    def rewind(self, time: int, wall: int | None) -> None:
        """With no model, the clock goes back to before a late point, and what it had passed is flagged."""
        warm_up, clock = self.phase, self._schedule.clock
        if not isinstance(warm_up, WarmUp) or clock is None or time > clock:
            return
        if self._ledger.points and not self._plan.is_finite:
            self._schedule.note_late(clock if wall is None else min(clock, wall))
        if warm_up.answered and self._schedule.last_point - time > self._plan.allowed_lateness:
            self.phase = WarmUp()  # its kept points would take the new model's clock along
            self._schedule.forget_model()
        self._schedule.rewind(time - 1)

    def hold_overdue(self, overdue: Overdue, waiting: ReorderBuffer) -> None:
        """Take in hand the points that are answered at once."""
        points, too_late, passed, refusal = overdue
        if passed < len(points):
            waiting.add(chunks.pack_points(points.slice(passed, len(points))))
        if too_late < passed:
            self._hand.take([points.slice(too_late, passed)])
        if too_late:
            self._hand.refuse(points.slice(0, too_late), refusal)

    def answer_overdue(self, clock: int, output: Output) -> None:
        self._hand.reject_refused(output)
        if self._hand and isinstance(live := self.phase, Live):
            half_life, last_point = live.half_life or 0, self._schedule.last_point
            retime = partial(upload_times, clock=clock, last_point=last_point, half_life=half_life)
            self._learn_now(live, clock, output, retime, late=not self._plan.is_finite)

    def answer_unconfirmed(self, waiting: ReorderBuffer, output: Output) -> None:
        """Learn all the points that wait as if they came now, so that their times age nothing."""
        live, clock = self.phase, self._schedule.passed(self._schedule.last_point)
        assert isinstance(live, Live)
        self._hand.take(waiting.take(int(waiting.times()[-1])))
        self._learn_now(live, clock, output, partial(np.full_like, fill_value=clock))

    def prepare_for(self, change: Change, output: Output) -> None:
        """What a control record does under the old rules. A reset leads to ABSENT."""
        self._decay(change.time, output)
        if change.control.reset:
            self._end_phase(change.time, output)
            self._forget_model()

    def apply(self, change: Change, hurried: bool, output: Output) -> None:
        """Go on under the new rules, and confirm that with a snapshot. In a flood of them, most are brief."""
        control, time, self.rules = change
        is_late = time != control.time
        half_life = self.phase.half_life if isinstance(self.phase, Live) else None
        brief = hurried if is_late else self._schedule.was_just_steered(time, self.rules, half_life)
        self._schedule.note_control(time)
        if isinstance(live := self.phase, Live):
            live.reconfigure(self.rules.parameters, bool(control.set.get("initial_tau")))
            if change.sets_level:
                live.regroup(self._ledger, output)
            self._schedule.plan_snapshot(time, self.rules, live.half_life)
        if self.has_learned:
            self._plan_expiry(time)
        confirmation = {"id": control.id, "time": control.time, "set": control.set, "reset": control.reset}
        confirmation |= {"late": is_late} | ({"step": control.step} if control.step else {})
        self._snapshot(time, output, brief=brief, control=confirmation)

    def tell_of_waiting_step(self, missing: int, time: int, output: Output) -> None:
        self._ledger.warn_of_clock(WAITING_STEP, _WAITING_WARNING.format(missing))
        self._snapshot(time, output)

    @property
    def may_lag_rules(self) -> bool:
        """Whether a restored model may have been stored under other settings."""
        live, rules = self.phase, self.rules
        return isinstance(live, Live) and bool(rules.expire_after or live.differs_from(rules.parameters))

    def catch_up_with_rules(self) -> None:
        if isinstance(live := self.phase, Live):
            if live.differs_from(self.rules.parameters):
                live.reconfigure(self.rules.parameters)
            self._plan_expiry(self._schedule.steered_at)

    def finish(self, time: int, output: Output) -> None:
        """Any state -> FINISHED."""
        self._snapshot(time, output, last=True)
        self._schedule.finish()

    def pause(self, time: int, waiting: int, output: Output) -> None:
        """The last snapshot of a run that is saved, with so many points still to be answered."""
        model = self.phase.borrow() if isinstance(self.phase, Live) else None
        why = "until later points confirm their times" if model else "until its warm-up ends"
        note = f"its latest points wait in the save, with no answer {why}" if waiting else ""
        self._ledger.snapshot_at_pause(time, model, self._plan, self.rules, note, output)

    def expire(self, time: int, output: Output) -> None:
        """Any state -> ABSENT."""
        was_live = isinstance(self.phase, Live)
        self._decay(time, output)
        self._end_phase(time, output)
        if was_live and self._ledger.has_news:
            self._snapshot(time, output)
        self._forget_model()

    def abandon(self, error: Exception, cause: str, output: Output) -> list[Points]:
        """Any state -> ABSENT after a fault, without asking the model anything. Return the later points.

        A model fails at the same time of its clock however its points were batched. So what it had learned by
        then stands, only the other points up to that time are rejected, and the rest are as yet unseen.
        """
        if isinstance(error, LearningError) and isinstance(self.phase, Live):
            times = [math.ceil(error.time), self._schedule.clock]
        else:
            times = [self._working_at, self._schedule.clock, self._hand.newest]
        later = []
        self.phase = WarmUp()
        if (time := max((each for each in times if each is not None), default=None)) is not None:
            later = self._hand.give_up(time, cause, output)
            self._schedule.move_clock(time)
            self._ledger.end_lost_clusters(time, self._plan.has_text, output)
            self._snapshot(time, output, fault=cause)
        self._forget_model()
        return later

    def _end_warm_up(self, warm_up: WarmUp, time: int, waiting: ReorderBuffer, output: Output) -> None:
        runs, self._working_at = waiting.take(time), time
        self.phase, span = warm_up.end(
            runs, self._schedule.late_until, self._hand, self._ledger, self._plan, self.rules, output
        )
        if span:
            self._schedule.note_first_points(*span)
            if isinstance(self.phase, Live):
                self._schedule.plan_first_snapshot()
            self._plan_expiry()

    def _learn(self, live: Live, output: Output) -> None:
        hand, schedule = self._hand, self._schedule
        if (points := live.screen(hand, self._plan)) is not None:
            self._working_at = int(points.times[-1])
            live.learn(points, points.times, schedule.count_late(points.times), hand, self._ledger, output)
            schedule.note_point(self._working_at)
        if hand and (newest := hand.newest) is not None:
            # Should the model fail before their time, the refused points belong to the next warm-up.
            self._decay(max(newest, int(points.times[-1])) if points else newest, output)
            hand.reject_refused(output)

    def _learn_now(self, live: Live, clock: int, output: Output, retime: Retime, late: bool = False) -> None:
        """The points in hand, out of their turn. The clock stays where it is."""
        if self._schedule.next_snapshot is None:
            self._schedule.plan_snapshot(clock, self.rules, live.half_life)
        self._working_at = clock
        if (points := live.screen(self._hand, self._plan)) is not None:
            live.learn(points, retime(points.times), late * len(points), self._hand, self._ledger, output)
            self._schedule.note_point(min(int(points.times[-1]), clock))
        self._hand.reject_refused(output)

    def _decay(self, time: int, output: Output) -> None:
        self._working_at = time
        if isinstance(self.phase, Live):
            self.phase.decay(time, self._ledger, output)

    def _periodic_snapshot(self, live: Live, time: int, output: Output) -> None:
        """Snapshots pause while a tenant has no clusters and nothing happens."""
        self._decay(time, output)
        if self._ledger.has_news or live.borrow().clusters:
            self._snapshot(time, output)
            self._schedule.plan_snapshot(time, self.rules, live.half_life)
        else:
            self._schedule.pause_snapshots()
        self._plan_expiry(time)

    def _snapshot(self, time: int, output: Output, **occasion: Any) -> None:
        model = self.phase.borrow() if isinstance(self.phase, Live) else None
        self._ledger.snapshot(time, model, self._plan, self.rules, output, **occasion)

    def _plan_expiry(self, not_before: int | None = None) -> None:
        half_life = self.phase.half_life if isinstance(self.phase, Live) else None
        self._schedule.plan_expiry(self.rules, half_life, not_before)

    def _end_phase(self, time: int, output: Output) -> None:
        if isinstance(self.phase, Live):
            self._ledger.end_clusters(self.phase.borrow().clusters, time, output)
        self.phase = WarmUp()

    def _forget_model(self) -> None:
        self._ledger.forget_model()
        self._schedule.forget_model()
