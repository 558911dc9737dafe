"""Decide which field is what, from the settings and a survey of the input."""

from collections import defaultdict
from dataclasses import replace

from edm_job.errors import UsageError
from edm_job.inputs.files.survey import Profile, Survey
from edm_job.inputs.parsing.documents import HALF_A_CHARACTER, as_cell, look_up
from edm_job.inputs.parsing.layout import TIME_LIKE, Layout, listed
from edm_job.inputs.parsing.messages import disowned_fields
from edm_job.inputs.parsing.names import LATITUDES, LONGITUDES, fold, natural, nearest, shorten, spellings
from edm_job.settings.schema import NO_FIELD, Settings

_RECORDS_TO_DIFFER = 10  # fewer records with other keys are a tenant's mistakes, not its layout


class MissingField(UsageError):
    """A field that the settings name is not among those surveyed."""

    def __init__(self, option: str, name: str, names: list[str]) -> None:
        hint = f"; the nearest is {shorten(nearest(name, names))} (of {listed(names, 12)})" if names else ""
        super().__init__(f"--{option}: the input has no field {shorten(name)}{hint}")
        self.name = name


def choose_layout(settings: Settings, label: str | None, survey: Survey) -> Layout:
    for key, value in survey.documents[0].items() if survey.count == len(survey.documents) == 1 else ():
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            raise UsageError(
                f"the input is one object with an array under {shorten(key)}; "
                "save that array by itself, or its records one a line"
            )
    ignored = {name for given in settings.ignore for name in _ignored(given, survey)}
    ignored |= {name for given in disowned_fields(settings) for name in spellings(given, survey.fields)}
    named_values = {_named("features", name, survey) for name in settings.features or ()}

    def role(option: str, given: str | None, default: str) -> str | None:
        if given:
            return None if given == NO_FIELD else _named(option, given, survey)
        found = _find(option, default, survey)
        return None if found in ignored or found in named_values else found

    layout = Layout(
        tenant=role("tenant", settings.tenant, "tenant"),
        time=role("time", settings.time, "timestamp"),
        id=role("id", settings.id, "id"),
        label=_named("label", label, survey) if label else None,
        ignore=tuple(sorted(ignored)),
        is_place=settings.metric == "haversine",
        times=settings.times,
    )
    taken = {layout.tenant, layout.time, layout.id, layout.label}
    free = {name: profile for name, profile in survey.fields.items() if name not in taken | ignored}
    layout = _with_values(layout, settings, survey, free)
    taken |= {layout.text, layout.array, *(layout.feature_names or ())}
    left_out = [
        (name, "ignored" if name in ignored else _why_left_out(name, profile, survey.count, layout))
        for name, profile in survey.fields.items()
        if name not in taken
    ]
    return replace(layout, left_out=tuple((name, why) for name, why in left_out if why))


def _with_values(layout: Layout, settings: Settings, survey: Survey, free: dict[str, Profile]) -> Layout:
    if settings.text or (settings.metric == "jaccard" and not settings.features):
        return replace(layout, text=_named("text", settings.text or "text", survey))
    if settings.features:
        return _with_named_features(layout, settings.features, survey)
    array, text = _find("features", "features", survey), _find("text", "text", survey)
    if layout.is_place:
        latitude, longitude = (
            next((found for name in names for found in spellings(name, free)), None)
            for names in (LATITUDES, LONGITUDES)
        )
        if latitude and longitude:
            return replace(layout, feature_names=(latitude, longitude))
        if array not in free:
            raise UsageError(
                "metric haversine needs latitude and longitude; name them with --features LAT,LON"
            )
    if array and array in free and free[array].arrays > free[array].numbers:
        return replace(layout, array=array)
    if text and text in free and 2 * free[text].present > survey.count:
        return replace(layout, text=text)
    names = [name for name, profile in free.items() if not _why_no_feature(name, profile, survey.count)]
    if _tenants_differ(layout, names, survey, free):
        return layout
    for name, profile in free.items():
        if 2 * profile.amounts > profile.present and fold(name) != "label":
            raise UsageError(
                f"{shorten(name)} holds amounts such as {shorten(profile.example, 30)}; "
                "save them as plain numbers, or leave the column with --ignore"
            )
    if not names and text in free:
        return replace(layout, text=text)
    if not names:
        raise UsageError(
            f"no numeric column to cluster among {listed(list(survey.fields), 12)}; "
            "name the columns or an array with --features, or a text with --text"
        )
    return replace(layout, feature_names=tuple(sorted(names, key=natural) if survey.documents else names))


def _with_named_features(layout: Layout, given: tuple[str, ...], survey: Survey) -> Layout:
    names = tuple(_named("features", name, survey) for name in given)
    arrays = [name for name in names if survey.fields[name].arrays > survey.fields[name].numbers]
    if arrays and len(names) > 1:
        raise UsageError(f"--features: {shorten(arrays[0])} is an array, so it must be the only one named")
    if len(set(names)) < len(names):
        raise UsageError(f"--features names {shorten(max(names, key=names.count))} twice")
    return replace(layout, array=arrays[0]) if arrays else replace(layout, feature_names=names)


def _tenants_differ(layout: Layout, names: list[str], survey: Survey, free: dict[str, Profile]) -> bool:
    """Whether some tenant's JSON records never have the keys that would be the features, but have others."""
    by_tenant = defaultdict(list)
    for document in survey.documents if layout.tenant else ():
        by_tenant[as_cell(look_up(document, layout.tenant))].append(document)
    numeric = {
        name for name, profile in free.items() if profile.numbers > profile.texts and fold(name) != "label"
    }
    for documents in by_tenant.values():
        keys = numeric & set().union(*documents)
        if len(documents) >= _RECORDS_TO_DIFFER and keys and not (names and keys >= set(names)):
            return True
    return False


def _why_no_feature(name: str, profile: Profile, count: int) -> str | None:
    if profile.is_index:
        return "a row index"
    if fold(name) == "label":
        return "a label"
    if HALF_A_CHARACTER.search(name):
        return "its name holds half a surrogate pair"
    if profile.is_nested:
        return "nested; name it with --features to use it"
    if not profile.present:
        return "empty"
    if 2 * profile.arrays > profile.present:
        return "an array; name it with --features to use it"
    if 2 * profile.numbers <= profile.present:
        return f"not numbers, such as {shorten(profile.example, 30)}" if profile.example else "not numbers"
    return (
        "missing from most records"
        if 2 * profile.numbers <= max(profile.rows or count, profile.present)
        else None
    )


def _why_left_out(name: str, profile: Profile, count: int, layout: Layout) -> str | None:
    if layout.rows_are_clock and fold(name) in TIME_LIKE:
        return "name it with --time to make it the clock"
    why = _why_no_feature(name, profile, count)
    if not (layout.feature_names or layout.array or layout.text):
        return None if profile.numbers and why in (None, "missing from most records") else why
    return why or ("text is clustered" if layout.text else "not among the features")


def _find(option: str, name: str, survey: Survey) -> str | None:
    found = spellings(name, survey.fields)
    if len(found) > 1 and not survey.documents:
        raise UsageError(f"{name} could be any of {listed(found)}; name one exactly with --{option}")
    return found[0] if found else None


def _named(option: str, name: str, survey: Survey) -> str:
    if (found := _find(option, name, survey)) is None:
        raise MissingField(option, name, list(survey.fields))
    return found


def _ignored(name: str, survey: Survey) -> list[str]:
    inner = [field for field in survey.fields if field.startswith(name + ".")]
    return [*spellings(name, survey.fields), *inner] if inner else [_named("ignore", name, survey)]
