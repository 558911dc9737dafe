"""The steps of one review by the default method."""

from functools import partial

from edm_core.arrays import NONE, Ints, Record
from edm_core.methods.default import handover, recall, tracked
from edm_core.methods.graph import signs
from edm_core.methods.graph.method import NeighbourGraph
from edm_core.methods.method import Partition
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

    def take_over(self, summary: Summary, policy: Record) -> None:
        if summary.tracker and self.may_track:
            return
        if summary.tracker:
            handover.to_graph(summary, policy)
        super().take_over(summary, policy)

    def regrain(self, summary: Summary, policy: Record) -> None:
        """A state never splits, so the next test of the order must train a new tracker."""
        if summary.tracker:
            handover.to_graph(summary, policy)

    def predict(self, summary: Summary, batch: Batch) -> Ints:
        return tracked.predict(summary, batch) if summary.tracker else super().predict(summary, batch)

    def partition(self, summary: Summary, policy: Record, ids: Ints, fresh: bool) -> Partition:
        first_new = int(policy["next_id"])
        if fresh and self.may_track:
            found = handover.follow_order(summary, policy, ids)
            if found is not None:
                return tracked.partition(summary, self.parameters, policy, found)
        if summary.tracker:
            if fresh:
                signs.note_points(summary.status, policy)
            return tracked.partition(summary, self.parameters, policy, tracked.review(summary, policy, fresh))
        labels = recall.revive(summary, policy, ids) if fresh and not self.parameters.beta else ids
        found_by_graph = super().partition(summary, policy, labels, fresh)
        if len(labels) > len(ids):  # a survey has taken the revived for clusters, but they have yet to emerge
            summary.cells.cluster[summary.cells.cluster >= len(ids)] = NONE
        return found_by_graph._replace(finish=partial(_finish, summary, found_by_graph, first_new, fresh))


def _finish(
    summary: Summary, found: Partition, first_new: int, fresh: bool, ids: Ints, events: list[Event]
) -> None:
    assert found.finish
    found.finish(ids, events)
    if fresh:
        recall.remember(summary, ids, first_new)
