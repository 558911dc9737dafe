"""Between surveys, the cells of a travelling cluster keep up with it."""

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import Floats, Mask, Rows, Singles
from edm_core.methods.graph.motion import Motion, carried, find_motion, horizons
from edm_core.methods.graph.schedule import NEVER, Phase, Schedule
from edm_core.summary.sample import Columns
from edm_core.summary.summary import Summary
from edm_core.summary.ticks import bring_forward

# In a cluster's deviations: the lag that is worth a move, and how far it may travel between two ticks.
LEAST_LAG, STRIDE = 0.2, 0.4
FEWEST_TICK_POINTS = 100
SURVEYED_SHARE = 0.5  # of the moving points; with fewer, the cells have lost their anchor


def follow_motion(
    summary: Summary, sample: Columns, memberships: Rows, clusters: Rows, schedule: Schedule, kept: Mask
) -> bool:
    """Move the seeds that lag, and bring the next tick forward. Return whether a survey should come soon.

    `memberships` has each cell's cluster, and `clusters` each sampled point's. Points that are too old to be
    carried are cleared in `kept`.
    """
    now = summary.clock.points
    # Under a given radius, seeds stay where they are.
    motion = find_motion(sample, clusters, now) if summary.lengths.own_radii else None
    if motion is None:
        return False
    seeds = summary.space.coordinates(summary.count)
    lags, anchors = np.zeros((len(motion.speeds), seeds.shape[1])), np.zeros(len(motion.speeds))
    surveyed = int(sample.numbers.searchsorted(schedule.surveyed_at))
    _sum_lags(sample, clusters[:surveyed], motion, seeds, lags, anchors)
    lags /= np.maximum(anchors, 1)[:, None]
    lags[np.square(lags).sum(axis=1) < np.square(LEAST_LAG * motion.deviations)] = 0
    if lags.any():
        # A membership with no sampled point has no row of its own.
        summary.space.add_seeds(0, carried(seeds, lags[np.minimum(memberships, len(lags) - 1)]))
        summary.relink()
    moves = motion.speeds > 0
    wait = max(STRIDE * (motion.deviations[moves] / motion.speeds[moves]).min(), FEWEST_TICK_POINTS)
    bring_forward(summary.ticks, int(min(now + wait, NEVER)))
    stale = now - sample.numbers > horizons(motion)[clusters]
    kept &= ~stale
    adrift = anchors.sum() < SURVEYED_SHARE * np.count_nonzero(moves[clusters])
    return bool(stale.any() or adrift or schedule.phase is Phase.SETTLING)


@kernel
def _sum_lags(
    sample: Columns, clusters: Rows, motion: Motion, seeds: Singles, lags: Floats, counts: Floats
) -> None:
    """The last survey laid the cells over these points, so on average each should lie on its seed."""
    for row, cluster in enumerate(clusters):
        if motion.speeds[cluster] > 0:
            counts[cluster] += 1
            for axis in range(seeds.shape[1]):
                place = sample.coordinates[row, axis] + motion.shifts[row, axis]
                lags[cluster, axis] += place - seeds[sample.homes[row], axis]
