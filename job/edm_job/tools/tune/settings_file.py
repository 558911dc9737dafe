"""The settings file: all that the user gave, and what was learned and picked."""

import copy
import zlib
from pathlib import Path
from typing import Any

import yaml

from edm_core.parameters import CUT_SETTINGS
from edm_job.settings.units import describe_duration
from edm_job.tools.tune.trials import Trial, Trials

_SEAL = "# Written by edmstream tune, which replaces this file unless it was edited ({:08x}).\n"


def is_replaceable(path: Path) -> bool:
    """Only what `tune` wrote, and nobody changed since, may go without being asked for."""
    if not path.is_file():
        return True
    seal, _, rest = path.read_bytes().partition(b"\n")
    return seal + b"\n" == _SEAL.format(zlib.crc32(rest)).encode()


def half_life_text(trials: Trials) -> str:
    if trials.sample.plan.rows_are_clock:
        return f"{trials.half_life:.12g}"
    return describe_duration(trials.half_life)


def learned_values(trials: Trials, chosen: Trial) -> dict[str, Any]:
    """Those that go into the file, since the choice holds only for the cells that they gave."""
    if chosen.granularity:
        return {}
    learned: dict[str, Any] = {"radius": trials.radius} if trials.given.radius is None else {}
    if trials.scale != trials.given.scale:
        learned["scale"] = trials.scale
    if trials.given.half_life is None:
        rows = trials.sample.plan.rows_are_clock
        learned["half_life"] = trials.half_life if rows else half_life_text(trials)
    return learned


def tuned_values(given: dict[str, Any], trials: Trials, chosen: Trial, tenant: str | None) -> dict[str, Any]:
    """With a `tenant`, the tuned values go under its name and the other tenants are left as they were."""
    tuned = learned_values(trials, chosen) | chosen.setting
    replaced = {*tuned, *(CUT_SETTINGS if chosen.setting else ())}

    values = copy.deepcopy(given)
    if trials.sample.text_field:  # a live source cannot find it out by looking ahead
        values["text"] = values.get("text") or trials.sample.text_field
    tenants = values.pop("tenants", None) or {}
    # The tenant's own values would win over those for all, so they go in either case.
    own = {key: value for key, value in tenants.pop(trials.sample.tenant, {}).items() if key not in replaced}
    if tenant is None:
        values = {key: value for key, value in values.items() if key not in replaced} | tuned
    else:
        own |= tuned
    if tenants := tenants | ({trials.sample.tenant: own} if own else {}):
        values["tenants"] = tenants
    return values


def settings_text(values: dict[str, Any], rows_are_clock: bool) -> str:
    text = "# Every setting is described in docs/settings.md. Remove a tuned one to have it learned again.\n"
    if rows_are_clock:
        text += "# The input has no time field, so half_life counts rows.\n"
    text += yaml.safe_dump(values, allow_unicode=True, sort_keys=False)
    return _SEAL.format(zlib.crc32(text.encode())) + text
