"""When the next tick comes. At a tick, cells fade, the clusters are reviewed, and cells are recycled."""

import math

from edm_core._numba.jit import inline, kernel
from edm_core.scalars import Scalars
from edm_core.summary.cells import CellCounts
from edm_core.summary.clock import StreamClock, total_points

TICKS_PER_HALF_LIFE = 2
# A tick also comes once the points have grown by half, or have added half the model's weight.
MATURE_TICK_POINTS = (500, 2_000)
CELLS_PER_POINT, REVIEWS_ON_CREDIT = 200, 32
RECENTER_POINTS = 4096  # between two looks at the precision of the seeds


class Ticks(Scalars, stored_as="ticks"):
    time: float = math.inf  # the next comes at this time of the stream's clock,
    points: int = 0  # or when this many points have been learned
    interval: float = 0.0  # the longest wait after a point
    recentered: int = 0  # the number of points at the last look at the seeds
    paid_at: int = 0  # the number of points by which the reviews so far have been paid for
    soonest: int = 0  # and the one before which `hasten` brings no tick

    def charge(self, points: int, cells: int) -> None:
        """A review's work grows with the cells. Bursts of reviews are allowed, but not a steady run."""
        cost = cells // CELLS_PER_POINT
        self.paid_at = min(max(int(self.paid_at), points), points + REVIEWS_ON_CREDIT * cost) + cost
        self.soonest = self.paid_at - REVIEWS_ON_CREDIT * cost

    def is_sound(self) -> bool:
        return bool(self.interval > 0 and 0 <= self.paid_at < 2**62)

    def suits(self, clock: StreamClock) -> bool:
        return bool(
            clock.horizon < self.time and clock.half_life / 1e3 <= self.interval <= clock.half_life * 1e3
        )


@kernel
def set_pace(ticks: Ticks, clock: StreamClock, counts: CellCounts, fewest: int) -> None:
    """`fewest` is the least number of points from one tick to the next, unless time brings one sooner."""
    ticks.interval = clock.half_life / TICKS_PER_HALF_LIFE
    half_weight = int(min(total_points(clock), 1e9)) // 2
    most = min(max(half_weight, MATURE_TICK_POINTS[0]), MATURE_TICK_POINTS[1])
    ticks.points = clock.points + min(max(clock.points // 2, fewest), max(most, counts.used))


@inline
def bring_forward(ticks: Ticks, points: int) -> None:
    """Have a tick come once this many points have been learned, if not before."""
    ticks.points = min(ticks.points, points)


@inline
def hasten(ticks: Ticks, clock: StreamClock) -> None:
    """Have a tick come after the point that is being learned, or as soon as earlier reviews are paid for."""
    bring_forward(ticks, max(clock.points + 1, ticks.soonest))


@inline
def _after_interval(ticks: Ticks, clock: StreamClock) -> float:
    """Later than now, even where the interval is lost in rounding."""
    return clock.now + max(ticks.interval, clock.now * 1e-15)


@inline
def follow_point(ticks: Ticks, clock: StreamClock) -> None:
    """Have a tick come within one interval of the point that has just been learned."""
    ticks.time = min(ticks.time, _after_interval(ticks, clock))


@kernel
def end_tick(ticks: Ticks, clock: StreamClock, counts: CellCounts) -> bool:
    """Set the next tick, and say whether it is time to look at the precision of the seeds."""
    ticks.points = max(ticks.points, clock.points + 1)
    ticks.time = _after_interval(ticks, clock) if counts.used else math.inf
    if not counts.active:  # with no tree left, a late tick is enough to empty the reservoir
        ticks.time += 2 * clock.half_life
    if counts.active and clock.points - ticks.recentered >= RECENTER_POINTS:
        ticks.recentered = clock.points
        return True
    return False
