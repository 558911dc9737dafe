"""What it takes to raise each kind of alert."""

import functools
from typing import NamedTuple


class Thresholds(NamedTuple):
    novelty: float  # the deviation of a new state's points from all that are known
    new_points: float  # and how many it must have
    rise: float  # of a surge, over the cluster's usual rate
    far: float  # the score of a point that counts towards a run of outliers
    run_points: float  # and how many make a run


@functools.lru_cache(maxsize=16)
def thresholds_at(sensitivity: float | None) -> Thresholds:
    caution = (sensitivity or 1.0) ** -0.5
    return Thresholds(2.5 * caution, 20 * caution, 1 + 9 * caution, 3 + caution, 2 + 8 * caution)
