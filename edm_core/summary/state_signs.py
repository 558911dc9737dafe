"""Signs that the tracker's states are of no use: far too many, or one for all."""

import numpy as np

from edm_core.arrays import NONE, median
from edm_core.states.table import CONFIRMING_POINTS
from edm_core.summary.summary import Summary

LATELY, BRIEF = 5_000, 100  # points
MANY_STATES = 0.25  # of the memory's capacity
NEARLY_ALL = 0.9
JUMP, FEWEST_JUMPS = 8.0, 5  # a jump is this many usual steps, and longer than the cluster is wide


def judge_states(summary: Summary) -> list[str]:
    states = summary.memory.states
    absence = summary.clock.points - states.seen
    is_brief = (states.counts >= CONFIRMING_POINTS) & (states.counts < BRIEF)
    if (is_brief & (absence > BRIEF) & (absence < LATELY)).sum() > MANY_STATES * summary.memory.capacity:
        return [
            "new states keep coming and do not last; lower granularity, or leave out features such as ids"
        ]
    if _jumps_within_one_cluster(summary):
        return ["the points jump between levels within one cluster; to part them, raise granularity"]
    return []


def _jumps_within_one_cluster(summary: Summary) -> bool:
    assert summary.sample
    sample, weights = summary.sample.columns, summary.cells.weight[: summary.count]
    labels = summary.cells.label[: summary.count]
    label = labels[weights.argmax()]
    points = sample.coordinates[(sample.homes != NONE) & (labels[sample.homes] == label)].astype(np.float64)
    if label == NONE or len(points) < BRIEF or weights[labels == label].sum() < NEARLY_ALL * weights.sum():
        return False
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    if not steps.any():
        return False
    least = max(JUMP * median(steps[steps > 0]), float(np.sqrt(points.var(axis=0).sum())))
    return bool(np.count_nonzero(steps > least) >= FEWEST_JUMPS)
