"""The cells take on what a survey has found."""

import math
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import kernel
from edm_core._numba.lanes import WIDTH, first_place, least, lesser, load, only, spread, store
from edm_core.arrays import NONE, Floats, Ints, Mask, Rows, Singles, median, take_rows
from edm_core.methods.graph.cover import MARGIN, cover
from edm_core.methods.graph.memberships import CLUSTER_CELL_SHARE
from edm_core.methods.graph.survey import Survey
from edm_core.spaces.space import Seeds, seed_squares
from edm_core.summary.cells import INACTIVE, LONGEST_REACH, Cells
from edm_core.summary.overlaps import main_overlaps
from edm_core.summary.rules import threshold
from edm_core.summary.sample import Columns
from edm_core.summary.scale import TINY_RADIUS
from edm_core.summary.summary import Summary

RIM = 1.2  # in reaches, times the dimension
LEAST_NEW_WEIGHT = 3.0  # points; a lighter group that continues no cluster has faded before it was found
# In many dimensions a mean is near all the points around it, so clusters that do not touch need few cells.
MANY_DIMENSIONS, FEW_CELLS, CELLS_PER_GROUP = 5, 160, 24


class Renewal(NamedTuple):
    groups: Rows  # each cell's,
    surveyed: Mask  # and whether that counts. The other cells keep their memberships
    radius: float  # the lengths from now on
    own_radii: float


def replace_cells(
    summary: Summary, sample: Columns, found: Survey, clusters: Rows, open_cells: Mask
) -> Renewal:
    """Put a cover of the surveyed points in place of the open cells.

    `clusters` has each old cell's. A cluster's weight passes to its points, by their age.
    """
    clock, (sources, groups, doubted) = summary.clock, found.outcome
    weights = _share_weights(summary, sample, found, clusters, open_cells)
    groups = _without_faded(groups, sources, weights / clock.unit)
    kinds = (groups.astype(np.int64) * (sources.max() + 2) + sources + 1) * 2 + doubted
    most = int(summary.limits.max_cells * CLUSTER_CELL_SHARE)
    if not found.touching and found.graph.dimension > MANY_DIMENSIONS:
        most = min(most, max(FEW_CELLS, CELLS_PER_GROUP * np.count_nonzero(np.bincount(groups + 1))))
    homes, seeds = cover(found.points.coordinates, found.graph, kinds, found.points.counts, most)
    old = np.flatnonzero(open_cells)
    summary.retire(old)
    summary.cells.cluster[old], summary.cells.label[old] = NONE, NONE
    rows = summary.add_cells(seeds)
    cells = take_rows(summary.cells, rows)
    members = np.empty(len(seeds), np.int64)
    members[homes] = np.arange(len(homes))
    cells.weight[:], cells.cluster[:] = np.bincount(homes, weights), sources[members]
    cells.doubted[:] = doubted[members]
    offsets = found.points.coordinates - seeds[homes]
    np.maximum.at(
        cells.reach, homes, np.maximum(found.reaches, MARGIN * np.sqrt((offsets * offsets).sum(axis=1)))
    )
    np.maximum.at(cells.seen, homes[found.places], sample.times[found.rows])
    sample.homes[found.rows] = rows.start + homes[found.places]
    grouped = groups[members] != NONE
    needed = threshold(summary.limits, clock) * np.where(grouped, 1 - summary.limits.slack, 1.0)
    cells.delta[:] = np.where(cells.weight >= needed, math.inf, INACTIVE)
    summary.relink()
    return Renewal(
        np.append(np.full(rows.start, NONE, np.int32), groups[members]),
        np.append(open_cells, np.ones(len(seeds), np.bool_)),
        max(median(cells.reach[grouped]), TINY_RADIUS) if grouped.any() else summary.lengths.radius,
        # A point just out of reach is an outlier, but founds no cell, which would take the cluster's rim.
        1 + RIM / found.graph.dimension,
    )


def _share_weights(
    summary: Summary, sample: Columns, found: Survey, clusters: Rows, open_cells: Mask
) -> Floats:
    clock, owners = summary.clock, found.points.clusters + 1
    weights = np.zeros(len(owners))
    _decay(sample.times[found.rows], found.places, clock.now, clock.half_life, weights)
    weights *= clock.unit
    sums = np.bincount(owners, weights)
    totals = np.bincount(clusters + 1, summary.cells.weight[: len(clusters)] * open_cells, len(sums))
    # Many outliers' cells have been recycled, so their points speak for themselves.
    totals[0] = min(sums[0], max(clock.total - totals[1:].sum(), 0.0))
    return np.asarray(weights / sums[owners] * totals[owners])


@kernel
def _decay(times: Floats, places: Ints, now: float, half_life: float, weights: Floats) -> None:
    for row in range(len(times)):
        weights[places[row]] += 2.0 ** max((times[row] - now) / half_life, -200.0)


def _without_faded(groups: Rows, sources: Rows, weights: Floats) -> Rows:
    lives = np.bincount(groups + 1, weights) >= LEAST_NEW_WEIGHT
    lives[main_overlaps(sources, sources.max() + 1, groups, groups.max() + 1, weights) + 1] = True
    return np.where(lives[groups + 1], groups, np.int32(NONE))


def vote_on_cells(
    summary: Summary, sample: Columns, found: Survey, clusters: Rows, open_cells: Mask
) -> Renewal:
    """Where the radius is given, the cells stay, and each joins the group of its points."""
    cells, count, outcome = summary.cells, summary.count, found.outcome
    homes, groups = sample.homes[found.rows], outcome.groups[found.places]
    votes = main_overlaps(homes, count, groups + 1, groups.max() + 2, np.ones(len(homes)))
    voters = homes != NONE
    homes, places = homes[voters], found.places[voters]
    cells.reach[:count][open_cells] = min(summary.lengths.radius, LONGEST_REACH)
    cells.doubted[:count][open_cells] = 0
    np.maximum.at(cells.reach, homes, found.reaches[places])
    np.maximum.at(cells.doubted, homes, outcome.doubted[places])
    cells.cluster[homes[(outcome.clusters[places] == NONE) & (clusters[homes] != NONE)]] = NONE
    memberships = np.maximum(votes - 1, NONE).astype(np.int32)
    hidden = np.full(len(summary.squares), math.inf, np.float32)
    hidden[:count][memberships != NONE] = 0
    _follow_nearest(
        cells, summary.space.seeds, summary.squares, hidden, open_cells & (votes == NONE), memberships
    )
    return Renewal(memberships, open_cells, summary.lengths.radius, summary.lengths.own_radii)


@kernel
def _follow_nearest(
    cells: Cells, seeds: Seeds, squares: Singles, hidden: Singles, unsampled: Mask, memberships: Rows
) -> None:
    """Give each unsampled cell the group of the nearest cell that is not hidden, if that one reaches it."""
    for cell in range(len(memberships)):
        if unsampled[cell]:
            seed_squares(seeds, len(memberships), cell, squares)
            smallest = spread(math.inf)
            for start in range(0, len(memberships), WIDTH):
                found = only(load(hidden, start) <= 0, load(squares, start))
                store(squares, start, found)
                smallest = lesser(found, smallest)
            square = least(smallest)
            nearest = first_place(squares, len(memberships), square)
            if square < math.inf and math.sqrt(square) <= cells.reach[nearest]:
                memberships[cell] = memberships[nearest]
