"""What each review does for the sample: trim it, end the clusters that have stopped, and note any change."""

import numpy as np

from edm_core.arrays import NONE, Mask, Record, Rows
from edm_core.methods.graph import dormancy, schedule
from edm_core.methods.graph.census import find_stopped, take_census
from edm_core.methods.graph.claims import look_up
from edm_core.methods.graph.following import follow_motion
from edm_core.methods.graph.retention import POINTS_PER_CLUSTER, choose_kept
from edm_core.summary.sample import Columns, Sample
from edm_core.summary.summary import Summary


def tend_sample(
    summary: Summary, sample: Sample, policy: Record, claims: Rows, count: int, by_time: bool
) -> Mask:
    """Return which clusters have enough of its points for a survey. Stopped ones lose their claims.

    `by_time` says that a cluster must be silent for a half-life, and not for a number of points.
    """
    status = summary.status
    summary.thin_sample()
    columns, dormant = sample.columns, bool(status["dormant"])
    clusters = look_up(claims, columns.homes)
    if dormant:
        kept, filled = np.ones(len(clusters), np.bool_), np.zeros(count, np.bool_)
        _, shares, changed = dormancy.compare_counts(summary, claims, count, extend=True)
    else:
        kept, changed, filled = choose_kept(summary, columns, claims, clusters, count, policy)
        changed |= follow_motion(summary, columns, claims, clusters, policy, kept)
        if policy["settling"] or dormancy.is_filling(status, policy):
            steady, shares, drifts = dormancy.compare_counts(summary, claims, count, bool(policy["settling"]))
            filled |= ~steady & (np.bincount(clusters + 1, minlength=count + 1)[1:] >= POINTS_PER_CLUSTER)
            changed |= drifts
        else:
            shares = np.zeros(count)
            dormancy.forget_counts(summary.cells)
    recent, stopped = _first_recent(summary, columns, by_time), np.zeros(count + 1, np.bool_)
    census = take_census(columns, clusters, count, recent)
    policy["slowest_gap"] = find_stopped(census, shares, status, stopped[:-1])
    if np.count_nonzero(stopped):
        kept &= ~stopped[clusters]
        kept[:recent] &= clusters[:recent] != NONE  # its outskirts would look like a new cluster
        summary.retire(np.flatnonzero(stopped[claims]))
        summary.relink()
        claims[stopped[claims]], changed = NONE, True
    if changed:
        policy["changed_points"] = status["points"]
    if changed or not dormant:
        sample.keep(kept)
    if dormant and (changed or schedule.must_wake(status, policy)):
        dormancy.wake(status, policy)
    elif policy["settling"]:
        dormancy.settle(status, policy, count, changed)
    return filled


def _first_recent(summary: Summary, sample: Columns, by_time: bool) -> int:
    status = summary.status
    if by_time:
        return int(sample.times.searchsorted(status["latest"] - status["half_life"]))
    return int(sample.numbers.searchsorted(status["points"] - summary.space.defaults.half_life_points))
