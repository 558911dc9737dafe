"""When the sample is surveyed: soon while the stream changes, and ever more rarely while it does not.

Surveys are most of a changing stream's cost, but a tenth as many can lose a quarter of its ARI.

    WAITING --a survey finds the stream steady--> SETTLING --it stays so--> DORMANT --time is up--> REFILLING

A change in the stream leads from these three back to WAITING, and the outlier alarm leads from any phase to
URGENT. Every survey ends in WAITING. All moments and waits are counted in points of the stream.
"""

import math
from enum import IntEnum

from edm_core.scalars import Scalars

SHORTEST_WAIT = 250
# Unless outliers are many, so much of the sample is new at each survey. The first holds while the model is
# young or a change is in doubt, and the last for the small sample of a stream that keeps changing.
RENEWED_SHARE, MATURE_SHARE, RESTLESS_SHARE = 0.25, 0.5, 1.0
# The wait, against the points since the last change: as a rule, among clear clusters, and while dormant.
WAIT, CLEAR_WAIT, DORMANT_WAIT = 0.5, 3, 3
STEADY, LONGEST_WAIT = 2.0, 20  # in capacities: the points with no change before dormancy, and the wait
# A point of the stream pays for surveying this many points, and this many capacities may be owed.
PAY, CREDIT = 3.0, 4.0
NEVER = 2**62


class Phase(IntEnum):
    URGENT = 0  # a survey comes as soon as the debt allows
    WAITING = 1  # for a time that grows while nothing changes
    SETTLING = 2  # the sample stays whole until counts by cell can stand in for it
    DORMANT = 3  # the sample keeps few points, and no survey can run
    REFILLING = 4  # a survey comes once the sample is full again


class Schedule(Scalars, stored_as="schedule"):
    phase: Phase = Phase.URGENT
    capacity: int = 0  # how many points the sample should hold
    surveyed_at: int = 0
    changed_at: int = 0  # when the stream last changed
    changing_from: int = 0  # and when it first did since it was last steady, or 0
    refilled_from: int = 0  # when the sample last began to fill again, or 0
    debt: float = 0.0  # the work of past surveys, in points that are yet to come
    is_watchful: bool = False  # whether a new cluster would bring no outliers, so that waits must be short
    renewed_share: float = RENEWED_SHARE  # of the sample that the next survey waits for
    is_clear: bool = False  # whether the last survey found the same clusters, with gaps between them all

    # Questions. They change nothing.

    @property
    def _calm(self) -> int:
        return int(self.surveyed_at) - int(self.changed_at)

    @property
    def is_steady(self) -> bool:
        return bool(self._calm >= STEADY * self.capacity and not self.is_watchful)

    @property
    def has_changed(self) -> bool:
        """Whether the stream has changed at the last survey, or since."""
        return self._calm <= 0

    def keeps_changing(self, now: int, usual: int) -> bool:
        """Whether changes have gone on for the `usual` capacity of points, and no long calm has followed."""
        has_lasted = self.changing_from and self.changed_at - self.changing_from >= usual
        return bool(has_lasted and now - self.changed_at < STEADY * usual)

    def is_sample_short(self, now: int) -> bool:
        """Whether the sample has begun again too lately to be full."""
        return bool(self.refilled_from and now < self.refilled_from + self.capacity)

    def missing_points(self, now: int) -> int:
        """Until a sample that fills again, or would from now, is half full."""
        start = now if self.phase is Phase.DORMANT else int(self.refilled_from)
        return max(start + int(self.capacity) // 2 - now, 0) if start else 0

    def due_at(self, size: int, many_outliers: bool) -> int:
        """When the next survey should come, for a sample of this size."""
        phase, surveyed_at, capacity = self.phase, int(self.surveyed_at), int(self.capacity)
        wait: float
        if phase is Phase.DORMANT:
            return NEVER
        if phase is Phase.URGENT:
            wait = 0
        elif phase is Phase.SETTLING:
            wait = LONGEST_WAIT * capacity
        elif phase is Phase.REFILLING:
            wait = int(self.refilled_from) + capacity - surveyed_at
        else:
            renewed = 0 if many_outliers else self.renewed_share * size
            calm = WAIT * self._calm
            if self.is_clear:  # but dormancy must not come later for it
                calm = max(calm, min(CLEAR_WAIT * self._calm, STEADY * capacity - self._calm))
            longest = (RENEWED_SHARE if self.is_watchful else LONGEST_WAIT) * capacity
            wait = min(max(calm, renewed, SHORTEST_WAIT), longest)
        return min(math.ceil(surveyed_at + max(wait, self.debt - CREDIT * capacity / PAY, 1)), NEVER)

    # Transitions.

    def note_review(self, now: int, alarm_rings: bool, settling_points: int) -> None:
        """Points have come. `settling_points` is how many the counts by cell need."""
        phase, waited, capacity = self.phase, now - int(self.surveyed_at), int(self.capacity)
        if phase is Phase.DORMANT:
            if alarm_rings or waited >= min(DORMANT_WAIT * self._calm, LONGEST_WAIT * capacity) - capacity:
                self.refill(now)
        elif phase is Phase.SETTLING and waited >= settling_points:
            self.phase = Phase.DORMANT
        if alarm_rings:
            self.phase = Phase.URGENT

    def note_change(self, now: int) -> None:
        """The stream or the settings have changed."""
        if self.phase is Phase.DORMANT:
            self.refilled_from = now
        if self.phase is not Phase.URGENT:
            self.phase = Phase.WAITING
        self.changed_at, self.changing_from = now, self.changing_from or now

    def refill(self, now: int) -> None:
        """A full sample is wanted, although nothing has changed."""
        if self.phase is Phase.DORMANT:
            self.phase, self.refilled_from = Phase.REFILLING, now

    def wake(self, now: int) -> None:
        """A sample that rests has lost its worth, and fills again from here."""
        if self.phase in (Phase.SETTLING, Phase.DORMANT):
            self.refilled_from = now
            self.note_change(now)

    def note_survey(self, now: int, size: int, found_cluster: bool) -> None:
        """A survey has grouped `size` points, and has perhaps found a new cluster among the outliers."""
        arrived = max(now - int(self.surveyed_at), 1)
        alarmed_soon = self.phase is Phase.URGENT and min(arrived, now - self.refilled_from) < self.capacity
        if self.surveyed_at and (found_cluster or alarmed_soon):
            self.changed_at, self.changing_from = now, self.changing_from or now
        self.debt = max(self.debt - arrived, 0.0) + size / PAY
        self.phase, self.surveyed_at = Phase.WAITING, now

    def settle(self) -> None:
        """The last survey found the stream steady."""
        self.phase, self.changing_from = Phase.SETTLING, 0

    def restart(self, now: int) -> None:
        """Surveys take over clusters that were found in another way."""
        self.phase = Phase.WAITING
        self.surveyed_at = self.changed_at = self.refilled_from = now
        self.changing_from = 0

    def set_pace(self, renewed_share: float, is_clear: bool) -> None:
        self.renewed_share, self.is_clear = renewed_share, is_clear

    def set_watchful(self, is_watchful: bool) -> None:
        self.is_watchful = is_watchful

    def resize(self, capacity: int) -> None:
        self.debt *= min(
            capacity / max(self.capacity, 1), 1
        )  # or a smaller credit would bar surveys for long
        self.capacity = capacity
