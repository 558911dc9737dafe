"""What the algorithm asks of a kind of point.

A space has two halves: a `Space` object for Python, and its `seeds`, a named tuple of arrays for compiled
code. The space's module gives the operations below their bodies for that tuple, with `jit.implements`.
Distances are in the space's own unit and obey the triangle inequality.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from edm_core._numba.jit import replaceable
from edm_core.arrays import Array, Floats, Mask, Rows, Singles
from edm_core.results import Cluster
from edm_core.state import Reader, Section

Batch: TypeAlias = Any  # checked points, whatever was learned: has a length, and slices
Points: TypeAlias = Any  # a batch as compiled code takes it
Seeds: TypeAlias = Any


def batch_bytes(batch: Batch) -> int:
    return int(batch.nbytes) if isinstance(batch, np.ndarray) else sum(map(len, batch))


def nearest_seed(seeds: Seeds, count: int, points: Points, row: int, squares: Singles) -> tuple[int, float]:
    """The first of the cells nearest to a point, and its distance; (-1, inf) if there is none.

    Leaves in `squares` each cell's squared distance to the point, or a lower bound of it.
    (-1, NaN) marks a point with nothing to measure, which is an outlier and makes no cell.
    """
    raise NotImplementedError


def seed_square(seeds: Seeds, cell: int, other: int) -> float:
    """The squared distance between two seeds, as a float32, the same in either order."""
    raise NotImplementedError


def seed_squares(seeds: Seeds, count: int, cell: int, squares: Singles) -> None:
    """Fill `squares` with exactly what `seed_square` gives for this cell and each cell."""
    raise NotImplementedError


@replaceable
def near_squares(seeds: Seeds, count: int, cell: int, reach: float, squares: Singles) -> float:
    """Like `seed_squares`, but only squares under the returned floor, which is above `reach`, need be exact.

    The others are lower bounds, and at least the floor.
    """
    seed_squares(seeds, count, cell, squares)
    return math.inf


def add_seed(seeds: Seeds, cell: int, points: Points, row: int) -> bool:
    """Make the point last given to `nearest_seed` a seed. False, with nothing changed, asks for `reserve`."""
    raise NotImplementedError


def note_point(seeds: Seeds, cell: int, points: Points, row: int, weight: float) -> None:
    """Hear that a cell, new or old, took a point that is `weight` (0 to 1) of all that the cell now holds."""
    raise NotImplementedError


@replaceable
def copy_point(seeds: Seeds, coordinates: Singles, place: int) -> None:
    """Write the coordinates of the point last given to `nearest_seed` in a row, if it has any."""


class Defaults(NamedTuple):
    """What a kind of point knows better than the data can tell. Distances are in the user's unit."""

    radius: float | None = None
    tau: float | None = None
    beta: float = 0.0021
    floor: float = 3.0
    max_cells: int = 20_000
    half_life_points: int = 1_000  # a learned half-life lasts for this many points


class Space(ABC):
    """The seeds of one model's cells, and all that depends on what a point is."""

    defaults = Defaults()
    seeds: Seeds

    @abstractmethod
    def unusable(self, points: Any) -> Mask:
        """The rows that `check` refuses."""

    @abstractmethod
    def check(self, points: Any) -> Batch:
        """Turn the user's points into a batch, or raise a ValueError. Changes nothing."""

    @abstractmethod
    def join(self, batches: Sequence[Batch]) -> Batch:
        """One new batch that shares no memory with its parts, or a ValueError if they do not fit together."""

    @abstractmethod
    def pack_batch(self, batch: Batch) -> list[Section]: ...

    @abstractmethod
    def read_batch(self, reader: Reader) -> Batch: ...

    @abstractmethod
    def calibrate(self, batch: Batch, units: Floats | None = None) -> None:
        """Fix the space's own unit from typical points, and start with no seeds.

        Only plain vectors are given `units`, by which their features are divided.
        """

    @property
    def units(self) -> Floats:
        """What each coordinate of the input is divided by before a distance is taken."""
        return np.ones(self.width)

    def rescale(self, count: int, units: Floats) -> Floats:
        """Put other units in force for the seeds, and return the factor that each coordinate has taken."""
        raise NotImplementedError

    def coordinates(self, count: int) -> Singles:
        """The seeds, a row each, in the space's own frame."""
        raise NotImplementedError

    def coordinates_of(self, cells: Array) -> Singles:
        """As `coordinates`, for these cells."""
        raise NotImplementedError

    def to_input(self, coordinates: Singles) -> Floats:
        """Rows of the space's own frame as the vectors that `check` gave."""
        raise NotImplementedError

    def to_user_points(self, points: Floats) -> Floats:
        """Rows such as `check` gives, or means of those, as the user would write them."""
        return points

    def searchable(self, count: int, searches: int) -> Seeds:
        """The seeds in the form that is quickest to search, given the number of searches so far."""
        return self.seeds

    def plain_unit(self) -> float:
        """What a distance of 1 is to the user, if `seeds` can take points just as they come. Otherwise 0."""
        return 0.0

    def encode(self, batch: Batch) -> Points:
        return batch

    @abstractmethod
    def reserve(self, count: int, capacity: int) -> None:
        """Make room for `capacity` seeds, keeping the first `count`; also called when `add_seed` refuses."""

    @abstractmethod
    def keep(self, kept: Rows) -> None:
        """Move the seeds of these cells (in rising order) to the front, and forget the others."""

    def recenter(self, count: int, cells: Rows, radius: float) -> bool:
        """Regain precision around these cells if they have all moved far. True if seeds were rounded anew."""
        return False

    @property
    def width(self) -> int:
        """The number of a seed's coordinates, or 0 if it has none."""
        return 0

    def add_seeds(self, first: int, coordinates: Singles) -> None:
        """Make seeds, from cell `first` on, out of means of coordinates."""
        raise NotImplementedError

    def learned(self, batch: Batch, start: int, stop: int, homes: Rows) -> None:  # noqa: B027
        """Hear that each row from `start` to `stop` went to cell `homes[row]`."""

    @abstractmethod
    def describe(self, groups: Rows, weights: Floats, clusters: list[Cluster]) -> None:
        """Fill in centres or keywords. Cell i, of weight `weights[i]`, is in `clusters[groups[i]]`, or -1."""

    def positions(self, cells: Array) -> Floats | None:
        """These cells' seeds in the user's units, if they have coordinates."""
        return None

    def pairwise(self, batch: Batch) -> Floats:
        """Distances in the order (1, 0), (2, 0), (2, 1), ... Needed only where `defaults` has no radius."""
        raise NotImplementedError

    def to_user(self, distances: Any) -> Any:
        """A distance, or an array of them, in the unit in which the user gives the radius."""
        return distances

    def from_user(self, distance: float) -> float:
        return distance

    @abstractmethod
    def memory_bytes(self) -> int: ...

    @abstractmethod
    def sections(self, count: int) -> list[Section]:
        """The state of a calibrated space with `count` seeds."""

    @abstractmethod
    def restore(self, reader: Reader, count: int, capacity: int) -> None:
        """Read `sections` back, with a StateError for anything that compiled code could not safely use."""
