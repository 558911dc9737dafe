"""A review while the tracker gives the answers: each of its states is a cluster of cells."""

import math
from functools import partial

import numpy as np

from edm_core.arrays import NONE, Floats, Ints, Rows, add_up, median
from edm_core.methods.default.likeness import measure_clouds, remembered_clouds
from edm_core.methods.graph.memberships import label_members, limit_cells, number_live
from edm_core.methods.graph.method import LONGEST_SILENCE
from edm_core.methods.method import Partition, Review
from edm_core.parameters import Parameters
from edm_core.results import Event
from edm_core.spaces.vectors.euclidean import stretched
from edm_core.states.following import NEAR
from edm_core.states.table import CONFIRMING_POINTS
from edm_core.summary import units
from edm_core.summary.cells import EVICTED, LONGEST_REACH
from edm_core.summary.sample import LATEST_POINTS
from edm_core.summary.scale import TINY_RADIUS
from edm_core.summary.summary import Summary
from edm_core.summary.ticks import bring_forward
from edm_core.summary.tracked_learning import RETURNING_POINTS, is_emerging

CELLS_PER_CLUSTER = 32
# A cell's squared radius is its state's whole variance and this share of the tolerance, times this factor.
LEAST_VARIANCE, RADIUS_FACTOR = 0.1, 1.4
FEW_FEATURES = 3  # with these, the factor is halved: points come near the mean


def predict(summary: Summary, points: Floats) -> Ints:
    assert summary.tracker
    states = summary.memory.states
    rows = summary.tracker.nearest_clusters(states, summary.tracking.fit, points, NEAR)
    return np.append(states.ids, NONE)[rows]


def update_states(summary: Summary, review: Review) -> Rows:
    """Let states end, merge and emerge. Return each cell's state, as a row of the memory, or NONE."""
    clock, memory, tracker, count = summary.clock, summary.memory, summary.tracker, summary.count
    assert tracker
    states, cells = memory.states, summary.cells
    memberships = np.where(cells.seen[:count] == EVICTED, NONE, memory.rows_of(cells.label[:count])).astype(
        np.int32
    )
    latest = np.full(len(states.ids) + 1, -math.inf)  # the spare last place serves NONE
    np.maximum.at(latest, memberships, cells.seen[:count])
    latest[memory.least_needed(memory.live, int(clock.points))] = -math.inf
    ended = clock.now - latest[memberships] >= LONGEST_SILENCE * clock.half_life
    summary.retire(np.flatnonzero(ended))
    memberships[ended] = NONE
    if not review.fresh:
        return memberships
    _move_seeds(summary, review.last_points)
    memberships = tracker.join_alike(
        states, summary.tracking.fit, np.unique(memberships[memberships != NONE])
    )[memberships]
    _keep_heaviest(summary, memberships)
    if is_emerging(states, row := tracker.position.state, clock, summary.limits):
        points = min(max(states.runs[row], RETURNING_POINTS), CONFIRMING_POINTS)
        weight = min(points * clock.unit, clock.total)
        add_active_cells(summary, remembered_clouds(summary, np.array([row])).means, np.array([weight]))
        memberships = np.append(memberships, np.int32(row))
    return memberships


def add_active_cells(summary: Summary, seeds: Floats, weights: Floats) -> slice:
    rows = summary.add_cells(stretched(seeds, np.ones(1)))
    cells = summary.cells
    cells.weight[rows], cells.seen[rows], cells.delta[rows] = weights, summary.clock.latest, math.inf
    return rows


def _move_seeds(summary: Summary, first: int) -> None:
    """Move each seed towards the mean of its cell's points from number `first` on, by their weight."""
    assert summary.sample
    sample, count = summary.sample.columns, summary.count
    start = sample.numbers.searchsorted(first)
    taken = measure_clouds(sample.coordinates[start:], sample.homes[start:], count)
    fresh = taken.counts * summary.clock.unit
    shares = fresh / np.maximum(np.maximum(summary.cells.weight[:count], fresh), 1e-300)
    seeds = summary.space.coordinates(count)
    summary.space.add_seeds(0, (seeds + shares[:, None] * (taken.means - seeds)).astype(np.float32))


def _keep_heaviest(summary: Summary, memberships: Rows) -> None:
    """A cluster's other cells give their weight to those that stay."""
    if np.bincount(memberships + 1)[1:].max(initial=0) <= CELLS_PER_CLUSTER:
        return
    weights = summary.cells.weight[: len(memberships)]
    order = np.lexsort((-weights, memberships))
    ranks = np.arange(len(order)) - memberships[order].searchsorted(memberships[order])
    light = order[(ranks >= CELLS_PER_CLUSTER) & (memberships[order] != NONE)]
    totals = add_up(memberships + 1, weights)
    weights[light] = 0
    weights *= (totals / np.maximum(add_up(memberships + 1, weights), 1e-300))[memberships + 1]
    summary.retire(light)
    memberships[light] = NONE


def partition(summary: Summary, review: Review, rows: Rows) -> Partition:
    """Make clusters of the cells, each of which is in the state in this row of the memory."""
    sample = summary.sample
    assert sample
    limit_cells(summary, rows)
    memberships = rows.copy()
    groups, count = number_live(summary.cells, sample, memberships, len(summary.memory.states.ids))
    bring_forward(summary.ticks, summary.clock.points + LATEST_POINTS)
    return Partition(groups, count, partial(_finish, summary, review.next_id, rows, memberships))


def revise_units(summary: Summary, parameters: Parameters) -> None:
    """The tracker has no need of units, but cells and distances should weigh the features as it does."""
    assert summary.tracker
    noise = summary.tracker.track.noise
    if parameters.scale == "standard":
        units.revise_units(summary, parameters)
    elif not summary.tracking.one_unit:
        units.follow_spreads(summary, np.sqrt(np.where(noise.within > noise.rounding, noise.within, 0.0)))


def set_reaches(summary: Summary, rows: Rows) -> float:
    """Give each cell the radius that suits the state in this row of the memory. Return the usual one."""
    assert summary.tracker
    states, width = np.unique(rows[rows != NONE]), summary.space.width
    least = LEAST_VARIANCE * float(summary.tracker.track.noise.tolerance @ summary.space.seeds.frame[1] ** 2)
    variances = np.full(len(summary.memory.states.ids) + 1, least)
    variances[states] += remembered_clouds(summary, states).variances.sum(axis=1)
    variances[NONE] = median(variances[states]) if len(states) else least / LEAST_VARIANCE
    radii = np.sqrt(variances * RADIUS_FACTOR * width / (width + FEW_FEATURES)).clip(
        TINY_RADIUS, LONGEST_REACH
    )
    summary.cells.reach[: len(rows)] = radii[rows]
    return float(radii[NONE])


def _finish(
    summary: Summary, first_new: int, rows: Rows, memberships: Rows, ids: Ints, _: list[Event]
) -> None:
    memory, in_cluster = summary.memory, memberships != NONE
    label_members(summary.cells.label, memberships, ids)
    states = np.empty(len(ids), np.int64)
    states[memberships[in_cluster]] = rows[in_cluster]
    memory.states.ids[:] = NONE
    for row, name in zip(states.tolist(), ids.tolist(), strict=True):
        memory.name(row, name, name >= first_new)
