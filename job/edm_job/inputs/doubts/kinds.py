"""Fields that may be categories, booleans or angles, though no setting says so."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from edm_core.parameters import DEGREES
from edm_job.inputs.doubts.strays import FEWEST_TO_JUDGE
from edm_job.inputs.parsing.layout import Layout, listed
from edm_job.inputs.parsing.names import flag, words
from edm_job.inputs.parsing.numbers import is_number
from edm_job.records.keys import fold

MOST_VALUES = 12  # of a field that looks like a category
_ANGULAR = {
    *("angle", "azimuth", "bearing", "course", "deg", "degrees", "dir", "direction", "heading", "phase"),
    *("rad", "radians", "wd", "yaw"),
}
_DEGREES, _HOURS = (0.0, DEGREES), (0.0, 24.0)  # where a turn starts, and its period
_OTHER_TURNS = (-180.0, DEGREES), (0.0, 6.2832), (-3.1416, 6.2832)
_NEAR_END = 0.02  # of the period
_LEAST_SHARE = 0.005  # of the values, at each end


def as_word(value: object) -> str:
    """Empty unless it is a boolean, or a string that is no number."""
    is_word = isinstance(value, bool) or (isinstance(value, str) and not is_number(value))
    return str(value) if is_word else ""


def words_in(records: Sequence[Mapping[str, object]], names: Iterable[str]) -> dict[str, list[str]]:
    return {name: [word for record in records if (word := as_word(record.get(name)))] for name in names}


def doubt_categories(values: Mapping[str, Sequence[str]], layout: Layout) -> list[str]:
    """`values` has a sample of each field that is left out because it holds words or booleans."""
    names = [
        name
        for name, texts in values.items()
        if len(texts) >= FEWEST_TO_JUDGE
        and 1 < len(set(texts)) <= min(MOST_VALUES, len(texts) // 5)
        and fold(name) != "label"
    ]
    if not names or layout.text or layout.is_place or layout.array:
        return []
    remedy = flag("categories", [*layout.categories, *names])
    return [f"words and booleans are left out, and may tell groups apart; to use them, add {remedy}"]


def doubt_angles(names: Sequence[str], values: NDArray[np.float64], layout: Layout) -> list[str]:
    periods = dict(layout.angles)
    found = {
        name: period
        for name, column in zip(names, values.T, strict=True)
        if name not in periods and (period := _period(name, column[np.isfinite(column)]))
    }
    if not found:
        return []
    given = [
        name if period == DEGREES else f"{name}:{period:g}" for name, period in (periods | found).items()
    ]
    remedy = flag("angles", given) + ("" if layout.feature_names else ", and name all with --features")
    return [f"{listed(list(found))} may wrap round, but its two ends count as far apart; if so, add {remedy}"]


def _period(name: str, values: NDArray[np.float64]) -> float | None:
    """An angle's values stop short at both ends of one turn. Its name must agree, but for 0 to 360."""
    turns = [_DEGREES, *(_OTHER_TURNS if _ANGULAR.intersection(words(name)) else ())]
    turns += [_HOURS] if "hour" in words(name) else []
    for start, period in turns if len(values) >= FEWEST_TO_JUDGE else ():
        shares, reach = (
            (values - start) / period,
            _NEAR_END + (period == _HOURS[1]) / period,
        )  # 23 is the last hour
        at_ends = min(np.count_nonzero(shares <= reach), np.count_nonzero(shares >= 1 - reach))
        if shares.min() >= 0 and shares.max() <= 1.0001 and at_ends > _LEAST_SHARE * len(values):
            return period
    return None
