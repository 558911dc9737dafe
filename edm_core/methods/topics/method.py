"""The steps of one review by topics."""

import numpy as np

from edm_core.arrays import Ints, Record
from edm_core.methods.method import Method, Partition, last_partition
from edm_core.methods.tau import update_tau
from edm_core.methods.topics.subtrees import find_topics, reservoir_peaks
from edm_core.methods.topics.votes import EVERY_WORD
from edm_core.results import Event
from edm_core.summary.summary import Summary


class Topics(Method):
    def partition(self, summary: Summary, policy: Record, ids: Ints, fresh: bool) -> Partition:
        update_tau(summary, self.parameters, policy, ids)
        summary.status["reach"] = EVERY_WORD
        reservoir, peaks = reservoir_peaks(summary, ids)

        def follow_peaks(ids: Ints, events: list[Event]) -> None:
            summary.cells.label[reservoir] = summary.cells.label[peaks]

        if fresh:
            groups = np.empty(summary.count, np.int32)
            found = Partition(groups, find_topics(summary, summary.status["tau"], groups))
        else:
            found = last_partition(summary, ids)
        return found._replace(finish=follow_peaks)
