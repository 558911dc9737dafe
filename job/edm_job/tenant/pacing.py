"""How far a tenant may go on: its own time, weighed against what it has learned and what waits."""

from edm_job.outputs.streams import Output
from edm_job.records import chunks
from edm_job.tenant.buffer import ReorderBuffer
from edm_job.tenant.clock_warnings import ClockWarnings
from edm_job.tenant.life import Life
from edm_job.tenant.live import Live
from edm_job.tenant.own_time import CONFIRMING, Bounds, OwnTime
from edm_job.tenant.plan import Plan
from edm_job.tenant.progress import Progress
from edm_job.tenant.visit import END_OF_INPUT, NO_WATERMARK, Signs, Visit

AT_THE_END = END_OF_INPUT - 1  # a timer that only the end of input fires
_USUAL_GAPS = 10
_NOW = range(-1_000, 60_000)  # a control record of such an age, in milliseconds, is meant for the present


def timer_of(wake_time: int, own_time: OwnTime) -> int:
    offset = own_time.timer_offset
    return AT_THE_END if offset is None else min(wake_time + offset, AT_THE_END)


class Pacing:
    """Of what it is given, it changes only `OwnTime`."""

    def __init__(
        self, plan: Plan, progress: Progress, life: Life, waiting: ReorderBuffer, warnings: ClockWarnings
    ) -> None:
        self._plan, self._life, self._waiting = plan, life, waiting
        self._own, self._schedule, self._ledger = progress.own_time, progress.schedule, progress.ledger
        self._live, self._warnings = plan.settings.live, warnings

    @property
    def time(self) -> int:
        """The tenant's time once it has come to rest."""
        return self._schedule.passed(NO_WATERMARK if self._own.reached is None else self._own.reached)

    @property
    def has_only_unconfirmed(self) -> bool:
        """Whether all the points that wait are beyond a leap that nothing has confirmed."""
        return self._waiting.oldest is not None and self._waiting.oldest > self.time

    def observe(self, chunk: bytes, wall: int | None, output: Output) -> None:
        own, life, (count, oldest) = self._own, self._life, chunks.count_and_oldest(chunk)
        self._start()
        # With no model, time starts at the oldest point, so that a wild first one does not set it.
        is_first = self._waiting.oldest is None or oldest < self._waiting.oldest
        starts = (
            is_first and not isinstance(life.phase, Live) and (oldest < self.time or not life.has_learned)
        )
        if starts:
            own.start_at(oldest, wall)
        reached = own.observe(chunks.times_of(chunk), self._bounds(), wall)
        if wall is not None:
            if starts:
                reached = own.follow(self._waiting.times(), self._bounds(), wall)
            self._warnings.check_lead(reached - wall, count, output)
            if not self._plan.settings.watch:
                own.note_partitions(chunks.last_times(chunk), wall)

    def releasable(self, visit: Visit) -> int | None:
        """The time up to which no more points are waited for."""
        if (time := self._own.reached) is None:
            return None
        slowest = self._own.slowest_partition(visit.caught_up - self._live.idle_after)
        if Signs.RIPE not in visit.signs:
            time = min(time, time if slowest is None else slowest) - self._live.out_of_orderness - 1
        return min(time, visit.until)

    def confirm_at_rest(self, wall: int | None) -> int:
        self._start()
        if self._waiting.count:
            any_two = self._plan.is_finite or not isinstance(self._life.phase, Live)
            self._own.confirm_at_rest(self._waiting.times(), any_two, self._bounds(), wall)
        return self.time

    def follow_at_rest(self, wall: int | None) -> int:
        if self._waiting.count:
            self._own.follow(self._waiting.times(), self._bounds(), wall)
            self._own.follow(self._waiting.times(), self._bounds(at_rest=True), wall)
        return self.time

    def is_overtaken(self, control_time: int, wall: int | None) -> bool:
        """Whether a control record waits for a point that, by the wall clock, should have come by now."""
        patience = self._live.idle_after
        return (
            wall is not None
            and control_time - self.time <= patience
            and 0 <= wall - control_time <= patience + _NOW.stop
        )

    def last_leap(self) -> str | None:
        """At the end of a finite input, where a few wrong times would leave the tenant with no clusters."""
        if not self._plan.is_finite or self._waiting.count < 2:
            return None
        learned = [self._schedule.last_point] if self._life.has_learned else []
        times = [*learned, *self._waiting.times().tolist()][-CONFIRMING:]
        return self._warnings.describe_leap(times, self._bounds(at_rest=True).gap)

    def leap_to_oldest(self, wall: int | None) -> None:
        self._own.believe(self._waiting.oldest, wall)

    def turn(self, visit: Visit, time: int) -> tuple[int, int]:
        """For a control record of this time: the time that it waits for, and when it then applies."""
        own, now = self._own, self._now(visit.timers)
        # A tenant in step with the wall clock gets there by its next points, or when it comes to rest.
        is_near = now is not None and own.is_sending and max(time, visit.wall) - now < self._live.idle_after
        is_meant_now = visit.watermark > NO_WATERMARK and visit.wall - time in _NOW and not is_near
        if (now is None or time > now) and time > visit.watermark and not is_meant_now:
            return time, time
        now = time - 1 if now is None else now
        return now, now + 1

    def timer(self, wake_time: int | None) -> int | None:
        """When the tenant is due by the timers' clock. While it is sending, its records move it on."""
        if wake_time is None:
            return AT_THE_END if self._plan.is_finite and not self._schedule.finished else None
        return wake_time if self.is_of_earlier_release else timer_of(wake_time, self._own)

    @property
    def is_at_rest(self) -> bool:
        """Whether it has been taken as far as its records allow."""
        return self._own.released is not None and self._own.released >= self.time

    @property
    def is_of_earlier_release(self) -> bool:
        """Its timer is set at its own time, and it has not fallen silent in this job."""
        has_points = self._life.has_learned or bool(self._waiting.count)
        return has_points and not self._own.is_sending and self._own.timer_offset is None

    def aged_time(self, timers: int) -> int | None:
        return None if self._own.timer_offset is None else timers - self._own.timer_offset

    def _now(self, timers: int) -> int | None:
        times = self._own.released, self._schedule.clock, self.aged_time(timers)
        return max((time for time in times if time is not None), default=None)

    def _start(self) -> None:
        """Earlier releases stored no own time."""
        if self._own.reached is None:
            time = self._schedule.last_point if self._life.has_learned else self._waiting.oldest
            if time is not None:
                self._own.start_at(time, None)

    def _bounds(self, at_rest: bool = False) -> Bounds:
        """At rest, a lone point may end a longer gap, as long as that does not age the model much."""
        phase, oldest, reached = self._life.phase, self._waiting.oldest, self._own.reached
        if isinstance(phase, Live):
            span, count = self._schedule.last_point - self._schedule.first_point, self._ledger.points
        else:
            span = 0 if oldest is None or reached is None else max(reached - oldest, 0)
            count = self._waiting.count
        gap = self._live.out_of_orderness + _USUAL_GAPS * span / max(count, 1)
        if at_rest:
            gap += (phase.half_life or 0) if isinstance(phase, Live) else span
        return Bounds(self._schedule.clock, gap, self._live.out_of_orderness)
