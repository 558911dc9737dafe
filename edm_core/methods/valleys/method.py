"""The steps of one review by valleys."""

from functools import partial

import numpy as np

from edm_core.arrays import Ints, Record
from edm_core.methods.method import Method, Partition, Threshold, last_partition
from edm_core.methods.valleys.mountains import find_mountains, finish_survey
from edm_core.methods.valleys.second_look import hold_back_splits
from edm_core.methods.valleys.turnover import reset_usual_shares
from edm_core.summary.summary import Summary

# Smoothing finds the outliers, so cells may be light and may stay active long.
THRESHOLD = Threshold(beta=0.0003, floor=1.5, slack=0.75)
REACH_POWER, LEAST_REACH = 1.8, 2.35  # a rim's width in radii: this power of the spread, or more


class Valleys(Method):
    coarseness = 1

    def threshold(self, summary: Summary) -> Threshold:
        return THRESHOLD

    def take_over(self, summary: Summary) -> None:
        reset_usual_shares(summary, True)

    def hand_over(self, summary: Summary) -> None:
        reset_usual_shares(summary, False)

    def partition(self, summary: Summary, policy: Record, ids: Ints, fresh: bool) -> Partition:
        cells, status, seeds, squares = summary.cells, summary.status, summary.space.seeds, summary.squares
        status["tau"] = policy["bandwidth"] = max(policy["bandwidth"], policy["spread"] * status["radius"])
        status["reach"] = status["radius"] * max(policy["spread"] ** REACH_POWER, LEAST_REACH)
        if fresh:
            groups = np.empty(summary.count, np.int32)
            size = find_mountains(cells, status, policy, seeds, squares, len(ids), groups)
            found = Partition(
                groups, hold_back_splits(cells, len(ids), groups, size), int(policy["young_id"])
            )
        else:
            found = last_partition(summary, ids)
        return found._replace(
            finish=partial(finish_survey, cells, status, seeds, squares, found.groups, fresh)
        )
