"""Points that have categories or angles among their features, as rows of numbers."""

import zlib
from numbers import Real

import numpy as np

from edm_core.arrays import Array, Floats
from edm_core.coding import CATEGORY, MOST_VALUES, NUMBER, Coding
from edm_core.parameters import Parameters
from edm_core.results import Names
from edm_core.spaces.vectors.euclidean import as_rows

_LONGEST_VALUE = 100  # characters


def first_coding(parameters: Parameters, names: Names | None, width: int) -> Coding:
    known, periods = list(names or range(width)), [NUMBER] * width
    given = [("categories", name, CATEGORY) for name in parameters.categories or ()]
    given += [("angles", name, period) for name, period in parameters.periods.items()]
    for setting, name, period in given:
        if name not in known:
            raise ValueError(f"{setting} names {name!r}, but the features are {str(known)[1:-1][:200]}")
        periods[known.index(name)] = period
    return Coding(tuple(periods), ((),) * width)


def number_categories(table: Array, coding: Coding) -> tuple[Floats, Coding]:
    """`table` holds objects. Return it as numbers, and the coding with the values that were new."""
    if table.shape[1] != len(coding.periods):
        raise ValueError(
            f"points have {table.shape[1]} dimensions, but the earlier points had {len(coding.periods)}"
        )
    rows, vocabularies = np.empty(table.shape), list(coding.vocabularies)
    if coding.measured:
        rows[:, coding.measured] = as_rows(table[:, coding.measured])
    for column, period in enumerate(coding.periods):
        if period == CATEGORY:
            known = {text: number for number, text in enumerate(vocabularies[column])}
            rows[:, column] = [_number(_as_text(value), known) for value in table[:, column]]
            vocabularies[column] = tuple(known)
    return rows, coding._replace(vocabularies=tuple(vocabularies))


def _number(text: str | None, known: dict[str, int]) -> float:
    if text is None:
        return np.nan
    return known.setdefault(text, len(known)) if len(known) < MOST_VALUES else known.get(text, MOST_VALUES)


def _as_text(value: object) -> str | None:
    """None if it is missing. A whole number is the same whatever its type."""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if value is None or type(value).__name__ == "NAType" or value != value:
        return None
    text = str(value).removesuffix(".0") if isinstance(value, Real) else str(value)
    if len(text) <= _LONGEST_VALUE:
        return text
    return f"{text[:_LONGEST_VALUE]}… {zlib.crc32(text.encode(errors='replace')):08x}"
