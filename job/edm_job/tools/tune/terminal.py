"""What `tune` says of a sample at a terminal, and the prompt."""

import re
import sys

from edm_job.errors import RunError, UsageError
from edm_job.outputs.terminal import printable
from edm_job.settings.loading import validated
from edm_job.settings.units import Quantity
from edm_job.tools.tune.drawing import draw, figure, list_peaks
from edm_job.tools.tune.settings_file import half_life_text
from edm_job.tools.tune.trials import Trial, Trials

_MANY_OUTLIERS = 0.25


def read_pick(trials: Trials, name: str, text: str) -> Trial:
    value = getattr(validated({name: text, "metric": trials.given.metric}), name)
    return trials.with_setting(name, value.amount if isinstance(value, Quantity) else value)


def introduction(trials: Trials) -> str:
    sample, given = trials.sample, trials.given
    others = f", of {sample.tenant_count:,} (--for names another)" if sample.tenant_count > 1 else ""
    rows = " rows" if sample.plan.rows_are_clock else ""
    tau = trials.suggested.snapshot.tau if trials.suggested.snapshot.cuts_at_tau else None
    facts = [
        ("tenant", printable(sample.tenant) + others),
        ("sample", f"its first {trials.used:,} points"),
        ("radius", with_unit(trials, trials.radius) + _origin(given.radius)),
        ("half-life", half_life_text(trials) + rows + _origin(given.numeric_half_life)),
        ("τ (tau)", "none" if tau is None else with_unit(trials, tau) + _origin(given.tau)),
    ]
    if sample.rejected:
        facts.append(("left out", f"{sample.rejected:,} bad records; a run gives the reasons"))
    facts += [("warning", text) for text in trials.suggested.snapshot.warnings]
    return "\n" + "\n".join(f"{name:<11}{value}" for name, value in facts)


def _origin(given: float | None) -> str:
    return " (learned)" if given is None else " (given)"


def with_unit(trials: Trials, distance: float) -> str:
    unit = " km" if trials.given.metric == "haversine" else ""
    return figure(distance) + (" standard deviations" if trials.scale == "standard" else unit)


def clusters(trial: Trial) -> str:
    return f"{trial.count:,} cluster{'' if trial.count == 1 else 's'}"


def show(trials: Trials, trial: Trial) -> None:
    how = f"at {trial.name}" if trial.setting else "with no pick"
    if "tau" in trial.setting:
        how = f"at τ = {with_unit(trials, trial.setting['tau'])}"
    print(f"\n{clusters(trial)} {how}; {trial.outliers:.0%} of the newest points are in none")
    print("A larger radius would leave fewer out.\n" if trial.outliers > _MANY_OUTLIERS else "")
    print(draw(trial.snapshot), list_peaks(trials, trial.count), sep="\n\n")


def as_answer(trial: Trial) -> str | None:
    """What picks it at the prompt."""
    for name, short in {"granularity": "g ", "peaks": "", "tau": "tau "}.items():
        if name in trial.setting:
            return f"{short}{trial.setting[name]:.12g}"
    return None


def ask(trials: Trials) -> Trial | None:
    """The user's next pick, or None to keep the last."""
    granularity = f"a granularity ({as_answer(trials.example_level)}), " if trials.levels else ""
    peaks = trials.example_peaks
    question = (
        f"\nType {granularity}a number of peaks ({peaks}) or a τ (tau {trials.tau_for(peaks):.12g}).\n"
        "Enter keeps what is drawn; q quits: "
    )
    while True:
        sys.stdout.flush()
        print(end=question, file=sys.stderr, flush=True)
        line = sys.stdin.readline()
        answer = line.strip().lower()
        if not line or answer in ("q", "quit"):
            raise RunError("stopped: no settings were written")
        try:
            return _understand(trials, answer) if answer else None
        except UsageError as error:
            print(error, file=sys.stderr)


def _understand(trials: Trials, answer: str) -> Trial:
    """A whole number counts peaks; any other number is a τ."""
    if named := re.fullmatch(r"-*g(?:ranularity)?[\s=:]*(.*)", answer):
        return read_pick(trials, "granularity", named[1])
    if peaks := re.fullmatch(r"(?:-*peaks?[\s=:]*)?0*([1-9]\d{0,8})(?:\s*peaks?)?", answer):
        return trials.with_peaks(int(peaks[1]))
    return read_pick(trials, "tau", re.sub(r"^(?:-*tau|τ|t)[\s=:]*", "", answer))
