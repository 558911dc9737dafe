"""What happens at each tick: the method finds the clusters, and tracking tells what has changed."""

from dataclasses import dataclass

from edm_core.arrays import Ints
from edm_core.methods.method import Method, Review
from edm_core.results import Event
from edm_core.scalars import Scalars
from edm_core.summary.half_life import RateHistory, next_half_life
from edm_core.summary.summary import Summary
from edm_core.summary.ticks import set_pace
from edm_core.tracking.evolution import evolve


class LastReview(Scalars, stored_as="review"):
    next_id: int = 1
    points: int = 0  # that had been learned by then

    def is_sound(self) -> bool:
        return bool(0 <= self.next_id < 2**62 + 2**61 and self.points >= 0)


@dataclass
class Reviewer:
    ids: Ints  # of the live clusters. A cell's `cluster` is a place in this
    last: LastReview
    rate: RateHistory

    def review(
        self, summary: Summary, method: Method, is_asked_for: bool = False
    ) -> tuple[list[Event], bool]:
        """Return the events, and whether the method wants learning to stop here."""
        clock, last = summary.clock, self.last

        # 1. The half-life follows the rate of the stream, and the next tick follows the half-life.
        if method.parameters.half_life is None:
            wanted = summary.space.defaults.half_life_points
            half_life = next_half_life(self.rate, clock, wanted, method.slowest_gap)
            if half_life != clock.half_life:
                clock.set_half_life(half_life)
        set_pace(summary.ticks, clock, summary.counts, method.fewest_tick_points)

        # 2. The method groups the active cells.
        review = Review(self.ids, last.next_id, last.points, clock.points > last.points, is_asked_for)
        groups, size, finish = method.partition(summary, review)
        summary.follow_sample()

        # 3. The groups take ids from the clusters that they continue, and what differs is an event.
        self.ids, last.next_id, events = evolve(summary, self.ids, review.next_id, groups, size)
        if finish:
            finish(self.ids, events)
        summary.memory.close_review(self.ids, events, clock.points)
        last.points = clock.points
        return events, method.close_review(summary, review)
