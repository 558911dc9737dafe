"""The cells of a tracked stream: whose they are, where their seeds lie, and how far they reach.

`rows` has each cell's state, as a row of the memory, or NONE.
"""

import math

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Floats, Ints, Mask, Rows, Singles, median
from edm_core.states.profiles import VARIANCE
from edm_core.summary.cells import EVICTED, LONGEST_REACH
from edm_core.summary.scale import TINY_RADIUS
from edm_core.summary.summary import Summary

CELLS_PER_CLUSTER = 32
# A cell's squared radius is its state's whole variance and this share of the tolerance, times this factor.
LEAST_VARIANCE, RADIUS_FACTOR = 0.1, 1.4
FEW_FEATURES = 3  # with these, the factor is halved: points come near the mean


def find_states(summary: Summary, silence: float) -> Rows:
    """Retire the cells of the states that have been silent so long, or that the memory has no room for."""
    memory, cells, count = summary.memory, summary.cells, summary.count
    rows, latest = memory.rows_of(cells.label[:count]).astype(np.int32), np.empty(len(memory.states.ids) + 1)
    _find_latest(rows, cells.seen, latest)
    latest[memory.least_needed(memory.live, summary.clock.points)] = -math.inf
    ended = (summary.clock.now - latest >= silence).take(rows).nonzero()[0]
    if len(ended):
        summary.retire(ended)
        rows[ended] = NONE
    return rows


@kernel
def _find_latest(rows: Rows, seen: Floats, latest: Floats) -> None:
    """When each state last took a point. The spare last place serves NONE, and an evicted cell gets that."""
    for row in range(len(latest)):
        latest[row] = -math.inf
    for cell in range(len(rows)):
        rows[cell] = NONE if seen[cell] == EVICTED else rows[cell]
        latest[rows[cell]] = max(latest[rows[cell]], seen[cell])


def held_states(rows: Rows) -> Ints:
    """Those that have a cell, in order."""
    return np.bincount(rows + 1)[1:].nonzero()[0]


def move_seeds(summary: Summary, first: int) -> None:
    """Move each seed towards the mean of its cell's points from number `first` on, by their weight."""
    assert summary.sample
    (coordinates, numbers, _, homes), seeds = summary.sample.room, summary.space.coordinates(summary.count)
    fresh = slice(numbers[: summary.sample.count].searchsorted(first), summary.sample.count)
    sums = np.zeros((len(seeds), seeds.shape[1] + 1))
    _pull_seeds(coordinates[fresh], homes[fresh], summary.cells.weight, summary.clock.unit, sums, seeds)
    summary.space.add_seeds(0, seeds)


@kernel
def _pull_seeds(
    points: Singles, homes: Rows, weights: Floats, unit: float, sums: Floats, seeds: Singles
) -> None:
    """`sums` is zeroed scratch, whose last column counts the points."""
    width = seeds.shape[1]
    for row in range(len(homes)):
        if homes[row] != NONE:
            own = sums[homes[row]]
            own[width] += 1
            for axis in range(width):
                own[axis] += points[row, axis]
    for cell in range(len(seeds)):
        count = sums[cell, width]
        share = count * unit / max(weights[cell], count * unit, 1e-300)
        for axis in range(width if count else 0):
            seeds[cell, axis] += share * (sums[cell, axis] / count - seeds[cell, axis])


def keep_heaviest(summary: Summary, rows: Rows) -> None:
    """A cluster's other cells give their weight to those that stay. They are cleared in `rows`."""
    weights, light = summary.cells.weight[: len(rows)], np.zeros(len(rows), np.bool_)
    sums = np.zeros((len(summary.memory.states.ids), 3))
    _shed(rows, weights, (-weights).argsort(kind="stable"), sums, light)
    if light.any():
        summary.retire(light.nonzero()[0])


@kernel
def _shed(rows: Rows, weights: Floats, order: Ints, sums: Floats, light: Mask) -> None:
    """`sums` is zeroed scratch, for each state's cells, their weight, and the weight of those that stay."""
    for cell in order:
        if rows[cell] != NONE:
            own = sums[rows[cell]]
            light[cell] = own[0] >= CELLS_PER_CLUSTER
            own[0], own[1], own[2] = (
                own[0] + 1,
                own[1] + weights[cell],
                own[2] + weights[cell] * (not light[cell]),
            )
    for cell in range(len(rows)):
        if light[cell]:
            rows[cell], weights[cell] = NONE, 0
        elif rows[cell] != NONE:
            weights[cell] *= sums[rows[cell], 1] / max(sums[rows[cell], 2], 1e-300)


def set_reaches(summary: Summary, rows: Rows) -> float:
    """Give each cell the radius that suits its state. Return the usual one."""
    assert summary.tracker
    profiles, factors = summary.memory.states.profiles, summary.space.seeds.frame[1]
    radii, held = np.empty(len(profiles) + 1), held_states(rows)
    _measure_radii(profiles, summary.tracker.track.noise.tolerance, factors, radii)
    if len(held):
        radii[NONE] = math.sqrt(median(radii[held] ** 2))
    summary.cells.reach[: len(rows)] = radii.take(rows)
    return float(radii[NONE])


@kernel
def _measure_radii(profiles: Floats, tolerances: Floats, factors: Floats, radii: Floats) -> None:
    """The last is that of the tolerance alone."""
    factor = RADIUS_FACTOR * len(factors) / (len(factors) + FEW_FEATURES)
    for row in range(len(radii)):
        total = 0.0
        for axis in range(len(factors)):
            own = tolerances[axis]
            if row < len(profiles):
                own = LEAST_VARIANCE * own + profiles[row, VARIANCE, axis]
            total += own * factors[axis] ** 2
        radii[row] = min(max(math.sqrt(total * factor), TINY_RADIUS), LONGEST_REACH)
