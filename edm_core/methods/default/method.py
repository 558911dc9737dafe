"""The steps of one review by the default method."""

from functools import partial

from edm_core.arrays import NONE, Ints, Rows
from edm_core.methods.default import handover, recall, tracked
from edm_core.methods.default.order import DEPENDENT, find_order
from edm_core.methods.default.state_cells import set_reaches
from edm_core.methods.graph import dormancy
from edm_core.methods.graph.method import NeighbourGraph
from edm_core.methods.method import Partition, Review
from edm_core.results import Event
from edm_core.spaces.space import Batch
from edm_core.summary.summary import Summary


class DefaultMethod(NeighbourGraph):
    """Independent points are evidence of density, and go to the graph. Others are evidence of change."""

    @property
    def may_track(self) -> bool:
        """A given radius or beta asks for clusters of cells. Places and embeddings have no features."""
        parameters = self.parameters
        return parameters.metric == "euclidean" and not (parameters.radius or parameters.beta)

    def take_over(self, summary: Summary) -> None:
        if summary.tracker and self.may_track:
            return
        if summary.tracker:
            self._stop_tracking(summary)
        super().take_over(summary)

    def can_regroup(self, summary: Summary) -> bool:
        return not summary.tracker and super().can_regroup(summary)

    def regrain(self, summary: Summary) -> None:
        """A state never splits, so the next test of the order must train a new tracker."""
        if summary.tracker:
            self._stop_tracking(summary)

    def predict(self, summary: Summary, batch: Batch) -> Ints:
        return tracked.predict(summary, batch) if summary.tracker else super().predict(summary, batch)

    def partition(self, summary: Summary, review: Review) -> Partition:
        if summary.tracker:
            summary.thin_sample()

        # 1. Now and then, the order of the latest points decides between the graph and the tracker.
        may_test = review.fresh and self.may_track and not review.is_asked_for
        if may_test and handover.is_test_due(summary, review.last_points):
            points = handover.latest_points(summary)
            order = find_order(points, summary.tracking.one_unit, handover.expects_one_source(summary))
            if summary.tracker is None and order in DEPENDENT:
                states = handover.start_tracker(summary, review, order)
                self._pause_surveys(summary)
                return self._partition_states(summary, review, states)
            if summary.tracker and handover.inform_tracker(summary, order, points):
                self._stop_tracking(summary)

        # 2. Under the tracker, each state is a cluster.
        if summary.tracker:
            if review.fresh:
                self._note_points(summary, review)
            return self._partition_states(summary, review, tracked.update_states(summary, review))

        # 3. Under the graph, outliers that are a remembered cluster need not wait for a survey.
        known = len(review.ids)
        labels = (
            recall.revive(summary, review.ids) if review.fresh and not self.parameters.beta else review.ids
        )
        if len(labels) > known:
            summary.alarm.clear()
            self._schedule.wake(int(summary.clock.points))
            self._schedule.note_change(int(summary.clock.points))
            self._tell_sample(summary)
        found = super().partition(summary, review._replace(ids=labels))
        if len(labels) > known:  # a survey has taken the revived for clusters, but they have yet to emerge
            summary.cells.cluster[summary.cells.cluster >= known] = NONE
        return found._replace(finish=partial(_finish_and_remember, summary, found, review))

    def _partition_states(self, summary: Summary, review: Review, states: Rows) -> Partition:
        """`states` has each cell's, as a row of the memory."""
        lengths = summary.lengths
        summary.relink()
        if review.fresh:
            tracked.revise_units(summary, self.parameters)
            lengths.radius = set_reaches(summary, states)
        return tracked.partition(summary, review, states)

    def _pause_surveys(self, summary: Summary) -> None:
        summary.lengths.own_radii = 1.0
        summary.alarm.arm(None)
        summary.alarm.disarm()
        self._rarest.note(0.0)
        self.signs.forget_surveys()
        dormancy.forget_counts(summary.cells)

    def _stop_tracking(self, summary: Summary) -> None:
        summary.thin_sample()
        summary.stop_tracking()
        summary.cells.reach[: summary.count] *= recall.REACH
        self._restart_surveys(summary)


def _finish_and_remember(
    summary: Summary, found: Partition, review: Review, ids: Ints, events: list[Event]
) -> None:
    assert found.finish
    found.finish(ids, events)
    if review.regroups:
        recall.remember(summary, ids, review.next_id)
