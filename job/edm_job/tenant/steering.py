"""One tenant's control records: those that wait for their time, and the settings that the others gave."""

import bisect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pydantic import ConfigDict, with_config

from edm_core.parameters import CUT_SETTINGS
from edm_job.outputs.streams import Output
from edm_job.records.chunks import ControlMessage
from edm_job.records.control import Control, Value, read_control
from edm_job.records.rejection import Reason, Rejection
from edm_job.settings.steering import read_changes, steered_after
from edm_job.tenant.bounds import Count, Moment
from edm_job.tenant.plan import Plan, Rules, differences

MOST_PENDING = 10_000
_LONGEST_TRAIL = 8


@with_config(ConfigDict(strict=True, extra="forbid"))
@dataclass(slots=True, order=True)
class Pending:
    """A control record that waits. They take effect in this order."""

    due: Moment  # the tenant's time that it waits for
    time: Moment
    id: str
    raw: str
    position: int
    source: str
    waits: Count = 0  # how often it has waited for points, as a step may


@with_config(ConfigDict(strict=True, extra="forbid"))
@dataclass(slots=True)
class WaitingStep:
    """A step whose turn has come, but whose level the model can find only with more points."""

    record: Pending
    points: Count  # of the tenant in all, after which it has another turn


class Change(NamedTuple):
    """A control record whose turn has come."""

    control: Control
    time: int  # after the record's own, if that is late
    rules: Rules  # from then on

    @property
    def sets_level(self) -> bool:
        """Whether it says how fine the clusters are."""
        return not self.control.set.keys().isdisjoint(CUT_SETTINGS)


@dataclass
class Steering:
    """Every field is stored, and outlives a model."""

    pending: list[Pending] = field(default_factory=list)
    steered: dict[str, Value] = field(default_factory=dict)  # the settings that control records have given
    waiting_step: WaitingStep | None = None
    trail: list[Count] = field(default_factory=list)  # the numbers of clusters that steps have led away from

    @property
    def due(self) -> int | None:
        """The tenant's time that the next record waits for."""
        return self.pending[0].due if self.pending else None

    def admit(
        self, message: ControlMessage, turn: Callable[[int], tuple[int, int]], output: Output
    ) -> int | None:
        """Let a record wait, or reject it. `turn` gives what its time waits for, and when it then applies.

        Return the time to advance to, if the record is to apply at once.
        """
        try:
            control = read_control(message.raw)
            read_changes(control.set)
            if control.tenant != output.tenant:
                raise ValueError("tenant is not a name that a tenant can have")
            due, time = turn(control.time)
            if due == time and len(self.pending) >= MOST_PENDING:
                raise ValueError(f"{MOST_PENDING:,} control records of this tenant wait already")
        except ValueError as error:
            reject_control(message, str(error), output)
            return None
        entry = Pending(due, time, control.id or "", message.raw.decode(), message.position, message.source)
        bisect.insort(self.pending, entry)
        return due if due < time else None

    def next_change(self, until: int, plan: Plan, rules: Rules, output: Output) -> Change | None:
        """The first record that is due and can follow `rules`. Those before it are rejected.

        It waits on until `confirm`, so that it is applied again after a fault.
        """
        while self.pending and (first := self.pending[0]).due <= until:
            try:
                control = read_control(first.raw.encode())
                after = plan.rules(output.tenant, steered_after(self.steered, control.set))
                if not control.reset and (names := differences(rules.signature, after.signature)):
                    raise ValueError(f"a model cannot go on under another {names[0]}: add reset")
            except ValueError as error:
                self.reject_first(str(error), output)
            else:
                return Change(control, first.time, after)
        return None

    def resolved(self, step: Change, setting: Mapping[str, Value], plan: Plan, tenant: str) -> Change:
        """The step as if it had set this."""
        rules = plan.rules(tenant, steered_after(self.steered, setting))
        return Change(replace(step.control, set=dict(setting)), step.time, rules)

    def way_back(self, clusters: int, is_finer: bool) -> int | None:
        """The number of clusters before the last step, if this step is towards it."""
        is_back = self.trail and (self.trail[-1] > clusters if is_finer else self.trail[-1] < clusters)
        return self.trail[-1] if is_back else None

    def note_step(self, clusters: int, is_back: bool) -> None:
        self.trail = self.trail[:-1] if is_back else [*self.trail, clusters][-_LONGEST_TRAIL:]

    def forget_steps(self) -> None:
        self.trail = []

    def reject_first(self, detail: str, output: Output) -> None:
        reject_control(self.pending.pop(0), detail, output)

    def postpone_first(self, points: int) -> None:
        self.waiting_step = WaitingStep(self.pending.pop(0), points)

    def recall_step(self, time: int) -> None:
        """Give the waiting step another turn at this time."""
        assert self.waiting_step
        record = self.waiting_step.record
        bisect.insort(self.pending, replace(record, due=time, time=time, waits=record.waits + 1))
        self.waiting_step = None

    def reject_waiting_step(self, detail: str, output: Output) -> None:
        if self.waiting_step:
            reject_control(self.waiting_step.record, detail, output)
            self.waiting_step = None

    def adopt(self, change: Change) -> None:
        self.steered = dict(change.rules.steered)

    def confirm(self, change: Change, output: Output) -> None:
        output.counts["controls"] += 1
        output.counts["resets"] += change.control.reset
        self.pending.pop(0)

    def lay_over(self, plan: Plan, tenant: str) -> tuple[Rules, str | None]:
        """The tenant's rules. What no longer goes with the job's settings is undone, with a warning."""
        try:
            return plan.rules(tenant, self.steered), None
        except ValueError as error:
            names, self.steered = ", ".join(self.steered), {}
            warning = f"the job's new settings undid what control records set ({names}): {error}"
            return plan.rules(tenant), warning

    def reject_all(self, detail: str, output: Output) -> None:
        for entry in self.pending:
            reject_control(entry, detail, output)
        self.pending.clear()


def reject_control(message: ControlMessage | Pending, detail: str, output: Output) -> None:
    raw = message.raw if isinstance(message.raw, str) else message.raw.decode(errors="backslashreplace")
    where = message.position, message.source
    output.pass_on_rejected(
        [Rejection(Reason.BAD_CONTROL, detail, raw, output.tenant or None, *where).to_json()]
    )
