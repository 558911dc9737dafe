"""The cut at tau: as the paper has it, and on cells that follow the stream."""

import numpy as np

from edm_core.arrays import Ints, Record
from edm_core.methods.cut import cut_tree, label_reservoir
from edm_core.methods.method import Method, Partition, choose_first_radius, last_partition
from edm_core.methods.tau import update_tau
from edm_core.spaces.space import Batch
from edm_core.summary.summary import Summary


class Paper(Method):
    """`method="paper"`."""

    def start(self, summary: Summary, policy: Record, sample: Batch) -> None:
        choose_first_radius(summary, sample)

    def partition(self, summary: Summary, policy: Record, ids: Ints, fresh: bool) -> Partition:
        if update_tau(summary, self.parameters, policy, ids):
            summary.status["reach"] = 0.0
        return _cut(summary)


class AdaptiveCut(Method):
    """`method="auto"` with a setting for tau. Silence parts no cluster, and labels reach past the radius."""

    adapts_radius = True

    def partition(self, summary: Summary, policy: Record, ids: Ints, fresh: bool) -> Partition:
        status = summary.status
        if update_tau(summary, self.parameters, policy, ids):
            status["reach"] = min(status["tau"], 2 * status["radius"])
        partition = _cut(summary) if fresh else last_partition(summary, ids)
        if not summary.space.width:  # a text is labelled by its own words
            return partition
        arguments = summary.cells, status, summary.space.seeds, summary.squares
        return partition._replace(finish=lambda *_: label_reservoir(*arguments))


def _cut(summary: Summary) -> Partition:
    groups = np.empty(summary.count, np.int32)
    return Partition(groups, cut_tree(summary.cells, summary.status["tau"], groups))
