"""What the sample tells of each cluster: how fast its points come, and whether they have stopped."""

from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import Floats, Mask, Record, Rows
from edm_core.summary.sample import Columns

# A cluster has stopped if it should have had this many points, and has had under this share of them.
MISSED, STRAY_SHARE = 25.0, 0.05
FEWEST_FOR_A_RATE = 5
LONGEST_GAPS = 2.0  # a source that comes in bursts must also have been silent for this many of its pauses


class Census(NamedTuple):
    """A row a cluster, and a last one for the outliers. Pairs are by time, and by points of the stream."""

    earlier: Floats  # the number of its points before the recent ones
    recent: Floats
    firsts: Floats  # when the first of the earlier ones came,
    lasts: Floats  # and the last
    longest_gaps: Floats


def take_census(sample: Columns, clusters: Rows, count: int, recent: int) -> Census:
    """`clusters` has each sampled point's, and the points from row `recent` on are the recent ones."""
    census = Census(*np.zeros((2, count + 1)), *np.zeros((3, count + 1, 2)))
    _count(sample, clusters, recent, census)
    return census


@kernel
def _count(sample: Columns, clusters: Rows, recent: int, census: Census) -> None:
    for row in range(recent, len(clusters)):
        census.recent[clusters[row]] += 1
    for row in range(recent):
        cluster = clusters[row]
        for clock, moment in enumerate((sample.times[row], float(sample.numbers[row]))):
            if census.earlier[cluster]:
                gap = moment - census.lasts[cluster, clock]
                census.longest_gaps[cluster, clock] = max(census.longest_gaps[cluster, clock], gap)
            else:
                census.firsts[cluster, clock] = moment
            census.lasts[cluster, clock] = moment
        census.earlier[cluster] += 1


@kernel
def find_stopped(census: Census, shares: Floats, status: Record, stopped: Mask) -> float:
    """Mark the clusters that have stopped, and return the longest mean time between points of the others.

    Points must be missing on both counts. A flood elsewhere takes a cluster's share of the stream but not
    its rate, and a quiet night takes its rate but not its share. `shares` are those that have been
    counted, or 0: a few stray points can spoil the estimate of a small sample.
    """
    slowest = 0.0
    for cluster in range(len(stopped)):
        earlier, recent = census.earlier[cluster], census.recent[cluster]
        stopped[cluster] = earlier >= FEWEST_FOR_A_RATE and recent <= census.recent[-1] / 2
        spanned = (census.lasts[cluster, 1] - census.firsts[cluster, 1]) * shares[cluster]
        for clock, now in enumerate((status["latest"], float(status["points"]))):
            gap = (census.lasts[cluster, clock] - census.firsts[cluster, clock]) / max(
                earlier - 1, spanned, 1
            )
            usual = max(
                gap * max(MISSED, recent / STRAY_SHARE), LONGEST_GAPS * census.longest_gaps[cluster, clock]
            )
            stopped[cluster] &= now - census.lasts[cluster, clock] > usual
        if earlier >= FEWEST_FOR_A_RATE and not stopped[cluster]:
            span = (status["latest"] if recent else census.lasts[cluster, 0]) - census.firsts[cluster, 0]
            slowest = max(slowest, span / (earlier + recent))
    return slowest
