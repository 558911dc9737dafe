"""Why a model cannot take some points."""

import numpy as np

from edm_core import Parameters
from edm_job.records.points import Points
from edm_job.records.rejection import Reason

Refusal = tuple[Reason, str]


def wrong_length(points: Points, width: int, parameters: Parameters) -> Refusal:
    rule = f"metric {parameters.metric} takes" if parameters.fixed_width else "this tenant has"
    return Reason.WRONG_LENGTH, f"{points.width} features, where {rule} {width}"


def out_of_range(points: Points, metric: str) -> list[tuple[Points, Refusal]]:
    """Points that the metric finds unusable, by their causes."""
    sizes = np.abs(points.values)
    if metric == "haversine":
        could_swap = (sizes[:, 0] <= 360) & (sizes[:, 1] <= 90) & (sizes[:, 0] > 90)
        swapped = "a latitude is above 90 or below -90, so latitude and longitude may be swapped"
        other = "it takes degrees, a latitude from -90 to 90 and a longitude from -180 to 360"
        causes = {swapped: could_swap, other: ~could_swap}
    else:
        is_zero = ~sizes.any(axis=1)
        causes = {"all zeros have no direction": is_zero, "a number is too large": ~is_zero}
    return [
        (points.take(np.flatnonzero(rows)), (Reason.BAD_VALUE, f"out of range for metric {metric}: {cause}"))
        for cause, rows in causes.items()
        if rows.any()
    ]
