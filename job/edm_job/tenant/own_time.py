"""How far a tenant's own time has come, by its own records alone. docs/event-time.md has the rules."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edm_job.records.chunks import LATEST_TIME
from edm_job.tenant.bounds import Moment, Time

CONFIRMING = 32  # so many records in a row confirm a leap of any length


class Bounds(NamedTuple):
    """What a single record may do."""

    clock: int | None  # the tenant's model has been here
    gap: float  # a longer step is a leap
    lead: int  # it may be so far ahead of the wall clock


@dataclass
class OwnTime:
    """Every field is stored. A `wall` time is None where the input is finite, and arrival tells nothing."""

    reached: Time | None = None  # the newest time that is believed
    reached_at: Moment | None = None  # by the wall clock
    leap: list[Time] = field(default_factory=list)  # of the latest records in a row that are beyond it
    partitions: dict[str, tuple[Time, Moment]] = field(default_factory=dict)  # the last time, and its arrival
    released: Moment | None = None  # up to here, no point is waited for
    is_sending: bool = False
    timer_offset: Moment | None = None  # how far the timers' clock is ahead of a silent tenant's

    def start_at(self, time: int, wall: int | None) -> None:
        self.reached, self.reached_at, self.leap, self.released = time, wall, [], None

    def resume(self, wall: int | None) -> None:
        """In another job. The real time since the last record makes no leap."""
        self.reached_at = None if wall is None or self.reached is None else min(self.reached, wall)
        self.partitions = {}
        self.note_sending()

    def observe(self, times: NDArray[np.int64], bounds: Bounds, wall: int | None) -> int:
        """Take in a chunk's times, in order of arrival, and return `reached`."""
        assert self.reached is not None
        self.note_sending()
        newest = int(times.max() if len(times) > 1 else times[0])
        if (
            wall is not None
            and not self.leap
            and newest <= min(self._expected(bounds, wall) + bounds.gap, self._ceiling(bounds, wall))
        ):
            return self.believe(newest, wall)  # the usual case, by a short way
        latest = (self.leap + times[-CONFIRMING:].tolist())[-CONFIRMING:]
        if len(latest) == CONFIRMING:
            self.believe(min(latest), wall)
        if wall is not None:  # in a finite input, what is believed must not depend on the batches
            self.follow(np.sort(np.append(times, self.leap) if self.leap else times), bounds, wall)
        self.leap = list(takewhile(self.reached.__lt__, reversed(latest)))[::-1]
        return self.reached

    def follow(self, times: NDArray[np.int64], bounds: Bounds, wall: int | None) -> int:
        """Believe these ascending times as far as each comes within a gap of the one before."""
        times, expected = times[times <= self._ceiling(bounds, wall)], self._expected(bounds, wall)
        count = int(times.searchsorted(expected, "right"))
        if count < len(times) and int(times[count]) - expected <= bounds.gap:
            leaps = (times[count + 1 :] - times[count:-1] > bounds.gap).nonzero()[0]
            count = count + 1 + int(leaps[0]) if len(leaps) else len(times)
        return self.believe(int(times[count - 1]) if count else None, wall)

    def confirm_at_rest(
        self, waiting: NDArray[np.int64], any_two: bool, bounds: Bounds, wall: int | None
    ) -> None:
        """No record will come to confirm a leap, so the last two in a row are enough, or `any_two`."""
        last_two = waiting[-2:].tolist() if any_two else self.leap[-2:]
        times = [min(last_two)] if len(last_two) == 2 else []
        times += waiting[-CONFIRMING:][:1].tolist() if len(waiting) >= CONFIRMING else []
        ceiling = self._ceiling(bounds, wall)
        self.believe(max((time for time in times if time <= ceiling), default=None), wall)

    def believe(self, time: int | None, wall: int | None) -> int:
        assert self.reached is not None
        if time is not None and time > self.reached:
            self.reached, self.reached_at = time, wall
            self.leap = [each for each in self.leap if each > time]
        return self.reached

    def note_partitions(self, last_times: Mapping[bytes, int], wall: int) -> None:
        for name, time in last_times.items():
            self.partitions[name.decode()] = time, wall

    def slowest_partition(self, idle_before: int) -> int | None:
        """Its last time. A partition that has brought nothing of the tenant's for a while is forgotten."""
        self.partitions = {name: last for name, last in self.partitions.items() if last[1] >= idle_before}
        return min((time for time, _ in self.partitions.values()), default=None)

    def release(self, time: int) -> None:
        self.released = time if self.released is None else max(self.released, time)

    def note_sending(self) -> None:
        self.is_sending, self.timer_offset = True, None

    def fall_silent(self, not_before: int | None, timers: int) -> None:
        """From now on, the tenant's time moves as the timers' clock does, if it has a time."""
        time = max((each for each in (self.reached, not_before) if each is not None), default=None)
        self.is_sending, self.partitions = False, {}
        self.timer_offset = None if time is None else timers - time

    def _expected(self, bounds: Bounds, wall: int | None) -> int:
        """A time is no leap if as much real time has passed, or the timers have been there."""
        assert self.reached is not None
        elapsed = 0 if wall is None or self.reached_at is None else max(wall - self.reached_at, 0)
        return self.reached + elapsed if bounds.clock is None else max(self.reached + elapsed, bounds.clock)

    def _ceiling(self, bounds: Bounds, wall: int | None) -> int:
        """Only `CONFIRMING` records take a tenant past the wall clock, unless it has started there."""
        assert self.reached is not None
        if (
            wall is None
            or self.reached > (wall if self.reached_at is None else self.reached_at) + bounds.lead
        ):
            return LATEST_TIME
        return wall + bounds.lead
