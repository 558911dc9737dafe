"""The learned radius of a cut at tau. It is measured anew when the cells show a change."""

import math

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Record, Rows, Singles
from edm_core.spaces.space import Batch, Seeds, seed_squares
from edm_core.summary.cells import EVICTED, INACTIVE, Cells, threshold
from edm_core.summary.scale import cell_share, measure_scale
from edm_core.summary.summary import Summary

# Points to wait since the last measurement, and the factor by which the variety of cells must have changed.
SUDDEN, GRADUAL = (250, 1.8), (2_500, 1.3)
GROWN = 1.3  # a model that has gained this factor in weight can afford finer cells
FINE_ENOUGH = 0.16  # of the variety that the wanted share of points implies
OVERLAP = 0.7  # seeds closer than this many radii become one


@kernel
def measure_variety(cells: Cells, status: Record) -> float:
    """The number of equal cells that would share the weight as evenly."""
    entropy = 0.0
    for cell in range(status["count"]):
        share = min(cells.weight[cell] / max(status["total"], 1e-300), 1.0)
        if share > 0:
            entropy -= share * math.log(share)
    return math.exp(entropy)


def is_due(status: Record, policy: Record) -> bool:
    """Whether the cells have changed so much since the radius was measured that it may no longer fit."""
    waited = status["points"] - policy["measured_points"]
    variety = max(policy["variety"], 1.0) / max(policy["measured_variety"], 1.0)
    weight = (status["total"] / status["unit"] + 100) / (policy["measured_weight"] + 100)
    change = max(variety, 1 / variety) if 1 / 2 < weight < 2 else math.inf
    return any(waited >= points and change > factor for points, factor in (SUDDEN, GRADUAL))


def remeasure(summary: Summary, policy: Record, sample: Batch) -> None:
    status = summary.status
    weight, radius = status["total"] / status["unit"], status["radius"]
    grown = weight > GROWN * policy["measured_weight"]
    policy["measured_points"], policy["measured_weight"] = status["points"], weight
    policy["measured_variety"], policy["sampling"] = policy["variety"], 0
    scale = measure_scale(summary.space, sample, weight)
    if scale.distinct < len(sample) // 5 or scale.least <= radius <= scale.most:
        return
    # Points in a row often come from one place, so a sample alone is no reason to shrink.
    fine_enough = policy["variety"] * cell_share(max(weight, 500)) > FINE_ENOUGH
    if scale.radius < radius and fine_enough and not grown:
        return
    status["radius"] = scale.radius
    if scale.radius > radius:
        cells, seeds = summary.cells, summary.space.seeds
        order = np.argsort(-cells.weight[: summary.count], kind="stable").astype(np.int32)
        _coarsen(cells, status, seeds, summary.squares, order)
        summary.relink()


@kernel
def _coarsen(cells: Cells, status: Record, seeds: Seeds, squares: Singles, order: Rows) -> None:
    """Pour each cell into a heavier one that now covers it. The tree must be linked anew afterwards."""
    count = status["count"]
    for place in range(count):
        cell = order[place]
        seed_squares(seeds, count, cell, squares)
        home, least = NONE, (OVERLAP * status["radius"]) ** 2
        for earlier in range(place):
            other = order[earlier]
            if squares[other] < least and cells.seen[other] != EVICTED:
                home, least = other, squares[other]
        if home != NONE:
            cells.weight[home] += cells.weight[cell]
            cells.seen[home] = max(cells.seen[home], cells.seen[cell])
            cells.weight[cell], cells.seen[cell] = 0, EVICTED
            cells.delta[cell], cells.parent[cell] = INACTIVE, NONE
    for cell in range(count):
        if cells.weight[cell] >= threshold(status):
            cells.delta[cell] = math.inf
