"""What a model asks of a way to find clusters."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Floats, Ints, Rows
from edm_core.methods.signs import Signs
from edm_core.parameters import Parameters
from edm_core.results import Event
from edm_core.scalars import Scalars, StoredScalars
from edm_core.spaces.space import Batch, Space
from edm_core.state import Reader, Section
from edm_core.summary.cells import NO_REACH, Cells, is_active
from edm_core.summary.rules import Threshold
from edm_core.summary.scale import TINY_RADIUS
from edm_core.summary.summary import OnTick, Summary

RADIUS_QUANTILE = 0.02


class Review(NamedTuple):
    """What a method is told at a tick."""

    ids: Ints  # of the live clusters. `cells.cluster` still holds the last partition, as places in this
    next_id: int  # the first that a new cluster will get
    last_points: int  # how many points had been learned at the last review, or 0 at the first
    fresh: bool  # whether any has come since
    is_asked_for: bool = False  # to show new settings at once, with no wait for points or for a second look

    @property
    def regroups(self) -> bool:
        """Whether anything but the fading of cells may change the clusters."""
        return self.fresh or self.is_asked_for


class Partition(NamedTuple):
    groups: Rows  # each cell's group, numbered from 0, or NONE
    size: int  # the number of groups
    # Runs once the groups have ids, to label the other cells.
    finish: Callable[[Ints, list[Event]], None] | None = None


class Method(ABC):
    """Groups a summary's active cells at each tick. It sets the summary's lengths, and may renew its cells.

    What it remembers beyond the summary is stored with the model through `scalars` and `sections`.
    """

    cuts_at_tau, keeps_sample = True, False
    fewest_tick_points = 16

    def __init__(self, parameters: Parameters) -> None:
        self.parameters, self.signs = parameters, Signs()

    @abstractmethod
    def partition(self, summary: Summary, review: Review) -> Partition: ...

    @property
    def may_track(self) -> bool:
        """Whether the tracker may give the answers while the points follow one another."""
        return False

    @property
    def takes_single_points(self) -> bool:
        """Whether a point may go to the summary without passing through `learn`."""
        return True

    @property
    def slowest_gap(self) -> float:
        """The mean time between two points of the rarest cluster, or 0 if that is not known."""
        return 0.0

    @property
    def alpha(self) -> float | None:
        return None

    def threshold(self, space: Space) -> Threshold:
        return Threshold(space.defaults.beta, space.defaults.floor)

    def given_radius(self, space: Space) -> float | None:
        radius = self.parameters.radius
        return None if radius is None else space.from_user(radius)

    def start(self, summary: Summary, batch: Batch) -> None:
        """Choose the first radius, and whatever else the warm-up's points tell, before they are learned."""
        space = summary.space
        given = self.parameters.radius or space.defaults.radius
        summary.lengths.radius = space.from_user(given) if given else self.first_radius(space, batch)

    def first_radius(self, space: Space, batch: Batch) -> float:
        """The paper's: a low quantile of the distances between points."""
        distances = space.pairwise(batch)
        distances = distances[distances > 0]  # duplicates would make it zero
        return _quantile(distances, RADIUS_QUANTILE) if len(distances) else TINY_RADIUS

    def learn(
        self, summary: Summary, batch: Batch, times: Floats, labels: Ints, distances: Floats, on_tick: OnTick
    ) -> None:
        summary.learn(batch, times, labels, distances, on_tick)

    def close_review(self, summary: Summary, review: Review) -> bool:
        """Return whether `Summary.learn` should come back to `learn` here."""
        return False

    def predict(self, summary: Summary, batch: Batch) -> Ints:
        """The labels of points that are not learned."""
        return summary.predict(batch)

    def inherit(self, previous: "Method") -> None:  # noqa: B027
        """Keep what still holds of all that the method before the new settings had learned."""

    def take_over(self, summary: Summary) -> None:
        """Prepare a summary that was kept under other settings, or by an earlier release."""
        summary.lengths.radius = self.given_radius(summary.space) or summary.lengths.radius
        summary.lengths.own_radii, summary.lengths.new_peaks_hasten = 0.0, False
        if summary.sample:
            summary.lengths.tau, summary.sample = summary.tau, None
            summary.relink()
        summary.stop_tracking()
        summary.alarm.disarm()
        summary.cells.reach[:] = NO_REACH
        summary.cells.recent[:] = summary.cells.usual[:] = 0

    def can_regroup(self, summary: Summary) -> bool:
        """Whether a review that is asked for would show now what the settings give."""
        return False

    def regrain(self, summary: Summary) -> None:  # noqa: B027
        """Hear that the granularity has changed."""

    @property
    def scalars(self) -> list[Scalars]:
        return []

    def sections(self, space: Space) -> list[Section]:
        return []

    def restore(self, summary: Summary, stored: StoredScalars, reader: Reader) -> None:  # noqa: B027
        """Read `scalars` and `sections` back."""

    def memory_bytes(self) -> int:
        return 0


def _quantile(values: Floats, share: float) -> float:
    """NumPy's own takes far longer. The values change places."""
    place = (len(values) - 1) * share
    below, part = int(place), place % 1
    values.partition(below)
    low, high = values.item(below), float(values[below + (part > 0) :].min())
    return low + (high - low) * part if part < 0.5 else high - (high - low) * (1 - part)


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
