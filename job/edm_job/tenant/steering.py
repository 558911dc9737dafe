"""One tenant's control records: those that wait for their time, and what each then does."""

import bisect
import dataclasses

from edm_core import EDMStream, Parameters
from edm_job.outputs.streams import Output
from edm_job.records.chunks import ControlMessage
from edm_job.records.control import Control, read_control
from edm_job.records.rejection import Reason, Rejection
from edm_job.settings.steering import read_changes, steered_after
from edm_job.tenant.lifecycle import Lifecycle
from edm_job.tenant.plan import Rules, differences
from edm_job.tenant.progress import Pending

MOST_PENDING = 10_000


def reject_control(message: ControlMessage | Pending, detail: str, output: Output) -> None:
    raw = message.raw if isinstance(message.raw, str) else message.raw.decode(errors="backslashreplace")
    where = message.position, message.source
    output.pass_on_rejected(
        [Rejection(Reason.BAD_CONTROL, detail, raw, output.tenant or None, *where).to_json()]
    )


class Steering:
    def __init__(self, name: str, life: Lifecycle) -> None:
        self._name, self._life = name, life

    @property
    def due(self) -> int | None:
        """The watermark that the next record waits for."""
        pending = self._life.progress.pending
        return pending[0].due if pending else None

    def admit(self, message: ControlMessage, passed: int, output: Output) -> bool:
        """Let a record wait, or reject it. One whose time has passed comes just after `passed`."""
        pending = self._life.progress.pending
        try:
            control = read_control(message.raw)
            read_changes(control.set)
            if control.tenant != self._name:
                raise ValueError("tenant is not a name that a tenant can have")
            if control.time > passed and len(pending) >= MOST_PENDING:
                raise ValueError(f"{MOST_PENDING:,} control records of this tenant wait already")
        except ValueError as error:
            reject_control(message, str(error), output)
            return False
        times = max(control.time, passed), max(control.time, passed + 1)
        entry = Pending(*times, control.id or "", message.raw.decode(), message.position, message.source)
        bisect.insort(pending, entry)
        return True

    def next_change(self, output: Output) -> tuple[Control, Rules] | None:
        """The first record that waits, and the rules after it. None if it is rejected."""
        life = self._life
        try:
            control = read_control(life.progress.pending[0].raw.encode())
            rules = life.plan.rules(self._name, steered_after(life.progress.steered, control.set))
            if not control.reset and (names := differences(life.rules.signature, rules.signature)):
                raise ValueError(f"a model cannot go on under another {names[0]}: add reset")
        except ValueError as error:
            reject_control(life.progress.pending.pop(0), str(error), output)
            return None
        return control, rules

    def apply(self, control: Control, rules: Rules, output: Output) -> None:
        """The record waits until it is confirmed, so that it is applied again after a fault."""
        life, progress = self._life, self._life.progress
        time = progress.pending[0].time
        life.decay(time, output)
        if control.reset:
            life.drop_model(time, output)
        life.rules, progress.steered = rules, steered_after(progress.steered, control.set)
        progress.steered_at, progress.signature = time, progress.signature and rules.signature
        if life.model:
            _reconfigure(life.model, rules.parameters, control)
            life.resume_snapshots(time)
        if life.expiry is not None:
            life.choose_expiry(time)
        confirmation = {"id": control.id, "time": control.time, "set": control.set, "reset": control.reset}
        life.snapshot(time, output, control=confirmation | {"late": time != control.time})
        output.counts["controls"] += 1
        output.counts["resets"] += control.reset
        progress.pending.pop(0)

    def adopt_settings(self) -> None:
        """After a restore, at which the job's own settings may have changed."""
        life, progress = self._life, self._life.progress
        try:
            life.rules = life.plan.rules(self._name, progress.steered)
        except ValueError as error:
            names, progress.steered = ", ".join(progress.steered), {}
            progress.warnings.append(
                f"the job's new settings undid what control records set ({names}): {error}"
            )

    def reject_all(self, detail: str, output: Output) -> None:
        pending = self._life.progress.pending
        for entry in pending:
            reject_control(entry, detail, output)
        pending.clear()


def _reconfigure(model: EDMStream, parameters: Parameters, control: Control) -> None:
    if control.set.get("peaks") or control.set.get("initial_tau"):
        # The same pick again must learn α again, from the cells as they are now.
        model.reconfigure(dataclasses.replace(parameters, peaks=None, initial_tau=None, alpha=0.5))
    if model.parameters != parameters:
        model.reconfigure(parameters)
