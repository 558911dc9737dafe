"""An alert in words."""

import math
from collections.abc import Sequence
from typing import Any

from edm_core.arrays import Floats

_MOST_COORDINATES = 3

Shown = tuple[str | int, Any, Any, Any, Sequence[str]]  # a Feature


def tell_alert(
    kind: str,
    origin: int,
    points: int,
    rise: float | None,
    features: Sequence[Shown],
    center: Floats | None,
    keywords: Sequence[str] | None,
) -> str:
    if kind == "outliers":
        head, usual = f"{points:,} unusual points have come, and form no cluster.", "usually"
    elif kind == "new":
        head, usual = (
            f"Cluster {origin} is a {'topic' if keywords else 'state'} that has not been seen before.",
            "otherwise",
        )
    else:
        head, usual = f"Cluster {origin} is getting points {rise:,.0f} times as fast as usual.", "otherwise"
    if features:
        return f"{head} There, {'; '.join(_tell_feature(each, usual) for each in features)}."
    if keywords:
        return f"{head} Its words are {', '.join(keywords)}."
    if center is not None and len(center) <= _MOST_COORDINATES:
        return f"{head} The place is {', '.join(f'{value:.5g}' for value in center)}."
    return head


def _tell_feature(feature: Shown, usual: str) -> str:
    name, *numbers, values = feature
    named = name if isinstance(name, str) else f"feature {name}"
    if isinstance(numbers[0], str):
        return f"{named} is {numbers[0]} ({usual} {' or '.join(values)})"
    # Enough digits to tell the value from the range, however far both are from 0.
    size, span = max(map(abs, numbers)), max(numbers) - min(numbers)
    digits = min(3 + max(int(math.log10(size / span)), 0), 12) if span else 6
    value, low, high = (f"{float(f'{number:.{digits}g}'):.12g}" for number in numbers)
    return f"{named} is {value} ({usual} {low if low == high else f'{low} to {high}'})"
