"""A half-life that holds about the same number of points at any rate, and outlasts regular pauses."""

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import Floats
from edm_core.scalars import Scalars
from edm_core.summary.clock import StreamClock, take_longest_gap

# Until a second instant is seen, nothing should fade. In milliseconds this is three days.
UNKNOWN_RATE = 2.0**28
SHORTEST, LONGEST = 1e-90, 1e99
TOLERANCE = 2.0  # a half-life within this factor of the ideal one stays
FEWEST_FOR_A_RATE = 6
PAUSES_PER_HALF_LIFE = 2.0
RAREST_POINTS = 20  # of the rarest cluster in a half-life, so that a flood elsewhere cannot make it fade
LONGEST_BURST = 50_000  # after this many points with no pause, the pauses are taken to have ended


class RateHistory(Scalars, stored_as="rate"):
    """Times are those of the stream's clock."""

    window_points: int = 0  # where the window starts over which the rate is being measured
    window_time: float = 0.0
    pause: float = 0.0  # the length of the last long one,
    pause_time: float = 0.0  # and where it ended
    pause_points: int = 0
    rhythm: float = 0.0  # the length of a pause that keeps coming back


def first_half_life(times: Floats, points: int) -> float:
    """The time that this many points take, going by the times of the warm-up."""
    gaps = np.diff(np.sort(times))
    if not gaps.any():
        return UNKNOWN_RATE
    return float(np.clip(max(points * gaps.mean(), PAUSES_PER_HALF_LIFE * gaps.max()), SHORTEST, LONGEST))


@kernel
def next_half_life(history: RateHistory, clock: StreamClock, points: int, slowest_gap: float) -> float:
    """Take in what has come since the last tick, and return the half-life from this one on.

    It should last for `points`. `slowest_gap` is the mean time between two points of the rarest cluster.
    """
    half_life, latest, gap = clock.half_life, clock.latest, take_longest_gap(clock)
    if latest - history.pause_time > 8 * history.pause or clock.points - history.pause_points > LONGEST_BURST:
        history.pause = history.rhythm = 0
    if gap > history.pause / 4:
        # One long pause may be an outage. A second of like length is a rhythm, and so is the first step
        # of a clock that had stood still.
        history.rhythm = gap if half_life == UNKNOWN_RATE else min(gap, history.pause)
        history.pause, history.pause_time, history.pause_points = gap, latest, clock.points

    arrived, elapsed = clock.points - history.window_points, latest - history.window_time
    slow = arrived >= FEWEST_FOR_A_RATE and elapsed >= half_life
    if elapsed <= 0 or not (slow or arrived >= points):
        return half_life
    history.window_points, history.window_time = clock.points, latest
    if slow and gap > elapsed / 2:
        elapsed = max(elapsed - gap, half_life * arrived / points)  # a silence is not a slower rate
    ideal = max(
        points * elapsed / arrived, PAUSES_PER_HALF_LIFE * history.rhythm, RAREST_POINTS * slowest_gap
    )
    if half_life / TOLERANCE <= ideal <= half_life * TOLERANCE:
        return half_life
    return min(max(ideal, SHORTEST), LONGEST)
