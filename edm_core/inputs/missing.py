"""Points that lack some of their features, which are NaN."""

from typing import Any

import numpy as np

from edm_core.arrays import Floats, Mask
from edm_core.results import Names
from edm_core.spaces.space import Batch, Space
from edm_core.spaces.vectors.euclidean import as_rows, refuse_masked


def fewest_features(width: int) -> int:
    """How many a point must have: a third of them, and at least two."""
    return min(max(2, -(-width // 3)), width)


def with_all_keys(points: Any, known: Names | None) -> Any:
    """Dicts get NaN for the features that they lack, unless too few are left. All else stays as it is."""
    if not (isinstance(points, list | tuple) and points and type(points[0]) is dict):
        return points
    wanted = set(known or points[0])
    blank, fewest = dict.fromkeys(wanted, np.nan), fewest_features(len(wanted))
    return [
        blank | point if isinstance(point, dict) and len(point) >= fewest and point.keys() < wanted else point
        for point in points
    ]


def check_points(space: Space, points: Any, takes_incomplete: bool) -> tuple[Batch, Mask | None]:
    """As `Space.check`, and which values are missing, if any are. The batch is then a copy with 0 there."""
    try:
        return space.check(points), None
    except ValueError:
        if not takes_incomplete:
            raise
        refuse_masked(points)
        rows = as_rows(points)
        if not (missing := np.isnan(rows)).any():
            raise
    if (too_few := _has_too_few(missing)).any():
        row, width = too_few.argmax(), rows.shape[1]
        raise ValueError(
            f"point {row} has a value that is not finite in {missing[row].sum()} of its {width} features,"
            f" and needs at least {fewest_features(width)} that are"
        )
    return space.check(_zeroed(rows, missing)), missing


def find_unusable(space: Space, points: Any, takes_incomplete: bool) -> Mask:
    """The rows that `check_points` refuses."""
    unusable = space.unusable(points)
    if not takes_incomplete or not unusable.any():
        return unusable
    missing = np.isnan(rows := as_rows(points))
    return np.asarray(space.unusable(_zeroed(rows, missing)) | _has_too_few(missing))


def _has_too_few(missing: Mask) -> Mask:
    return np.asarray((~missing).sum(axis=1) < fewest_features(missing.shape[1]))


def _zeroed(rows: Floats, missing: Mask) -> Floats:
    return np.where(missing, 0.0, rows)
