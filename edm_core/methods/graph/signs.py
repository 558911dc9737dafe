"""The signs of a useless result, which `summary.diagnosis` puts into words."""

import numpy as np

from edm_core.arrays import Floats, Record, Rows
from edm_core.methods.graph.graph import Graph
from edm_core.results import Event

OUTLIER_MEMORY, EVENT_MEMORY = 2_000, 10_000  # half-lives, in points
SMALLEST_CLUMP = 3


def note_points(status: Record, policy: Record) -> None:
    """Take in the points since the last review."""
    arrived = int(status["points"]) - int(policy["reviewed_points"])
    if policy["reviewed_points"]:
        share = min(max(int(status["outliers"]) - int(policy["reviewed_outliers"]), 0) / arrived, 1.0)
        pull = 1 - 0.5 ** (arrived / OUTLIER_MEMORY)
        policy["outlier_share"] += pull * (share - policy["outlier_share"])
    for name in ("splits", "merges"):
        policy[name] *= 0.5 ** (arrived / EVENT_MEMORY)


def note_events(policy: Record, events: list[Event]) -> None:
    for event in events:
        if event.type in ("split", "merge"):
            policy[f"{event.type}s"] += abs(len(event.after) - len(event.before))


def largest_share(groups: Rows, counts: Floats) -> float:
    return float(np.bincount(groups + 1, counts)[1:].max(initial=0) / counts.sum())


def is_clumpy(graph: Graph, groups: Rows) -> bool:
    """Whether most points have a few close neighbours, and then a jump to others of their own group."""
    some = slice(None, None, len(groups) // 500 + 1)
    distances, beyond = graph.distances[some, SMALLEST_CLUMP - 2 :], (some, slice(SMALLEST_CLUMP - 1, None))
    jumps = distances[:, 1:] > graph.long_link**0.75 * distances[:, :-1]
    jumps &= (groups[graph.neighbours[beyond]] == groups[some, None]) & (graph.overlaps[beyond] > 0)
    return bool(jumps.any(axis=1).mean() > 0.5)
