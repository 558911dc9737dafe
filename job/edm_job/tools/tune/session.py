"""Show the sample, take the user's pick, and write the files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from edm_core.parameters import CUT_SETTINGS
from edm_job.errors import UsageError
from edm_job.outputs.terminal import printable
from edm_job.settings import Settings
from edm_job.settings.loading import validated
from edm_job.tools.report.document import write_whole
from edm_job.tools.tune.commands import command, is_piped, next_command, positional
from edm_job.tools.tune.drawing import list_granularities
from edm_job.tools.tune.page import Page, is_page
from edm_job.tools.tune.request import Request
from edm_job.tools.tune.sample import take_sample
from edm_job.tools.tune.settings_file import is_replaceable, learned_values, settings_text, tuned_values
from edm_job.tools.tune.terminal import ask, clusters, introduction, read_pick, show, with_unit
from edm_job.tools.tune.trials import Trial, Trials

_MOST_NAMED = 5  # tenants


def tune(request: Request) -> None:
    is_live = validated(_without(request.given, "input")).is_live
    settings = validated(_without(request.given, "watch", "kafka", "outputs", "control"))
    validated(request.pick | {"metric": "haversine"})  # before the input is read; any unit may yet fit
    if is_live and not settings.input:
        raise UsageError("tune needs a sample of the live source: save some records, and name that file")
    path = _check_outputs(settings, request)
    trials = Trials(take_sample(settings, request.tenant, request.points), request.fixed)
    pick = trials.with_granularity(trials.given.granularity) if trials.given.granularity else trials.suggested
    for name, text in request.pick.items():
        pick = read_pick(trials, name, text)

    print(introduction(trials))
    show(trials, pick)
    if trials.levels:
        print(f"\n{list_granularities(trials)}")
    drawn = f"\nAll the choices, drawn: {printable(str(path.resolve()), 4096)}"
    piped = any(map(is_piped, settings.input))
    inputs = ["-"] if piped else list(map(positional, settings.input))
    page = Page(path, request.out, ["tune", *inputs, *request.flags], piped)
    # A sample is no input of a live job.
    given = _without(request.given, "input") if is_live or piped else request.given
    out = printable(str(request.out), 4096)
    try:
        while request.ask:
            page.write(trials, pick, ["Nothing is written yet: tune is waiting at its prompt."], asking=True)
            print(drawn)
            if not (answer := ask(trials)):
                break
            pick = answer
            show(trials, pick)
        chosen, outcome = _keep(trials, pick, request.fixed)
        tenant = trials.sample.tenant if _is_alone(request, settings, trials) else None
        values = tuned_values(given, trials, chosen, tenant)
        tuned = validated(values)
        write_whole(request.out, settings_text(values, trials.sample.plan.rows_are_clock))
    except BaseException:
        if request.ask:  # the page must not go on pointing to the prompt
            page.write(trials, pick, [f"tune was stopped, and did not write {out}."])
        raise

    said = [outcome, *_scope(request, tuned, trials, chosen, tenant), f"Wrote {out}."]
    if request.config and request.config.resolve() == request.out.resolve():
        # The page's commands will read what was just written.
        trials = trials.as_given(learned_values(trials, chosen))
    then = next_command(request.out, tuned)
    page.write(trials, pick, said, then=then)
    print(*[drawn] * (not request.ask), "", *said, sep="\n", end=f" Next:\n  {then}\n")
    if not pick.setting:
        examples = [
            *([trials.example_level] if trials.levels else []),
            trials.with_peaks(trials.example_peaks),
        ]
        print(f"To pick, for example{', with the same input piped in' * piped}:")
        print(*(f"  {command([*page.again, *each.flags])}" for each in examples), sep="\n")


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
    if page.exists() and not page.is_file():
        raise UsageError(f"cannot write {page}: it is not a plain file")
    for path, is_ours in ((out, is_replaceable), (page, is_page)):
        if path.exists() and not (request.overwrite or is_ours(path)):
            raise UsageError(f"{path} exists: choose another --out, or add --overwrite")
    return page


def _without(given: dict[str, Any], *names: str) -> dict[str, Any]:
    return {key: value for key, value in given.items() if key not in names}


def _is_alone(request: Request, settings: Settings, trials: Trials) -> bool:
    """Whether the tuned values are for one tenant: the user named it, or there are others."""
    has_others = trials.sample.tenant_count > 1 or bool(settings.tenants.keys() - {trials.sample.tenant})
    return (request.tenant is not None or has_others) and not request.all_tenants


def _scope(
    request: Request, tuned: Settings, trials: Trials, chosen: Trial, tenant: str | None
) -> Iterator[str]:
    """Whom the file changes, where the user may expect otherwise."""
    if tenant is not None:
        yield f"This is for tenant {printable(tenant)} only; --all-tenants gives every tenant these values."
        for name in ("radius", "half_life", "scale"):
            if (flag := f"--{name.replace('_', '-')}") in request.flags:
                own = tuned.tenants.get(tenant)
                is_overruled = own and name in own.model_fields_set - learned_values(trials, chosen).keys()
                but = f", but this one has a {name} of its own" if is_overruled else ""
                yield f"{flag} is for every tenant, as in a run{but}."
        return
    names = {*learned_values(trials, chosen), *(CUT_SETTINGS if chosen.setting else ())}
    if kept := [name for name, own in tuned.tenants.items() if own.model_fields_set & names]:
        listed = ", ".join(map(printable, kept[:_MOST_NAMED])) + ", …" * (len(kept) > _MOST_NAMED)
        yield f"This is for every tenant, but these keep the values that they have of their own: {listed}."
    elif tuned.is_live and not request.all_tenants:
        yield "This is for every tenant of the live job; --for keeps it to one."


def _keep(trials: Trials, pick: Trial, fixed: bool) -> tuple[Trial, str]:
    """The trial whose setting goes into the file, and why."""
    if not pick.setting:
        count = trials.untuned_count()
        untuned = f", where a run without them has {count:,}" * (count != pick.count)
        kept = "Nothing was picked, so only radius and half-life are kept."
        return pick, f"{kept} They give {clusters(pick)} here{untuned}."
    if peaks := int(pick.setting.get("peaks", 0)):
        if not fixed:
            tie = (
                ""
                if peaks in trials.counts
                else " Several cells have the same δ, so the last cut is arbitrary."
            )
            return (
                pick,
                f"The job will keep {peaks:,} cluster{'s' * (peaks != 1)}, and τ follows the stream.{tie}",
            )
        pick = trials.with_tau(trials.tau_for(peaks))
    if "tau" not in pick.setting:
        return pick, f"{pick.name.capitalize()} gives {clusters(pick)} here."
    tau_text = with_unit(trials, pick.setting["tau"])
    if fixed:
        return pick, f"τ is fixed at {tau_text}, which gives {clusters(pick)} here."
    if not (alphas := trials.alphas_for(pick)):
        return pick, f"No α gives {clusters(pick)} here, so τ is fixed at {tau_text}."
    if adaptive := trials.steadiest(alphas, pick):
        alpha = adaptive.setting["alpha"]
        return (
            adaptive,
            f"Learned α (alpha) = {alpha:g}: it gives {clusters(pick)} here, and τ follows the stream.",
        )
    lucky = f"α = {alphas[len(alphas) // 2]:g} gives {clusters(pick)} now, but far from that a little earlier"
    return pick, f"{lucky}, so τ is fixed at {tau_text}."
