"""A stream with the story of the paper's synthetic data set, SDS (section 6.2.1)."""

import numpy as np
from numpy.typing import NDArray

SECONDS = 20
POINTS_PER_SECOND = 1_000


def sds_story(
    seed: int = 0, spread: float = 1.0, gap: float = 12.0, meeting: float = 8.5
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Points in the plane, and their times in milliseconds.

    Two clusters are `gap` apart at 1 s, and close in until the second of their `meeting`. At 11 s a new one
    emerges on the right, and the old one dwindles until 12.5 s. From 14 s the new one splits, and its halves
    move apart.
    """
    random = np.random.default_rng(seed)
    times = np.arange(SECONDS * POINTS_PER_SECOND) * 1000 // POINTS_PER_SECOND
    seconds = times / 1000
    sides = random.choice([-1.0, 1.0], len(times))
    is_new = random.random(len(times)) < np.interp(seconds, [11, 11.2, 12, 12.5], [0, 0.5, 0.6, 1])
    across = np.where(is_new, 20.0, sides * np.interp(seconds, [1, meeting], [gap / 2, 0]))
    up = np.where(is_new, sides * np.interp(seconds, [14, 16, 20], [0, 3.5, 7]), 0.0)
    return np.column_stack([across, up]) + random.normal(0, spread, (len(times), 2)), times
