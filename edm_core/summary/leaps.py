"""Times far ahead of the stream, kept so that a warning can name them. No answer depends on this."""

from edm_core._numba.jit import compiled, inline
from edm_core.arrays import Floats
from edm_core.scalars import Scalars
from edm_core.summary.clock import LATEST, StreamClock

FAR = 10.0  # half-lives
_MOST_DOUBT = 100
_CONFIRMING_POINTS = 100  # two leaps with fewer between them are one


class Leaps(Scalars, stored_as="leaps"):
    """All times are the user's."""

    lone_times: int = 0  # that were replaced by the stream's own,
    lone_time: float = 0.0  # and the last of them
    leapt_from: float = 0.0  # the last leap that the model followed
    leapt_to: float = 0.0
    leapt_at: int = 0  # the number of points before it
    far: float = 0.0  # FAR half-lives as of then, since a leap can spoil a learned half-life. 0 with no leap
    doubt: int = 0  # rises with each point in the time that was leapt over, and falls with each other one
    doubted_by: float = 0.0  # the time of the last such point

    @property
    def is_blank(self) -> bool:
        return not (self.lone_times or self.far)

    def is_sound(self) -> bool:
        lone_times, lone_time, leapt_from, leapt_to, leapt_at, far, doubt, doubted_by = self.item()
        return bool(
            abs(lone_time) + abs(leapt_from) + abs(leapt_to) + abs(doubted_by) <= 8 * LATEST
            and 0 <= lone_times < 2**62
            and 0 <= leapt_at < 2**62
            and 0 <= far <= 2 * LATEST
            and 0 <= doubt <= _MOST_DOUBT
        )

    def note_lone(self, time: float) -> None:
        self.lone_times, self.lone_time = self.lone_times + 1, time

    def note_advance(self, clock: StreamClock, time: float) -> None:
        _note_leap(self, time, clock.start + clock.latest, clock.points, FAR * clock.half_life)


@inline
def _note_leap(leaps: Leaps, time: float, newest: float, number: int, far: float) -> None:
    """The model goes to `time`, after `number` points of which the newest had the time `newest`."""
    if time - newest <= far or (leaps.far > 0 and time <= leaps.leapt_to):
        return
    if not leaps.doubt:
        if not leaps.far or number - leaps.leapt_at >= _CONFIRMING_POINTS:
            leaps.leapt_from = newest
        leaps.far = far
    leaps.leapt_to, leaps.leapt_at = time, number


@inline
def _note_point(leaps: Leaps, time: float, newest: float, number: int, far: float) -> None:
    _note_leap(leaps, time, newest, number, far)
    if leaps.far > 0 and leaps.leapt_from - leaps.far <= time < leaps.leapt_to - leaps.far:
        leaps.doubt, leaps.doubted_by = min(leaps.doubt + 1, _MOST_DOUBT), time
    elif leaps.doubt:
        leaps.doubt -= 1


@inline
def note_time(leaps: Leaps, clock: StreamClock, time: float) -> None:
    """Take the user's time of a point, before the clock does."""
    _note_point(leaps, time, clock.start + clock.latest, clock.points, FAR * clock.half_life)


@compiled
def note_warm_up(leaps: Leaps, times: Floats, far: float) -> None:
    """Go through the first times again, since a leap among them has spoiled the first half-life."""
    leaps.far, leaps.doubt = 0.0, 0
    newest = times.min()  # so that the first may be a leap too
    for row in range(len(times)):
        _note_point(leaps, times[row], newest, row, far)
        newest = max(newest, times[row])
