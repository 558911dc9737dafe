"""The features that the settings name as categories or as angles."""

from collections.abc import Iterable
from dataclasses import replace

from edm_job.errors import UsageError
from edm_job.inputs.parsing.layout import Layout
from edm_job.inputs.parsing.names import shorten, spellings
from edm_job.records.keys import fold


def without_categories(features: tuple[str, ...], categories: tuple[str, ...]) -> tuple[str, ...]:
    """A category may be named among the features too."""
    taken = set(map(fold, categories))
    numbers = tuple(name for name in features if fold(name) not in taken)
    if features and not numbers:
        raise UsageError("--categories needs at least one feature that is a number beside them")
    return numbers


def with_angles(layout: Layout, periods: Iterable[tuple[str, float]]) -> Layout:
    """Raises a UsageError if the angles or the layout's categories do not go with its other features."""
    angles = {}
    for name, period in periods:
        if not (found := spellings(name, layout.feature_names or ())):
            raise UsageError(f"--angles: {shorten(name)} must be among the numbers that --features names")
        angles[found[0]] = period
    if (angles or layout.categories) and (layout.text or layout.is_place):
        raise UsageError("categories and angles go beside plain numbers, and not with a text or a place")
    return replace(layout, angles=tuple(angles.items()))
