"""What each review does for the sample: trim it, end the clusters that have stopped, and look for change."""

from typing import NamedTuple

import numpy as np

from edm_core.arrays import NONE, Mask, Rows
from edm_core.methods.graph import dormancy
from edm_core.methods.graph.arrivals import count_arrivals, find_stopped
from edm_core.methods.graph.following import follow_motion
from edm_core.methods.graph.memberships import look_up
from edm_core.methods.graph.retention import POINTS_PER_CLUSTER, choose_kept
from edm_core.methods.graph.schedule import Phase, Schedule
from edm_core.summary.sample import Columns, Sample
from edm_core.summary.summary import Summary


class Upkeep(NamedTuple):
    filled: Mask  # a row a cluster: whether the sample has enough of its points for a survey
    changed: bool  # whether any cluster drifts, dwindles or has stopped
    slowest_gap: float  # the mean time between two points of the rarest


def keep_up_sample(
    summary: Summary, sample: Sample, schedule: Schedule, memberships: Rows, count: int, by_time: bool
) -> Upkeep:
    """Trim the sample, and retire the cells of those of the `count` clusters that have stopped.

    Their `memberships` are cleared in place. `by_time` says that a cluster must be silent for a half-life,
    and not for a number of points.
    """
    summary.thin_sample()
    columns, phase = sample.columns, schedule.phase
    clusters = look_up(memberships, columns.homes)

    # 1. Choose the points to keep, and look for drift: in the sample, or in the counts that stand in for it.
    if phase is Phase.DORMANT:
        kept, filled = np.ones(len(clusters), np.bool_), np.zeros(count, np.bool_)
        _, shares, changed = dormancy.compare_counts(summary.cells, memberships, count, extend=True)
    else:
        settles = phase is Phase.SETTLING
        kept, changed, filled = choose_kept(summary, columns, memberships, clusters, count, schedule)
        changed |= follow_motion(summary, columns, memberships, clusters, schedule, kept)
        if settles or schedule.is_sample_short(summary.clock.points):
            steady, shares, drifts = dormancy.compare_counts(summary.cells, memberships, count, settles)
            filled |= ~steady & (np.bincount(clusters + 1, minlength=count + 1)[1:] >= POINTS_PER_CLUSTER)
            changed |= drifts
        else:
            shares = np.zeros(count)
            dormancy.forget_counts(summary.cells)

    # 2. End the clusters whose points no longer come.
    recent, stopped = _first_recent(summary, columns, by_time), np.zeros(count + 1, np.bool_)
    arrivals = count_arrivals(columns, clusters, count, recent)
    slowest_gap = find_stopped(arrivals, shares, summary.clock, stopped[:-1])
    if np.count_nonzero(stopped):
        kept &= ~stopped[clusters]
        kept[:recent] &= clusters[:recent] != NONE  # its outskirts would look like a new cluster
        summary.retire(np.flatnonzero(stopped[memberships]))
        summary.relink()
        memberships[stopped[memberships]], changed = NONE, True

    # 3. Drop the other points.
    if changed or phase is not Phase.DORMANT:
        sample.keep(kept)
    return Upkeep(filled, changed, slowest_gap)


def _first_recent(summary: Summary, sample: Columns, by_time: bool) -> int:
    clock = summary.clock
    if by_time:
        return int(sample.times.searchsorted(clock.latest - clock.half_life))
    return int(sample.numbers.searchsorted(clock.points - summary.space.defaults.half_life_points))
