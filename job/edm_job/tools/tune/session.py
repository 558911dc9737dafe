"""Show the sample, take the user's pick, learn α and write the files."""

import re
import shlex
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from edm_job.errors import RunError, UsageError
from edm_job.outputs.terminal import printable
from edm_job.settings import Settings
from edm_job.settings.loading import validated
from edm_job.tools.report.document import write_whole
from edm_job.tools.tune.drawing import draw, figure, list_granularities, list_peaks
from edm_job.tools.tune.page import is_page, render_page
from edm_job.tools.tune.sample import take_sample
from edm_job.tools.tune.settings_file import check_replaceable, half_life_text, settings_text
from edm_job.tools.tune.trials import Trial, Trials

_MANY_OUTLIERS = 0.25
_QUESTION = (
    "\nType a granularity (g 3), a number of peaks (3) or a τ (tau 1.5).\n"
    "Enter keeps what is drawn; q quits: "
)


@dataclass(frozen=True)
class Request:
    out: Path
    overwrite: bool
    tenant: str | None
    all_tenants: bool
    points: int
    peaks: int | None
    tau: str | None
    fixed: bool
    ask: bool


def tune(given: dict[str, Any], request: Request) -> None:
    """`given` holds the settings as the user wrote them."""
    is_live = validated(_without(given, "input")).is_live
    settings = validated(_without(given, "watch", "kafka", "outputs", "control"))
    if is_live and not settings.input:
        raise UsageError("tune needs a sample of the live source: save some records, and name that file")
    page = _check_outputs(settings, request)
    sample = take_sample(settings, request.tenant, request.points)
    trials = Trials(sample)
    pick = trials.suggested
    if request.peaks is not None:
        pick = trials.with_peaks(request.peaks)
    elif request.tau is not None:
        pick = trials.with_tau(_distance(request.tau, trials.given.metric))
    elif trials.given.granularity:
        pick = trials.with_granularity(trials.given.granularity)

    print(_introduction(trials))
    _show(trials, pick)
    if trials.given.method != "paper" and "tau" not in pick.setting:
        print(f"\n{list_granularities(trials)}")
    write_whole(page, render_page(trials, pick))
    print(f"\nThe same with a slider: {page.resolve()}")
    if request.ask and not pick.setting:
        pick = _ask(trials, pick)

    chosen, outcome = _keep(trials, pick, request.fixed)
    alone = request.tenant is not None or sample.tenant_count > 1
    tenant = sample.tenant if alone and not request.all_tenants else None
    if is_live or "-" in settings.input:  # a sample is no input of a live job, and standard input is gone
        given = _without(given, "input")
    write_whole(request.out, settings_text(given, trials, chosen, tenant))
    print(f"\n{outcome}")
    if tenant is not None:
        print(f"This is for tenant {printable(tenant)} only; --all-tenants gives every tenant these values.")
    command = "submit" if is_live else "run" if "input" in given else "run -"
    print(f"Wrote {request.out}. Next:\n  edmstream {command} --config {shlex.quote(str(request.out))}")


def _check_outputs(settings: Settings, request: Request) -> Path:
    """Refuse now what could not be written after the user has chosen. Return the page's path."""
    out = request.out
    if (out.exists() and not out.is_file()) or out.suffix.lower() == ".html":
        raise UsageError(f"--out {out} must name the settings file, such as tuned.yaml")
    if not out.parent.is_dir():
        raise UsageError(f"cannot write {out}: there is no folder {out.parent}")
    page = out.with_suffix(".html")
    for path in (out, page):
        if any(path.resolve() == Path(name).expanduser().resolve() for name in settings.input):
            raise UsageError(f"{path} is the input: choose another --out")
    if not request.overwrite:
        check_replaceable(out)
        if page.exists() and not is_page(page):
            raise UsageError(f"{page} exists: choose another --out, or add --overwrite")
    return page


def _without(given: dict[str, Any], *names: str) -> dict[str, Any]:
    return {key: value for key, value in given.items() if key not in names}


def _distance(text: str, metric: str) -> float:
    tau = validated({"tau": text, "metric": metric}).tau
    assert tau is not None
    return tau.amount


