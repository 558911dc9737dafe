"""A review while the tracker gives the answers: each of its states is a cluster of cells."""

import math
from functools import partial

import numpy as np

from edm_core.arrays import NONE, Floats, Ints, Rows
from edm_core.methods.default.likeness import remembered_clouds
from edm_core.methods.default.state_cells import find_states, held_states, keep_heaviest, move_seeds
from edm_core.methods.graph.memberships import label_members, limit_cells, number_live
from edm_core.methods.graph.method import LONGEST_SILENCE
from edm_core.methods.method import Partition, Review
from edm_core.parameters import Parameters
from edm_core.results import Event
from edm_core.spaces.vectors.euclidean import stretched
from edm_core.states.following import NEAR
from edm_core.states.table import CONFIRMING_POINTS
from edm_core.summary import units
from edm_core.summary.sample import LATEST_POINTS
from edm_core.summary.summary import Summary
from edm_core.summary.ticks import bring_forward
from edm_core.summary.tracked_learning import RETURNING_POINTS, is_emerging


def predict(summary: Summary, points: Floats) -> Ints:
    assert summary.tracker
    states = summary.memory.states
    rows = summary.tracker.nearest_clusters(states, summary.tracking.fit, points, NEAR)
    return np.append(states.ids, NONE)[rows]


def update_states(summary: Summary, review: Review) -> Rows:
    """Let states end, merge and emerge. Return each cell's state, as a row of the memory, or NONE."""
    clock, states, tracker = summary.clock, summary.memory.states, summary.tracker
    assert tracker
    memberships = find_states(summary, LONGEST_SILENCE * clock.half_life)
    if not review.fresh:
        return memberships
    move_seeds(summary, review.last_points)
    if len(held := held_states(memberships)) > 1:
        memberships = tracker.join_alike(states, summary.tracking.fit, held).take(memberships)
    keep_heaviest(summary, memberships)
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
