"""The cut at tau: as the paper has it, and on cells that follow the stream."""

import numpy as np

from edm_core.arrays import Ints, Record
from edm_core.methods.cut import cut_tree, label_reservoir
from edm_core.methods.method import Method, Partition, Threshold, choose_first_radius, last_partition
from edm_core.methods.paper.dependency import label_dependents, root_delta
from edm_core.methods.tau import update_tau
from edm_core.spaces.space import Batch
from edm_core.summary.summary import Summary

LEAST_THRESHOLD = 1.05  # in points: the paper's beta at the paper's decay. A new cell must be inactive
REVIEW_POINTS = 100  # the authors' program chooses tau this often
CELLS_FOR_A_POINT = 10  # a review costs more with more cells, so a large model waits longer


class Paper(Method):
    """`method="paper"`."""

    def threshold(self, summary: Summary) -> Threshold:
        return Threshold(summary.space.defaults.beta, LEAST_THRESHOLD)

    def start(self, summary: Summary, policy: Record, sample: Batch) -> None:
        choose_first_radius(summary, sample)

    def partition(self, summary: Summary, policy: Record, ids: Ints, fresh: bool) -> Partition:
        status = summary.status
        wait = max(REVIEW_POINTS, summary.count // CELLS_FOR_A_POINT)
        status["tick_points"] = min(status["tick_points"], status["points"] + wait)
        if update_tau(summary, self.parameters, policy, ids, root_delta(summary)):
            status["reach"] = 0.0
        return _cut(summary)

    def predict(self, summary: Summary, batch: Batch) -> Ints:
        """The paper labels only the points that it learns. Any other follows the cell that it depends on."""
        labels, status, space = summary.predict(batch), summary.status, summary.space
        if space.width:
            reach = _label_reach(status)
            label_dependents(summary.cells, summary.count, space.seeds, summary.squares, batch, reach, labels)
        return labels


class AdaptiveCut(Method):
    """`method="auto"` with a setting for tau. Silence parts no cluster, and labels reach past the radius."""

    adapts_radius = True

    def partition(self, summary: Summary, policy: Record, ids: Ints, fresh: bool) -> Partition:
        status = summary.status
        if update_tau(summary, self.parameters, policy, ids):
            status["reach"] = _label_reach(status)
        partition = _cut(summary) if fresh else last_partition(summary, ids)
        if not summary.space.width:  # a text is labelled by its own words
            return partition
        arguments = summary.cells, status, summary.space.seeds, summary.squares
        return partition._replace(finish=lambda *_: label_reservoir(*arguments))


def _label_reach(status: Record) -> float:
    return float(min(status["tau"], 2 * status["radius"]))


def _cut(summary: Summary) -> Partition:
    groups = np.empty(summary.count, np.int32)
    return Partition(groups, cut_tree(summary.cells, summary.status["tau"], groups))
