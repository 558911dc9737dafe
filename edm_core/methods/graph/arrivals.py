"""What the sample tells of each cluster: how fast its points come, and whether they have stopped."""

from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import Floats, Mask, Rows
from edm_core.scalars import Scalars
from edm_core.summary.clock import StreamClock
from edm_core.summary.sample import Columns

# A cluster has stopped if it should have had this many points, and has had under this share of them.
MISSED, NOISE_SHARE = 25.0, 0.05
FEWEST_FOR_A_RATE = 5
LONGEST_GAPS = 2.0  # a source that comes in bursts must also have been silent for this many of its pauses


class Rarest(Scalars, stored_as="rarest"):
    gap: float = 0.0  # the mean time between two points of the rarest cluster

    def note(self, gap: float) -> None:
        self.gap = gap


class Arrivals(NamedTuple):
    """A row a cluster, and a last one for the outliers. Pairs are by time, and by points of the stream."""

    earlier: Floats  # the number of its points before the recent ones
    recent: Floats
    firsts: Floats  # when the first of the earlier ones came,
    lasts: Floats  # and the last
    longest_gaps: Floats


def count_arrivals(sample: Columns, clusters: Rows, count: int, recent: int) -> Arrivals:
    """`clusters` has each sampled point's, and the points from row `recent` on are the recent ones."""
    arrivals = Arrivals(*np.zeros((2, count + 1)), *np.zeros((3, count + 1, 2)))
    _count(sample, clusters, recent, arrivals)
    return arrivals


@kernel
def _count(sample: Columns, clusters: Rows, recent: int, arrivals: Arrivals) -> None:
    for row in range(recent, len(clusters)):
        arrivals.recent[clusters[row]] += 1
    for row in range(recent):
        cluster = clusters[row]
        for clock, moment in enumerate((sample.times[row], float(sample.numbers[row]))):
            if arrivals.earlier[cluster]:
                gap = moment - arrivals.lasts[cluster, clock]
                arrivals.longest_gaps[cluster, clock] = max(arrivals.longest_gaps[cluster, clock], gap)
            else:
                arrivals.firsts[cluster, clock] = moment
            arrivals.lasts[cluster, clock] = moment
        arrivals.earlier[cluster] += 1


@kernel
def find_stopped(arrivals: Arrivals, shares: Floats, stream: StreamClock, stopped: Mask) -> float:
    """Mark the clusters that have stopped, and return the longest mean time between points of the others.

    Points must be missing on both counts. A flood elsewhere takes a cluster's share of the stream but not
    its rate, and a quiet night takes its rate but not its share. `shares` are those that have been
    counted, or 0: a few points of noise can spoil the estimate of a small sample.
    """
    slowest = 0.0
    for cluster in range(len(stopped)):
        earlier, recent = arrivals.earlier[cluster], arrivals.recent[cluster]
        stopped[cluster] = earlier >= FEWEST_FOR_A_RATE and recent <= arrivals.recent[-1] / 2
        spanned = (arrivals.lasts[cluster, 1] - arrivals.firsts[cluster, 1]) * shares[cluster]
        for clock, now in enumerate((stream.latest, float(stream.points))):
            gap = (arrivals.lasts[cluster, clock] - arrivals.firsts[cluster, clock]) / max(
                earlier - 1, spanned, 1
            )
            usual = max(
                gap * max(MISSED, recent / NOISE_SHARE), LONGEST_GAPS * arrivals.longest_gaps[cluster, clock]
            )
            stopped[cluster] &= now - arrivals.lasts[cluster, clock] > usual
        if earlier >= FEWEST_FOR_A_RATE and not stopped[cluster]:
            span = (stream.latest if recent else arrivals.lasts[cluster, 0]) - arrivals.firsts[cluster, 0]
            slowest = max(slowest, span / (earlier + recent))
    return slowest
