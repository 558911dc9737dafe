"""What both engines call: a tenant whose faults end as its own rejections, a count and a log line."""

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from edm_job.errors import RunError
from edm_job.outputs.streams import Output
from edm_job.records import chunks
from edm_job.records.rejection import Reason
from edm_job.tenant import fault_log, stored
from edm_job.tenant.fault_log import describe
from edm_job.tenant.live import Live
from edm_job.tenant.outline import Outline
from edm_job.tenant.plan import Plan, Signature
from edm_job.tenant.save_entry import SaveEntry
from edm_job.tenant.saving import Changes
from edm_job.tenant.states import State
from edm_job.tenant.steering import reject_control
from edm_job.tenant.tenant import Tenant
from edm_job.tenant.visit import END_OF_INPUT, Visit

Result = TypeVar("Result")

_AFRESH = "It warms up afresh"
_KEPT = "The damaged bytes are kept in the state `damaged`"
_OTHER_FIELDS = "waiting when the tenant was reset: it was read from other fields"
_HALTED = "Its seq and ids cannot be continued, so its records are rejected, and its state is left as it is"


class GuardedTenant:
    """The tenant of `output`. Only a RunError passes: the refusal of state that does not fit this job.

    A tenant whose counters cannot be read is halted: it stores nothing, and rejects all its records.
    """

    def __init__(
        self,
        plan: Plan,
        output: Output,
        state: bytes | None = None,
        buffered: Iterable[bytes] = (),
        outline: Outline | None = None,
    ):
        """Given the `outline` of a model that this job has stored, it is decoded only once it is used."""
        self.name, self._plan = output.tenant, plan
        self._halted_by: Exception | None = None
        self._damaged: list[bytes] = []
        self._unreadable: bytes | None = None  # the state of a halted tenant, until the engine has it
        if state is None:
            self._tenant = Tenant(self.name, plan)
        else:
            self._load(plan, state, list(buffered), outline, output)

    @classmethod
    def resumed(cls, plan: Plan, entry: SaveEntry, wall: int, output: Output) -> "GuardedTenant":
        own = cls(plan, output, entry.state, entry.buffered)
        if own._halted_by:
            own._unreadable = entry.state
        else:
            own._guarded(lambda: own._tenant.resume(own._wall(wall), output), output)
        if entry.arrived:
            own.accept_stored(entry.arrived, plan.layout, own._wall(wall), output)
        if not entry.is_paused:
            own._guarded(own._tenant.note_own_records, output)
        if own._halted_by and plan.pauses:  # it has no timer
            output.saved = entry._replace(buffered=[], arrived=[], waiting=0).to_bytes()
        return own

    @property
    def live(self) -> Live | None:
        return self._tenant.live

    @property
    def state(self) -> State:
        return State.HALTED if self._halted_by else self._tenant.state

    @property
    def wake_time(self) -> int | None:
        return self._tenant.wake_time

    @property
    def cells(self) -> int:
        return self._tenant.cells

    @property
    def memory_bytes(self) -> int:
        return self._tenant.memory_bytes

    @property
    def timer(self) -> int | None:
        return None if self._halted_by else self._tenant.timer

    @property
    def idle_until(self) -> int | None:
        return self._tenant.idle_until

    def receive(self, delivered: list[bytes], visit: Visit, output: Output) -> None:
        """Take a visit's chunks, of points or of control records, and go on as far as the visit allows."""
        wall = self._wall(visit.wall)
        for place, chunk in enumerate(delivered, 1):
            if control := chunks.control_message(chunk):
                self.accept_control(control, visit, output, hurried=place < len(delivered))
            else:
                self.accept(chunk, output, wall)
        if not self._halted_by:
            self._guarded(lambda: self._tenant.go_on(visit, wall, output), output)

    def accept(self, chunk: bytes, output: Output, wall: int | None = None) -> None:
        if self._halted_by:
            output.reject(chunks.unpack_points(chunk), Reason.FAULT, describe(self._halted_by))
            self._report(self._halted_by, _HALTED, output)
            return
        try:
            self._tenant.accept(chunk, output, wall)
        except Exception as error:
            self._recover(error, lambda: self._tenant.finish_accepting(output, wall), output)

    def accept_control(
        self, message: chunks.ControlMessage, visit: Visit, output: Output, hurried: bool = False
    ) -> None:
        if self._halted_by:
            reject_control(message, f"its tenant is halted: {describe(self._halted_by)}", output)
        elif (time := self._tenant.accept_control(message, visit, output)) is not None:
            self.advance(time, output, hurried)

    def accept_stored(
        self, entries: list[bytes], layout: Signature, wall: int | None, output: Output
    ) -> None:
        """Take chunks that a checkpoint held on their way here, and that were parsed under this layout."""
        saved = stored.read_chunks(entries, stored.Saved())
        if saved.damage:
            output.reject_unread(saved.lost_positions, describe(saved.damage[-1]))
            self._damaged += saved.damaged_bytes
            self._report(saved.damage[0], _KEPT, output)
        fitting = self._halted_by or self._guarded(lambda: self._tenant.check_layout(layout, output), output)
        for chunk in saved.waiting:
            if fitting:
                self.accept(chunk, output, wall)
            else:
                output.reject(chunks.unpack_points(chunk), Reason.RESET, _OTHER_FIELDS)

    def advance(self, time: int, output: Output, hurried: bool = False) -> None:
        if not self._halted_by:
            self._guarded(lambda: self._tenant.advance(time, output, hurried=hurried), output)

    def on_timer(self, timers: int, wall: int, output: Output) -> None:
        if not self._halted_by:
            self._guarded(lambda: self._tenant.on_timer(timers, self._wall(wall), output), output)
            if timers == END_OF_INPUT and self._plan.pauses:
                output.saved = self._as_entry(output).to_bytes()

    def _as_entry(self, output: Output) -> SaveEntry:
        self._tenant.store_anew()
        state, _, buffered = self.changes(output)
        self._tenant.store_anew()  # the engine has not had these changes
        return SaveEntry(self.name, state, buffered, [], self._tenant.waiting, is_paused=True)

    def changes(self, output: Output) -> Changes:
        """A fault here adds to the output too, and moves the timer."""
        if self._halted_by:
            state, self._unreadable = self._unreadable, None
            return Changes(state, bool(self._damaged), [])
        try:
            return self._tenant.changes()
        except Exception as error:
            return self._recover(error, self._changes_after_fault, output)

    def take_damaged(self) -> list[bytes]:
        """After `changes`: the stored bytes that could not be used, which the engine must keep apart."""
        damaged, self._damaged = self._damaged, []
        return damaged

    def forget_changes(self) -> None:
        self._tenant.forget_changes()

    def _wall(self, time: int) -> int | None:
        """The output of a finite input must not depend on when it is read."""
        return None if self._plan.is_finite else time

    def _guarded(self, step: Callable[[], Result], output: Output) -> Result:
        """For a step that can be taken again after a fault."""
        try:
            return step()
        except Exception as error:
            return self._recover(error, step, output)

    def _changes_after_fault(self) -> Changes:
        self._tenant.choose_wake_time()
        return self._tenant.changes()

    def _load(
        self, plan: Plan, state: bytes, buffered: list[bytes], outline: Outline | None, output: Output
    ) -> None:
        saved = stored.read(state, buffered, outline)
        if saved.lost_positions:
            output.reject_unread(saved.lost_positions, describe(saved.damage[-1]))
        try:
            if saved.progress is None:
                raise saved.damage[0]
            self._tenant = Tenant(self.name, plan, saved)
        except Exception as error:
            self._tenant, self._halted_by, self._damaged = Tenant(self.name, plan), error, buffered
            self._reject_stranded(saved, describe(error), output)
            self._report(error, _HALTED, output)
            return
        if saved.damage:
            self._damaged = saved.damaged_bytes
            self._report(saved.damage[0], f"{_AFRESH}. {_KEPT}" if saved.model_is_lost else _KEPT, output)
        if saved.model_is_lost:
            self._tenant.start_afresh(saved.damage[0], describe(saved.damage[0]), output)
        try:
            self._tenant.adopt_settings()
        except Exception as error:
            self._damaged = [state, *buffered]
            self._recover(error, self._tenant.adopt_settings, output)

    @staticmethod
    def _reject_stranded(saved: stored.Saved, cause: str, output: Output) -> None:
        """If it is not known which stored points were answered, a second answer is better than none."""
        for points in map(chunks.unpack_points, saved.waiting):
            if saved.taken_until is not None:
                points = points.take(np.flatnonzero(points.times > saved.taken_until))
            output.reject(points, Reason.FAULT, cause)

    def _recover(self, error: Exception, retry: Callable[[], Result], output: Output) -> Result:
        """This ends, since each round uses up a model or points, and a model is made of points.

        What is still raised once the tenant has nothing left comes from neither its records nor its state.
        """
        was_empty = False
        while not isinstance(error, RunError):
            self._report(error, _AFRESH, output)
            is_empty = not self._tenant.recover(error, describe(error), output)
            if is_empty and was_empty:
                break
            was_empty = is_empty
            try:
                return retry()
            except Exception as again:
                error = again
        raise error

    def _report(self, error: Exception, outcome: str, output: Output) -> None:
        output.counts["faults"] += 1
        fault_log.LOG.write(self.name, error, outcome)
