"""The steps of one review by topics."""

import numpy as np

from edm_core.arrays import Ints
from edm_core.methods.cut import cut_tree
from edm_core.methods.method import Partition, Review, last_partition
from edm_core.methods.tau import TauMethod, default_tau
from edm_core.methods.topics.subtrees import find_topics, reservoir_peaks
from edm_core.methods.topics.votes import EVERY_WORD
from edm_core.results import Event
from edm_core.spaces.space import Batch
from edm_core.spaces.words.jaccard import JaccardSpace
from edm_core.summary.summary import Summary


class Topics(TauMethod):
    def start(self, summary: Summary, batch: Batch) -> None:
        super().start(summary, batch)
        if self.parameters.radius is None:  # one that is given is a distance between sets of words
            _space(summary).choose_reading(batch)
        if _space(summary).holds_logs:
            self._fit_templates(summary)

    def _fit_templates(self, summary: Summary) -> None:
        """A cell is a template, so the granularity sets its size. A message that fits none is an outlier."""
        lengths = summary.lengths
        lengths.tau, lengths.reach = default_tau(summary.space, self.parameters), 0.0
        lengths.radius = self.parameters.radius or lengths.tau

    def partition(self, summary: Summary, review: Review) -> Partition:
        if _space(summary).holds_logs:
            self._fit_templates(summary)
            groups = np.empty(summary.count, np.int32)
            return Partition(groups, cut_tree(summary.cells, summary.lengths.tau, groups))
        self.update_tau(summary, review.ids)
        summary.lengths.reach = EVERY_WORD
        reservoir, peaks = reservoir_peaks(summary, review.ids)

        def follow_peaks(ids: Ints, events: list[Event]) -> None:
            summary.cells.label[reservoir] = summary.cells.label[peaks]

        if review.fresh:
            groups = np.empty(summary.count, np.int32)
            found = Partition(groups, find_topics(summary, summary.lengths.tau, groups))
        else:
            found = last_partition(summary, review.ids)
        return found._replace(finish=follow_peaks)


def _space(summary: Summary) -> JaccardSpace:
    assert isinstance(summary.space, JaccardSpace)
    return summary.space
