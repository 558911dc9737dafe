"""The cut at tau: as the paper has it, and on cells that follow the stream."""

import numpy as np

from edm_core.arrays import Ints, Record
from edm_core.methods.cut import cut_tree
from edm_core.methods.method import Method, Partition, last_partition
from edm_core.methods.tau import update_tau
from edm_core.spaces.space import Batch
from edm_core.summary.scale import TINY_RADIUS
from edm_core.summary.summary import Summary

RADIUS_QUANTILE = 0.02


class Paper(Method):
    """`method="paper"`."""

    def start(self, summary: Summary, policy: Record, sample: Batch) -> None:
        if not (self.parameters.radius or summary.space.defaults.radius):
            distances = summary.space.pairwise(sample)
            distances = distances[distances > 0]  # duplicates would make it zero
            radius = np.quantile(distances, RADIUS_QUANTILE) if len(distances) else TINY_RADIUS
            summary.status["radius"] = radius

    def partition(self, summary: Summary, policy: Record, ids: Ints, fresh: bool) -> Partition:
        if update_tau(summary, self.parameters, policy, ids):
            summary.status["reach"] = 0.0
        return _cut(summary)


class AdaptiveCut(Method):
    """`method="auto"` with a setting for tau. Silence parts no cluster, and labels reach past the radius."""

    coarseness = 5  # a cut has no smoothing, so its cells must hold more

    def partition(self, summary: Summary, policy: Record, ids: Ints, fresh: bool) -> Partition:
        status = summary.status
        if update_tau(summary, self.parameters, policy, ids):
            status["reach"] = min(status["tau"], 2 * status["radius"])
        return _cut(summary) if fresh else last_partition(summary, ids)


def _cut(summary: Summary) -> Partition:
    groups = np.empty(summary.count, np.int32)
    return Partition(groups, cut_tree(summary.cells, summary.status["tau"], groups))
