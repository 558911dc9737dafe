"""Tests for structure that a survey's groups hide."""

import numpy as np

from edm_core.arrays import Floats, Rows
from edm_core.methods.graph.graph import Graph

SMALLEST_CLUMP = 3


def largest_share(groups: Rows, counts: Floats) -> float:
    return float(np.bincount(groups + 1, counts)[1:].max(initial=0) / counts.sum())


def is_clumpy(graph: Graph, groups: Rows) -> bool:
    """Whether most points have a few close neighbours, and then a jump to others of their own group."""
    some = slice(None, None, len(groups) // 500 + 1)
    distances, beyond = graph.distances[some, SMALLEST_CLUMP - 2 :], (some, slice(SMALLEST_CLUMP - 1, None))
    jumps = distances[:, 1:] > graph.long_link**0.75 * distances[:, :-1]
    jumps &= (groups[graph.neighbours[beyond]] == groups[some, None]) & (graph.overlaps[beyond] > 0)
    return bool(jumps.any(axis=1).mean() > 0.5)
