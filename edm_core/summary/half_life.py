"""A half-life that holds about the same number of points at any rate, and outlasts regular pauses."""

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import Floats, Record

# Until a second instant is seen, nothing should fade. In milliseconds this is three days.
UNKNOWN_RATE = 2.0**28
SHORTEST, LONGEST = 1e-90, 1e99
TOLERANCE = 2.0  # a half-life within this factor of the ideal one stays
FEWEST_FOR_A_RATE = 6
PAUSES_PER_HALF_LIFE = 2.0
RAREST_POINTS = 20  # of the rarest cluster in a half-life, so that a flood elsewhere cannot make it fade
LONGEST_BURST = 50_000  # after this many points with no pause, the pauses are taken to have ended


def first_half_life(times: Floats, points: int) -> float:
    """The time that this many points take, going by the times of the warm-up."""
    gaps = np.diff(np.sort(times))
    if not gaps.any():
        return UNKNOWN_RATE
    return float(np.clip(max(points * gaps.mean(), PAUSES_PER_HALF_LIFE * gaps.max()), SHORTEST, LONGEST))


@kernel
def next_half_life(status: Record, policy: Record, points: int) -> float:
    """The half-life from this tick on."""
    half_life: float = status["half_life"]
    latest, gap = status["latest"], status["longest_gap"]
    status["longest_gap"] = 0
    if latest - policy["pause_time"] > 8 * policy["pause"] or (
        status["points"] - policy["pause_points"] > LONGEST_BURST
    ):
        policy["pause"] = policy["rhythm"] = 0
    if gap > policy["pause"] / 4:
        # One long pause may be an outage. A second of like length is a rhythm, and so is the first step
        # of a clock that had stood still.
        policy["rhythm"] = gap if half_life == UNKNOWN_RATE else min(gap, policy["pause"])
        policy["pause"], policy["pause_time"], policy["pause_points"] = gap, latest, status["points"]

    arrived, elapsed = status["points"] - policy["rate_points"], latest - policy["rate_time"]
    slow = arrived >= FEWEST_FOR_A_RATE and elapsed >= half_life
    if elapsed <= 0 or not (slow or arrived >= points):
        return half_life
    policy["rate_points"], policy["rate_time"] = status["points"], latest
    if slow and gap > elapsed / 2:
        elapsed = max(elapsed - gap, half_life * arrived / points)  # a silence is not a slower rate
    ideal: float = max(points * elapsed / arrived, PAUSES_PER_HALF_LIFE * policy["rhythm"])
    ideal = max(ideal, RAREST_POINTS * policy["slowest_gap"])
    if half_life / TOLERANCE <= ideal <= half_life * TOLERANCE:
        return half_life
    return min(max(ideal, SHORTEST), LONGEST)
