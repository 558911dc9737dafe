"""Decide what is clustered, where no setting names it."""

import re
from collections import defaultdict
from dataclasses import replace

from edm_job.errors import UsageError
from edm_job.inputs.doubts import strays
from edm_job.inputs.doubts.omissions import (
    could_be_embedding,
    is_named_embedding,
    largest_object,
    omissions,
    says_embedding,
)
from edm_job.inputs.files.survey import Profile, Survey
from edm_job.inputs.parsing.documents import HALF_A_CHARACTER, as_cell, look_up
from edm_job.inputs.parsing.layout import Layout, listed
from edm_job.inputs.parsing.names import flag, natural, shorten
from edm_job.inputs.parsing.places import (
    GEOJSON_POINT,
    LATITUDES,
    LONGITUDES,
    find_places,
    has_longitude_first,
    type_field,
)
from edm_job.records.keys import fold

_RECORDS_TO_DIFFER = 10  # fewer records with other keys are a tenant's mistakes, not its layout
_MOST_BESIDE_EMBEDDING = 3  # numbers that describe a record; more may be the features
ENVELOPE = "the envelope of"

Fields = dict[str, Profile]


def with_array(layout: Layout, name: str, survey: Survey) -> Layout:
    kind = survey.fields.get(type_field(name) or "")
    if not (layout.is_place and has_longitude_first(name, kind and kind.example)):
        return replace(layout, array=name)
    return replace(
        layout, feature_names=(f"{name}.1", f"{name}.0"), how_chosen="the longitude is written first"
    )


def with_place(layout: Layout, free: Fields, survey: Survey, only_plain_names: bool) -> Layout | None:
    """None unless the names tell."""
    if only_plain_names:
        free = {name: each for name, each in free.items() if fold(name) in (*LATITUDES, *LONGITUDES)}
    free = {name: each for name, each in free.items() if not each.set_aside.startswith(ENVELOPE)}
    # A feature's properties may hold other places than its own.
    pairs = find_places([name for name in free if "." not in name or GEOJSON_POINT not in free])
    if len(pairs) > 1:
        flags = " or ".join(flag("features", pair) for pair in pairs[:4])
        raise UsageError(f"the input has more than one place; choose with {flags}")
    if pairs:
        return replace(layout, feature_names=pairs[0])
    arrays = [name for name, profile in free.items() if profile.arrays]
    placed = [each for name in arrays if (each := with_array(layout, name, survey)).feature_names]
    return placed[0] if len(placed) == 1 else None


def is_geojson(survey: Survey) -> bool:
    kind = survey.fields.get("type")
    return GEOJSON_POINT in survey.fields and kind is not None and kind.example.strip().lower() == "feature"


def with_numbers(layout: Layout, free: Fields, survey: Survey, trusts_sample: bool) -> Layout:
    """`trusts_sample` is False where other files, as yet unseen, must get the same features."""
    names = [name for name, profile in free.items() if not why_no_feature(name, profile, survey.count)]
    if not trusts_sample:  # a column that is blank in this file may hold numbers in the next
        names += [
            name for name, profile in free.items() if name not in names and _is_mostly_blank(name, profile)
        ]
    if _tenants_differ(layout, names, survey, free):
        return layout
    for name, profile in free.items():
        if 2 * profile.amounts > profile.present and fold(name) != "label" and not profile.set_aside:
            raise UsageError(
                f"{shorten(name)} holds amounts such as {shorten(profile.example, 30)}; "
                "save them as plain numbers, or leave the column with --ignore"
            )
    arrays = {
        name: profile.array_length
        for name, profile in free.items()
        if profile.array_length > 1 and 2 * profile.arrays > survey.count and not profile.set_aside
    }
    judged = [name for name in names if arrays or strays.may_be_plain(name)] if trusts_sample else []
    found = {name: stray for name in judged if (stray := strays.judge(name, survey.numbers(name)))}
    for name, stray in found.items():
        if stray.is_plain:
            free[name].set_aside = f"{stray.holds}; name it with --features to use it"
            names.remove(name)
    measured = [name for name in names if name not in found]
    is_certain = all(stray.is_plain or stray.holds == strays.YEARS for stray in found.values())
    if array := _choose_array(arrays, measured, has_strays=bool(found) and is_certain):
        return replace(layout, array=array, how_chosen="taken for an embedding; --features overrides it")
    nested = [
        name
        for name, profile in free.items()
        if profile.is_nested and 2 * profile.numbers > survey.count and not profile.set_aside
    ]
    unread = [
        f"{shorten(name)} holds JSON as text, which is not read; if it is the record, save it as an object"
        for name, profile in free.items()
        if profile.example.startswith('{"')
    ]
    if not names:
        raise NoNumbers(survey, list(arrays)[:1] or largest_object(nested), unread)
    names = sorted(names, key=natural) if survey.documents or not trusts_sample else names
    return replace(
        layout, feature_names=tuple(names), warnings=(*omissions(names, arrays, nested, ""), *unread[:1])
    )


class NoNumbers(UsageError):
    def __init__(self, survey: Survey, others: list[str], unread: list[str]) -> None:
        aside = [
            f"{shorten(name)} ({each.set_aside})" for name, each in survey.fields.items() if each.set_aside
        ]
        message = f"no numeric column to cluster among {listed(list(survey.fields), 12)}; "
        message += "name the columns or an array with --features, or a text with --text"
        message += f". {unread[0]}" if unread else f", as in {flag('features', others)}" if others else ""
        message += f". Left out: {', '.join(aside[:3])}" if aside else ""
        super().__init__(f"{message}. A file of one message a line needs --metric jaccard")


def _is_mostly_blank(name: str, profile: Profile) -> bool:
    is_named = not re.fullmatch(r"column\d+|label", fold(name))
    return is_named and profile.present == profile.numbers and not (profile.set_aside or profile.is_nested)


def _choose_array(arrays: dict[str, int], measured: list[str], has_strays: bool) -> str | None:
    """The array that is plainly meant, given the other numbers that may measure something."""
    likely = [name for name, length in arrays.items() if could_be_embedding(name, length)]
    if measured:
        is_plain = len(likely) == 1 and (says_embedding if measured[1:] else is_named_embedding)(likely[0])
        return (
            likely[0]
            if is_plain and len(measured) <= min(_MOST_BESIDE_EMBEDDING, arrays[likely[0]] / 3)
            else None
        )
    likely = likely or (list(arrays) if has_strays else [])
    if len(likely) > 1:
        flags = " or ".join(flag("features", [name]) for name in likely[:4])
        raise UsageError(f"the input has more than one array of numbers; choose with {flags}")
    return likely[0] if likely else None


def _tenants_differ(layout: Layout, names: list[str], survey: Survey, free: Fields) -> bool:
    """Whether some tenant's JSON records never have the keys that would be the features, but have others."""
    by_tenant = defaultdict(list)
    for document in survey.documents if layout.tenant else ():
        by_tenant[as_cell(look_up(document, layout.tenant))].append(document)
    numeric = {
        name
        for name, profile in free.items()
        if profile.numbers > profile.texts and fold(name) != "label" and not profile.set_aside
    }
    for documents in by_tenant.values():
        keys = numeric & set().union(*documents)
        if len(documents) >= _RECORDS_TO_DIFFER and keys and not (names and keys >= set(names)):
            return True
    return False


def why_no_feature(name: str, profile: Profile, count: int) -> str | None:
    if profile.set_aside:
        return profile.set_aside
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