def _introduction(trials: Trials) -> str:
    sample, given = trials.sample, trials.given
    others = f", of {sample.tenant_count:,} (--for names another)" if sample.tenant_count > 1 else ""
    rows = " rows" if sample.plan.rows_are_clock else ""
    tau = trials.suggested.snapshot.tau if trials.suggested.snapshot.cuts_at_tau else None
    facts = [
        ("tenant", printable(sample.tenant) + others),
        ("sample", f"its first {trials.used:,} points"),
        ("radius", _with_unit(trials, trials.radius) + _origin(given.radius)),
        ("half-life", half_life_text(trials) + rows + _origin(given.numeric_half_life)),
        ("τ (tau)", "none" if tau is None else _with_unit(trials, tau) + _origin(given.tau)),
    ]
    if sample.rejected:
        facts.append(("left out", f"{sample.rejected:,} bad records; `edmstream run` gives the reasons"))
    facts += [("warning", text) for text in trials.suggested.snapshot.warnings]
    return "\n" + "\n".join(f"{name:<11}{value}" for name, value in facts)


def _origin(given: float | None) -> str:
    return " (learned)" if given is None else " (given)"


def _with_unit(trials: Trials, distance: float) -> str:
    unit = " km" if trials.given.metric == "haversine" else ""
    return figure(distance) + (" standard deviations" if trials.scale == "standard" else unit)


def _clusters(trial: Trial) -> str:
    return f"{trial.count:,} cluster{'' if trial.count == 1 else 's'}"


def _show(trials: Trials, trial: Trial) -> None:
    how = f"at granularity {trial.granularity:g}" if trial.granularity else "with no pick"
    if "tau" in trial.setting:
        how = f"at τ = {_with_unit(trials, trial.setting['tau'])}"
    print(f"\n{_clusters(trial)} {how}; {trial.outliers:.0%} of the newest points are in none")
    print("A larger --radius would leave fewer out.\n" if trial.outliers > _MANY_OUTLIERS else "")
    print(draw(trial.snapshot), list_peaks(trials, trial.count), sep="\n\n")


def _ask(trials: Trials, pick: Trial) -> Trial:
    while True:
        sys.stdout.flush()
        print(end=_QUESTION, file=sys.stderr, flush=True)
        line = sys.stdin.readline()
        answer = line.strip().lower()
        if not line or answer in ("q", "quit"):
            raise RunError("stopped: no settings were written")
        if not answer:
            return pick
        try:
            pick = _understand(trials, answer)
        except UsageError as error:
            print(error, file=sys.stderr)
        else:
            _show(trials, pick)


def _understand(trials: Trials, answer: str) -> Trial:
    """A whole number counts peaks; any other number is a τ."""
    if named := re.fullmatch(r"-*g(?:ranularity)?[\s=:]*(.*)", answer):
        granularity = validated({"granularity": named[1]}).granularity
        assert granularity
        return trials.with_granularity(granularity)
    if peaks := re.fullmatch(r"(?:-*peaks?[\s=:]*)?0*([1-9]\d{0,8})(?:\s*peaks?)?", answer):
        return trials.with_peaks(int(peaks[1]))
    return trials.with_tau(_distance(re.sub(r"^(?:-*tau|τ|t)[\s=:]*", "", answer), trials.given.metric))


def _keep(trials: Trials, pick: Trial, fixed: bool) -> tuple[Trial, str]:
    """The trial whose setting goes into the file, and why."""
    if not pick.setting:
        return (
            pick,
            "Nothing was picked, so only radius and half-life are kept. "
            "To pick: --granularity G, --peaks N or --tau T.",
        )
    if pick.granularity:
        return pick, f"Granularity {pick.granularity:g} gives {_clusters(pick)} here."
    tau_text = _with_unit(trials, pick.setting["tau"])
    if fixed:
        return pick, f"τ is fixed at {tau_text}, which gives {_clusters(pick)} here."
    if not (alphas := trials.alphas_for(pick)):
        return pick, f"No α gives {_clusters(pick)} here, so τ is fixed at {tau_text}."
    if adaptive := trials.steadiest(alphas, pick):
        alpha = adaptive.setting["alpha"]
        return (
            adaptive,
            f"Learned α (alpha) = {alpha:g}: it gives {_clusters(pick)} here, and τ follows the stream.",
        )
    lucky = (
        f"α = {alphas[len(alphas) // 2]:g} gives {_clusters(pick)} now, but far from that a little earlier"
    )
    return pick, f"{lucky}, so τ is fixed at {tau_text}."
