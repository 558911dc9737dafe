"""The learned radius of a cut at tau. It is measured anew when the cells show a change."""

import math

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Floats, Rows, Singles
from edm_core.parameters import WARM_UP_POINTS
from edm_core.scalars import Scalars
from edm_core.spaces.space import Batch, Seeds, seed_squares
from edm_core.summary.cells import EVICTED, INACTIVE, Cells
from edm_core.summary.clock import StreamClock, total_points
from edm_core.summary.rules import threshold
from edm_core.summary.scale import cell_share, measure_scale
from edm_core.summary.summary import Summary

# Points to wait since the last measurement, and the factor by which the variety of cells must have changed.
SUDDEN, GRADUAL = (250, 1.8), (2_500, 1.3)
GROWN = 1.3  # a model that has gained this factor in weight can afford finer cells
FINE_ENOUGH = 0.16  # of the variety that the wanted share of points implies
OVERLAP = 0.7  # seeds closer than this many radii become one


class RadiusHistory(Scalars, stored_as="radius"):
    variety: float = 0.0  # of the cells at the last review
    # The points learned, the variety and the total weight when the radius was last measured.
    measured_points: int = WARM_UP_POINTS
    measured_variety: float = 0.0
    measured_weight: float = WARM_UP_POINTS
    is_sampling: bool = False  # whether points are being gathered for the next measurement

    def note_cells(self, summary: Summary) -> None:
        self.variety = measure_variety(summary.cells.weight[: summary.count], summary.clock.total)

    def set_sampling(self, is_sampling: bool) -> None:
        self.is_sampling = is_sampling

    def is_due(self, clock: StreamClock) -> bool:
        """Whether the cells have changed so much since the radius was measured that it may no longer fit."""
        waited = clock.points - self.measured_points
        variety = max(self.variety, 1.0) / max(self.measured_variety, 1.0)
        weight = (total_points(clock) + 100) / (self.measured_weight + 100)
        change = max(variety, 1 / variety) if 1 / 2 < weight < 2 else math.inf
        return any(waited >= points and change > factor for points, factor in (SUDDEN, GRADUAL))

    def measure(self, summary: Summary, sample: Batch) -> float:
        """Close a measurement, and return the radius from now on."""
        weight, radius = total_points(summary.clock), summary.lengths.radius
        grown = weight > GROWN * self.measured_weight
        self.measured_points, self.measured_weight = summary.clock.points, weight
        self.measured_variety, self.is_sampling = self.variety, False
        scale = measure_scale(summary.space, sample, weight)
        if scale.distinct < len(sample) // 5 or scale.least <= radius <= scale.most:
            return radius
        # Points in a row often come from one place, so a sample alone is no reason to shrink.
        fine_enough = self.variety * cell_share(max(weight, 500)) > FINE_ENOUGH
        return radius if scale.radius < radius and fine_enough and not grown else scale.radius


@kernel
def measure_variety(weights: Floats, total: float) -> float:
    """The number of equal cells that would share the weight as evenly."""
    entropy = 0.0
    for weight in weights:
        share = min(weight / max(total, 1e-300), 1.0)
        if share > 0:
            entropy -= share * math.log(share)
    return math.exp(entropy)


def coarsen(summary: Summary) -> None:
    """Join the cells that a larger radius has made overlap."""
    cells, least = summary.cells, threshold(summary.limits, summary.clock)
    order = np.argsort(-cells.weight[: summary.count], kind="stable").astype(np.int32)
    _pour(cells, summary.lengths.radius, least, summary.space.seeds, summary.squares, order)
    summary.relink()


@kernel
def _pour(
    cells: Cells, radius: float, least_active: float, seeds: Seeds, squares: Singles, order: Rows
) -> None:
    """Pour each cell into a heavier one that now covers it. The tree must be linked anew afterwards."""
    count = len(order)
    for place in range(count):
        cell = order[place]
        seed_squares(seeds, count, cell, squares)
        home, least = NONE, (OVERLAP * radius) ** 2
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
        if cells.weight[cell] >= least_active:
            cells.delta[cell] = math.inf
