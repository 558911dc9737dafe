"""The table of states: those that are clusters now, those that were, and candidates."""

from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import inline, inner
from edm_core.arrays import NONE, Array, Floats, Ints
from edm_core.states.profiles import blend

CONFIRMING_POINTS = 16  # a candidate becomes a state with this many
PROFILE_POINTS = 1_800  # a profile follows about this many of its state's latest points


class States(NamedTuple):
    """A row a state. A row keeps its place, and a count of 0 marks a free one."""

    profiles: Floats  # (rows, 3, features)
    counts: Floats  # the points that it has taken
    seen: Ints  # the number in the stream of the last of them
    ids: Ints  # of its cluster, or NONE while it is none
    origins: Ints  # of its first cluster, or NONE before that
    emergences: Ints  # how often it has become a cluster
    # The tracker's.
    runs: Ints  # its points since it was last absent for long
    scores: Floats  # twice its log likelihood, less that of the state of the latest point
    gap_sums: Floats  # of the gaps between it and the latest points, while those were its own,
    gap_counts: Floats  # and their number


def free_states(rows: int, width: int) -> States:
    counts, scores, gap_sums, gap_counts = np.zeros((4, rows))
    seen, emergences, runs = np.zeros((3, rows), np.int64)
    ids, origins = np.full((2, rows), NONE, np.int64)
    profiles = np.zeros((rows, 3, width))
    return States(profiles, counts, seen, ids, origins, emergences, runs, scores, gap_sums, gap_counts)


def columns(states: States) -> tuple[Array, ...]:
    return states


@inline
def is_confirmed(states: States, row: int) -> bool:
    return bool(states.counts[row] >= CONFIRMING_POINTS)


@inline
def first_free(states: States) -> int:
    for row in range(len(states.counts)):
        if not states.counts[row]:
            return row
    return NONE


@inner
def release(states: States, row: int) -> None:
    profile = states.profiles[row]
    for part in range(3):
        for axis in range(profile.shape[1]):
            profile[part, axis] = 0
    states.counts[row] = states.scores[row] = 0
    states.gap_sums[row] = states.gap_counts[row] = 0
    states.seen[row] = states.emergences[row] = states.runs[row] = 0
    states.ids[row] = states.origins[row] = NONE


@inner
def absorb(states: States, row: int, other: int) -> None:
    """Add the points of the other state to this one, and free its row."""
    own, added = min(states.counts[row], PROFILE_POINTS), min(states.counts[other], PROFILE_POINTS)
    blend(states.profiles[row], states.profiles[other], added / (own + added))
    states.counts[row] += states.counts[other]
    states.seen[row] = max(states.seen[row], states.seen[other])
    states.runs[row] = max(states.runs[row], states.runs[other])
    states.scores[row] = max(states.scores[row], states.scores[other])
    release(states, other)
