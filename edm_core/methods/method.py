"""What a model asks of a way to find clusters."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Ints, Record, Rows
from edm_core.parameters import Parameters
from edm_core.results import Event
from edm_core.spaces.space import Batch
from edm_core.summary.cells import NO_REACH, Cells, is_active
from edm_core.summary.scale import TINY_RADIUS
from edm_core.summary.summary import Summary

RADIUS_QUANTILE = 0.02


class Threshold(NamedTuple):
    """When a cell is active. `cells.STATUS` has the meanings."""

    beta: float
    floor: float
    slack: float = 0.0


class Partition(NamedTuple):
    groups: Rows  # each cell's group, numbered from 0, or NONE
    size: int  # the number of groups
    # Runs once the groups have ids, to label the other cells.
    finish: Callable[[Ints, list[Event]], None] | None = None


class Method(ABC):
    """All that a method remembers is in the summary and the policy, which are saved with the model."""

    adapts_radius = False  # whether `summary.radius` learns one radius for all cells
    cuts_at_tau = True
    fewest_tick_points = 16

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters

    @property
    def may_track(self) -> bool:
        """Whether the tracker may give the answers while the points follow one another."""
        return False

    def threshold(self, summary: Summary) -> Threshold:
        return Threshold(summary.space.defaults.beta, summary.space.defaults.floor)

    def start(self, summary: Summary, policy: Record, sample: Batch) -> None:  # noqa: B027
        """Learn from the warm-up's points, before the empty summary takes them."""

    def take_over(self, summary: Summary, policy: Record) -> None:
        """Prepare a summary that was kept under other settings, or by an earlier release."""
        status, summary.sample = summary.status, None
        summary.stop_tracking()
        status["sampled"], status["dormant"] = NONE, False
        summary.cells.reach[:] = NO_REACH
        summary.cells.recent[:] = summary.cells.usual[:] = 0
        status["own_radii"], status["stray_allowance"] = 0.0, 1.0
        for name in ("slowest_gap", "outlier_share", "splits", "merges", "hidden", "settling"):
            policy[name] = 0

    def regrain(self, summary: Summary, policy: Record) -> None:  # noqa: B027
        """Hear that the granularity has changed."""

    def predict(self, summary: Summary, batch: Batch) -> Ints:
        """The labels of points that are not learned."""
        return summary.predict(batch)

    @abstractmethod
    def partition(self, summary: Summary, policy: Record, ids: Ints, fresh: bool) -> Partition:
        """Group the active cells. `fresh` says whether a point has come since the last call.

        `cells.cluster` still holds the last partition, as rows of `ids`.
        """


def choose_first_radius(summary: Summary, sample: Batch) -> None:
    """The paper's radius, unless one is given: a low quantile of the distances between points."""
    if not summary.status["radius"]:
        distances = summary.space.pairwise(sample)
        distances = distances[distances > 0]  # duplicates would make it zero
        summary.status["radius"] = np.quantile(distances, RADIUS_QUANTILE) if len(distances) else TINY_RADIUS


def last_partition(summary: Summary, ids: Ints) -> Partition:
    """The clusters as they are, less their inactive cells."""
    groups = np.empty(summary.count, np.int32)
    return Partition(groups, _drop_faded(summary.cells, np.full(len(ids), NONE, np.int32), groups))


@kernel
def _drop_faded(cells: Cells, numbers: Rows, groups: Rows) -> int:
    """`numbers` is all NONE, one a cluster."""
    count = 0
    for cell in range(len(groups)):
        cluster = cells.cluster[cell]
        groups[cell] = NONE
        if cluster != NONE and is_active(cells, cell):
            if numbers[cluster] == NONE:
                numbers[cluster] = count
                count += 1
            groups[cell] = numbers[cluster]
    return count
