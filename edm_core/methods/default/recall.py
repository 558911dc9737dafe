"""The long memory under the neighbour graph: it records the clusters, and knows them when they come back."""

import math

import numpy as np

from edm_core.arrays import NONE, Ints, Mask, Rows, take_rows
from edm_core.methods.default.likeness import (
    Clouds,
    are_inside,
    as_profiles,
    measure_clouds,
    most_alike,
    remembered_clouds,
)
from edm_core.methods.graph.memberships import find_memberships, look_up
from edm_core.states.table import CONFIRMING_POINTS
from edm_core.summary.alarm import SMALL_EXCESS
from edm_core.summary.cells import EVICTED, LONGEST_REACH
from edm_core.summary.sample import DORMANT_OUTLIERS, Columns
from edm_core.summary.scale import TINY_RADIUS
from edm_core.summary.summary import Summary

FULL_RECORD = 200  # sampled points; fewer only move a record part of the way
REACH = 2.0  # of a revived cluster's first cells, in root mean squared distances from its mean


def remember(summary: Summary, ids: Ints, first_new: int) -> None:
    """Bring the records of the live clusters up to date. One with a new id may take an ended one's."""
    memory = summary.memory
    assert summary.sample
    if not len(ids) or (summary.sample.is_dormant and ids.max() < first_new and len(memory.live) == len(ids)):
        return
    memory.end_all_but(ids)
    rows = memory.rows_of(ids)
    clouds = _measure_clusters(summary, ids, rows == NONE)
    shares = np.where(rows == NONE, 1.0, np.minimum(clouds.counts / FULL_RECORD, 1.0))
    for place in np.flatnonzero(rows == NONE)[np.argsort(-clouds.counts[rows == NONE], kind="stable")]:
        is_new = bool(ids[place] >= first_new)
        row = (
            find_alike(summary, take_rows(clouds, slice(place, place + 1)), memory.ended) if is_new else NONE
        )
        if row == NONE:
            row = memory.free_rows(1)[0]
            memory.states.counts[row] = CONFIRMING_POINTS
        else:
            shares[place] = min(clouds.counts[place] / FULL_RECORD, 1.0)
        rows[place] = row
        memory.name(row, int(ids[place]), is_new)
    states = memory.states
    states.profiles[rows] += shares[:, None, None] * (as_profiles(summary, clouds) - states.profiles[rows])
    states.counts[rows] = np.maximum(states.counts[rows], clouds.counts)
    states.seen[rows] = summary.clock.points


def find_alike(summary: Summary, cloud: Clouds, ended: Ints) -> int:
    """Of these rows of the memory, that of the state that the cloud is, or NONE."""
    place = most_alike(cloud, remembered_clouds(summary, ended))
    return NONE if place == NONE else int(ended[place])


def _measure_clusters(summary: Summary, ids: Ints, unknown: Mask) -> Clouds:
    """From the sample. An unknown cluster with too few points there is measured by its cells."""
    assert summary.sample
    summary.thin_sample()
    sample, memberships = summary.sample.columns, find_memberships(summary, ids)
    clouds = measure_clouds(sample.coordinates, look_up(memberships, sample.homes), len(ids))
    scarce = unknown & (clouds.counts < SMALL_EXCESS)
    if scarce.any():
        seeds = measure_clouds(summary.space.coordinates(summary.count), memberships, len(ids))
        seeds.variances[:] += (summary.lengths.radius / REACH) ** 2 / summary.space.width
        for column, values in zip(clouds, seeds, strict=True):
            column[scarce] = values[scarce]
    return clouds


def revive(summary: Summary, ids: Ints) -> Ints:
    """Make clusters of the latest outliers that are remembered states. Return `ids`, and labels for those."""
    excess, ended = summary.alarm.excess, summary.memory.ended
    if excess < SMALL_EXCESS or not len(ended) or not summary.sample:
        return ids
    summary.thin_sample()
    sample, cells = summary.sample.columns, summary.cells
    latest = np.flatnonzero(_are_outliers(summary, sample))
    latest = latest[-min(2 * math.ceil(excess), DORMANT_OUTLIERS) :]
    records, known = remembered_clouds(summary, ended), len(ids)
    hits = are_inside(sample.coordinates[latest], records).sum(axis=1)
    for place in np.argsort(-hits, kind="stable")[: np.count_nonzero(hits >= SMALL_EXCESS)]:
        record = take_rows(records, slice(place, place + 1))
        homes = _returning_cells(summary, sample, latest, record)
        if len(homes):
            ids = np.append(ids, NONE - 1 - place)  # no id, but a label until the review gives it one
            reach = max(REACH * math.sqrt(record.variances.sum()), TINY_RADIUS)
            cells.label[homes], cells.reach[homes], cells.delta[homes] = (
                ids[-1],
                min(reach, LONGEST_REACH),
                math.inf,
            )
    if len(ids) > known:
        summary.relink()
    return ids


def _are_outliers(summary: Summary, sample: Columns) -> Mask:
    cells = summary.cells
    return np.asarray(
        (sample.homes != NONE) & (cells.label[sample.homes] == NONE) & (cells.seen[sample.homes] != EVICTED)
    )


def _returning_cells(summary: Summary, sample: Columns, latest: Ints, record: Clouds) -> Rows:
    """The cells of those of the latest outliers that are this state again. None if they are not."""
    since, nothing = slice(latest[0], None), np.empty(0, np.int32)
    inside, outliers = are_inside(sample.coordinates[since], record)[0], _are_outliers(summary, sample)[since]
    hits = np.count_nonzero(inside & outliers)
    # Where a live cluster has points too, these may be its rim, or its front as it moves.
    if hits < SMALL_EXCESS or np.count_nonzero(inside & ~outliers) > hits / 2:
        return nothing
    homes: Rows = np.unique(sample.homes[since][inside & outliers])
    members = np.isin(sample.homes, homes).astype(np.int32) - 1
    return nothing if most_alike(measure_clouds(sample.coordinates, members, 1), record) == NONE else homes
