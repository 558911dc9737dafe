"""How far a stream has come, in points and in time, and what a point weighs by now (paper, section 3.1).

All cells decay alike, so stored weights never shrink: a new point weighs more instead.
"""

import math

from edm_core._numba.jit import inline, inner
from edm_core.arrays import Floats
from edm_core.scalars import Scalars

LATEST = 1e100  # no time is larger in magnitude
RESCALE_AT = 64.0  # stored weights are scaled back when a new point would weigh 2 to this power


class StreamClock(Scalars, stored_as="clock"):
    """All times but the first count from `start`."""

    start: float = 0.0  # the user's time of the first point
    points: int = 0  # learned so far
    latest: float = 0.0  # the time of the newest point,
    now: float = 0.0  # of the newest point or tick,
    horizon: float = 0.0  # and of those or of the last `advance`
    longest_gap: float = 0.0  # between two points, since `take_longest_gap`
    half_life: float = 0.0
    epoch: float = 0.0  # a point of this time has a stored weight of 2 ** phase
    phase: float = 0.0
    unit: float = 1.0  # the stored weight of a point that arrives now
    total: float = 0.0  # the stored weight of all points

    def advance(self, time: float) -> None:
        self.horizon = max(self.horizon, time)

    def set_half_life(self, half_life: float) -> None:
        """Decay at a new pace from the newest point or tick on. No weight changes."""
        self.phase = exponent_at(self, self.now)
        self.epoch, self.half_life = self.now, half_life

    def is_sound(self) -> bool:
        start, points, latest, now, horizon, longest_gap, half_life, epoch, phase, unit, total = self.item()
        return bool(
            abs(start) <= LATEST
            and 0 < points < 2**62
            and 0 <= latest <= now
            and 0 <= longest_gap <= now
            and 0 <= epoch <= now
            and now <= horizon <= 2 * LATEST
            and 0 < half_life < 1e200
            and 0 <= phase <= phase + (now - epoch) / half_life <= RESCALE_AT
            and 1 <= unit <= 2.0**RESCALE_AT
            and 0 <= total < 1e60
        )


@inline
def exponent_at(clock: StreamClock, time: float) -> float:
    """A point of this time has a stored weight of 2 to this power."""
    return clock.phase + (time - clock.epoch) / clock.half_life


@inline
def total_points(clock: StreamClock) -> float:
    """The weight of all points, in points that arrive now."""
    return clock.total / clock.unit


@inner
def _rescale(clock: StreamClock, weights: Floats, exponent: float) -> None:
    # A power of two changes no digit of a weight, so the order of the cells stays as it is.
    halvings = math.floor(min(exponent, 2000.0))
    factor = 2.0 ** -float(halvings)
    for cell in range(len(weights)):
        weights[cell] *= factor
    clock.total *= factor
    clock.epoch = clock.now
    clock.phase = exponent - halvings if exponent < 2000.0 else 0.0


@inline
def move_to(clock: StreamClock, weights: Floats, time: float) -> None:
    """Let time pass. The cells' stored `weights` may all be scaled back, in place."""
    if time > clock.now:
        clock.now = time
        clock.horizon = max(clock.horizon, time)
        if exponent_at(clock, time) > RESCALE_AT:
            _rescale(clock, weights, exponent_at(clock, time))
        clock.unit = 2.0 ** exponent_at(clock, time)


@inline
def note_arrival(clock: StreamClock, weights: Floats, time: float) -> None:
    move_to(clock, weights, max(time, clock.horizon))
    clock.longest_gap = max(clock.longest_gap, time - clock.latest)
    clock.latest = max(clock.latest, time)


@inline
def add_weight(clock: StreamClock, time: float) -> float:
    """Add a point of this time to the total, and return its stored weight."""
    weight: float = clock.unit if time == clock.now else 2.0 ** exponent_at(clock, time)
    clock.total += weight
    return weight


@inline
def count_point(clock: StreamClock) -> None:
    clock.points += 1


@inline
def take_longest_gap(clock: StreamClock) -> float:
    gap, clock.longest_gap = clock.longest_gap, 0.0
    return gap
