"""A control record's step to the next level: it becomes a setting, is rejected, or waits for points."""

from edm_core.levels import Level, NoLevel, next_level
from edm_job.outputs.streams import Output
from edm_job.tenant.buffer import ReorderBuffer
from edm_job.tenant.ledger import Ledger
from edm_job.tenant.life import WAITING_STEP, Life
from edm_job.tenant.live import Live
from edm_job.tenant.plan import Plan
from edm_job.tenant.steering import Change, Steering

MOST_WAITS = 3
_NEVER_READY = "the model has too few points at hand each time that the step has its turn; set granularity"


class Steps:
    """It has no state of its own."""

    def __init__(self, plan: Plan, life: Life, steering: Steering, ledger: Ledger) -> None:
        self._plan, self._life, self._steering, self._ledger = plan, life, steering, ledger

    def resolve(self, change: Change, output: Output) -> Change | None:
        """What the first record changes now, if anything. The model is at the record's time."""
        steering, phase = self._steering, self._life.phase
        if not change.control.step:
            if change.sets_level or change.control.reset:
                self.give_up("a later record has replaced the step, which still waited for points", output)
                steering.forget_steps()
            return change
        if steering.waiting_step:
            steering.reject_first("an earlier step still waits for points", output)
            return None
        self._ledger.withdraw_clock_warning(WAITING_STEP)
        if not isinstance(phase, Live):
            steering.reject_first("the tenant has no clusters yet; a step needs its warm-up to end", output)
            return None
        clusters, is_finer = len(self._ledger.live), change.control.step == "finer"
        earlier = steering.way_back(clusters, is_finer)
        found = next_level(phase.borrow(), is_finer, earlier)
        if isinstance(found, Level):
            steering.note_step(clusters, is_back=earlier is not None)
            return steering.resolved(change, {found.setting: found.value}, self._plan, output.tenant)
        if isinstance(found, NoLevel):
            steering.reject_first(found.reason, output)
        elif steering.pending[0].waits >= MOST_WAITS:
            steering.reject_first(_NEVER_READY, output)
        else:
            steering.postpone_first(self._ledger.points + found.points)
            self._life.tell_of_waiting_step(found.points, change.time, output)
        return None

    def count_points(self, until: int, waiting: ReorderBuffer, output: Output) -> None:
        """Learn up to the last point that a step waits for, if that comes before the next record.

        The step's next turn is just after that point, however the points have been batched.
        """
        steering, ledger = self._steering, self._ledger
        while step := steering.waiting_step:
            limit = min(until, steering.pending[0].time - 1) if steering.pending else until
            place = max(step.points - ledger.points, 1) - 1
            if place >= waiting.count or (time := int(waiting.times()[place])) > limit:
                return
            self._life.run_until(time, waiting, output)
            self.end_with_model(output)
            if steering.waiting_step and ledger.points >= step.points:  # some may have been rejected
                steering.recall_step(time + 1)

    def end_with_model(self, output: Output) -> None:
        """Reject a step whose model has expired or been lost. Its warning has gone with that."""
        if self._steering.waiting_step and WAITING_STEP not in self._ledger.clock_warnings:
            self.give_up("the tenant's model ended before the points that the step waited for", output)

    def give_up(self, detail: str, output: Output) -> None:
        self._steering.reject_waiting_step(detail, output)
        self._ledger.withdraw_clock_warning(WAITING_STEP)
