"""Why a model cannot take some points."""

import numpy as np

from edm_core import EDMStream, Parameters
from edm_core.spaces.vectors.euclidean import LARGEST
from edm_job.records.points import Points
from edm_job.records.rejection import Reason

Refusal = tuple[Reason, str]


def wrong_length(points: Points, width: int, parameters: Parameters) -> Refusal:
    rule = f"metric {parameters.metric} takes" if parameters.fixed_width else "this tenant has"
    return Reason.WRONG_LENGTH, f"{points.width} features, where {rule} {width}"


def unknown_key(key: str) -> Refusal:
    detail = f"{key[:60]!r} is no feature of this tenant; use --features or --ignore"
    return Reason.WRONG_LENGTH, detail


def unusable_causes(points: Points, model: EDMStream) -> list[tuple[Points, Refusal]]:
    """Points that the model finds unusable, by their causes."""
    missing = np.isnan(points.values)
    firsts, found = np.where(missing.any(axis=1), missing.argmax(axis=1), -1), []
    for column in np.unique(firsts).tolist():
        own = points.take(np.flatnonzero(firsts == column))
        if column < 0:
            found += _out_of_range(own, model.parameters.metric)
        else:
            name = model.feature_names[column] if model.feature_names else column
            detail = f"no value for {name if isinstance(name, str) else f'feature {name} (from 0)'}"
            found.append((own, (Reason.MISSING_VALUE, detail)))
    return found


def _out_of_range(points: Points, metric: str) -> list[tuple[Points, Refusal]]:
    sizes = np.abs(points.values)
    if metric == "haversine":
        could_swap = (sizes[:, 0] <= 360) & (sizes[:, 1] <= 90) & (sizes[:, 0] > 90)
        swapped = "a latitude is above 90 or below -90, so latitude and longitude may be swapped"
        other = "it takes degrees, a latitude from -90 to 90 and a longitude from -180 to 360"
        causes = {swapped: could_swap, other: ~could_swap}
    elif metric == "euclidean":
        is_large = (sizes > LARGEST).any(axis=1)
        causes = {"a number is too large": is_large, "too many categories have no value": ~is_large}
    else:
        is_zero = ~sizes.any(axis=1)
        causes = {"all zeros have no direction": is_zero, "a number is too large": ~is_zero}
    return [
        (points.take(np.flatnonzero(rows)), (Reason.BAD_VALUE, f"out of range for metric {metric}: {cause}"))
        for cause, rows in causes.items()
        if rows.any()
    ]
