"""Points in ordinary space."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from edm_core._numba.lanes import WIDTH
from edm_core.arrays import Array, Floats, Mask, Rows, Singles, median
from edm_core.bounds import all_within
from edm_core.parameters import COUNTS
from edm_core.results import Cluster
from edm_core.spaces.space import Defaults, Space
from edm_core.spaces.vectors.blocks import vacant_blocks
from edm_core.spaces.vectors.pruning import BoxedSeeds, Pruner
from edm_core.spaces.vectors.seeds import (
    FARTHEST,
    VectorSeeds,
    count_beyond,
    export_seeds,
    find_centers,
    import_seeds,
    keep_seeds,
    leave_frame,
    measure_pairs,
)
from edm_core.state import Reader, Section, require

LARGEST = 1e30
# This many radii from the origin, float32 resolves a thousandth of a radius.
REMOTE = 2.0**14
# Unless max_cells is given, the seeds of very wide points stay within this many coordinates: 256 MiB.
MOST_COORDINATES = 2**26


def as_rows(points: Any) -> Floats:
    """The points as the one kind of array that the compiled code is built for."""
    try:
        rows = np.asarray(points, np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"points must be rows of numbers, all of one length ({error})") from None
    if rows.shape == (0,):
        return rows.reshape(0, 0)
    if rows.ndim != 2 or (len(rows) and not rows.shape[1]):
        raise ValueError(f"points must have the shape (points, dimensions), not {rows.shape}")
    return rows if rows.flags.behaved else rows.copy()


def refuse_masked(points: Any) -> None:
    """`edm_core.inputs` gathers the masks of all containers into one masked array of rows."""
    if isinstance(points, np.ma.MaskedArray) and np.ma.is_masked(points):
        row = np.ma.getmaskarray(points).any(axis=1).argmax()
        raise ValueError(
            f"point {row} has a masked value: fill it in, or leave out the rows that are unusable"
        )


class EuclideanSpace(Space):
    """Seeds are float32, which is exact enough only near the data: the frame moves and scales them there."""

    def __init__(self) -> None:
        self._width = 0
        self._unit = 1.0  # a power of two, so that converting a distance loses nothing
        self._pruner = Pruner()

    def unusable(self, points: Any) -> Mask:
        rows = as_rows(points)
        if not count_beyond(rows.ravel(), LARGEST):
            return np.zeros(len(rows), bool)
        return np.asarray(~(np.abs(rows) <= LARGEST).all(axis=1))

    def check(self, points: Any) -> Floats:
        rows = as_rows(points)
        if count_beyond(rows.ravel(), LARGEST):
            refuse_masked(points)
            row = EuclideanSpace.unusable(self, rows).argmax()
            raise ValueError(f"point {row} has a value that is not finite or is beyond ±{LARGEST:g}")
        if self._width and len(rows):
            _require_width(rows, self._width)
        return rows

    def join(self, batches: Sequence[Floats]) -> Floats:
        filled = [batch for batch in batches if len(batch)]
        for batch in filled:
            _require_width(batch, filled[0].shape[1])
        return np.concatenate(filled) if filled else np.empty((0, 0))

    def pack_batch(self, batch: Floats) -> list[Section]:
        return [np.array(batch.shape, np.uint32), batch]

    def read_batch(self, reader: Reader) -> Floats:
        count, width = reader.view(np.uint32, 2).tolist()
        values = reader.array(np.float64, count * width)
        require(not count_beyond(values, LARGEST) and (width or not count), "a stored point is unusable")
        require(not count or self._fits(width), "a stored point has the wrong width")
        return values.reshape(count, width)

    def _fits(self, width: int) -> bool:
        return self._width in (0, width)

    def calibrate(self, batch: Floats, units: Floats | None = None) -> None:
        origin = np.sort(batch, axis=0)[len(batch) // 2]
        offsets = batch - origin
        factors = np.ones(len(origin)) if units is None else 1 / units
        reach = np.abs(offsets * factors).max(axis=1)
        typical = median(reach[reach > 0]) if reach.any() else 1.0
        self._unit = math.ldexp(1.0, max(math.frexp(typical)[1], -300))
        self._pruner.forget()
        self._start(np.array([origin, factors / self._unit]), 0)

    @property
    def units(self) -> Floats:
        return np.asarray(1 / (self.seeds.frame[1] * self._unit))

    def rescale(self, count: int, units: Floats) -> Floats:
        # The space's own unit stays: one batch's distances are converted together, after its last tick.
        stretch, frame = self.units / units, self.seeds.frame
        frame[1] = np.where(units == 1, 1 / self._unit, frame[1] * stretch)
        import_seeds(self.seeds.coordinates, stretched(self.coordinates(count), stretch))
        self._pruner.forget()
        return stretch

    def to_input(self, coordinates: Singles) -> Floats:
        points = np.empty(coordinates.shape)
        leave_frame(np.ascontiguousarray(coordinates), self.seeds.frame, points)
        return points

    def _start(self, frame: Floats, capacity: int) -> None:
        self._width = frame.shape[1]
        if self._width * self.defaults.max_cells > MOST_COORDINATES:
            self.defaults = Defaults(max_cells=max(MOST_COORDINATES // self._width, COUNTS["max_cells"][0]))
        self.seeds = _vacant_seeds(frame, capacity)

    def reserve(self, count: int, capacity: int) -> None:
        coordinates = self.seeds.coordinates
        self._start(self.seeds.frame, capacity)
        blocks = min(len(coordinates), len(self.seeds.coordinates))
        self.seeds.coordinates[:blocks] = coordinates[:blocks]

    def searchable(self, count: int, searches: int) -> VectorSeeds | BoxedSeeds:
        return self._pruner.choose(self.seeds, count, searches)

    def plain_unit(self) -> float:
        return self._unit if self._pruner.is_idle and type(self) is EuclideanSpace else 0.0

    def coordinates(self, count: int) -> Singles:
        rows = np.empty((count, self._width), np.float32)
        export_seeds(self.seeds.coordinates, rows)
        return rows

    def coordinates_of(self, cells: Array) -> Singles:
        blocks, lanes = np.divmod(cells, WIDTH)
        return np.ascontiguousarray(self.seeds.coordinates[blocks, :, lanes])

    def recenter(self, count: int, cells: Rows, radius: float) -> bool:
        block, lane = divmod(int(cells[0]), WIDTH)
        shift = self.seeds.coordinates[block, :, lane]
        if (remoteness := float(np.abs(shift).max())) <= REMOTE * radius:
            return False
        rows = self.coordinates(count) - shift
        if np.abs(rows[cells]).max() > remoteness / 16:  # others would lose what these gain
            return False
        self.seeds.frame[0] += shift / self.seeds.frame[1]
        import_seeds(self.seeds.coordinates, np.clip(rows, -FARTHEST, FARTHEST))
        self._pruner.forget()
        return True

    @property
    def width(self) -> int:
        return self._width

    def add_seeds(self, first: int, coordinates: Singles) -> None:
        blocks, lanes = np.divmod(np.arange(first, first + len(coordinates)), WIDTH)
        self.seeds.coordinates[blocks, :, lanes] = coordinates
        self._pruner.forget()

    def keep(self, kept: Rows) -> None:
        keep_seeds(self.seeds.coordinates, kept)
        self._pruner.keep(kept, len(self.seeds.coordinates) * WIDTH)

    def describe(self, groups: Rows, weights: Floats, clusters: list[Cluster]) -> None:
        sums = np.zeros((len(clusters), self._width + 1))
        find_centers(self.seeds, groups, weights, sums)
        centers = self.to_user_points(sums[:, :-1])
        for place, cluster in enumerate(clusters):  # an array's own iterator is slow to end
            cluster.center = centers[place]

    def positions(self, cells: Array) -> Floats:
        return self.to_user_points(self.to_input(self.coordinates_of(cells)))

    def pairwise(self, batch: Floats) -> Floats:
        distances = np.empty(len(batch) * (len(batch) - 1) // 2)
        squares = np.empty(len(batch) + WIDTH, np.float32)
        measure_pairs(_vacant_seeds(self.seeds.frame, len(batch)), as_rows(batch), squares, distances)
        return distances

    def to_user(self, distances: Any) -> Any:
        return distances * self._unit

    def from_user(self, distance: float) -> float:
        return distance / self._unit

    def memory_bytes(self) -> int:
        return int(self.seeds.coordinates.nbytes + self.seeds.frame.nbytes)

    def sections(self, count: int) -> list[Section]:
        return [np.array([self._unit]), self.seeds.frame, self.coordinates(count)]

    def restore(self, reader: Reader, count: int, capacity: int) -> None:
        self._unit, frame = reader.view(np.float64, 1).item(), reader.array(np.float64)
        width = len(frame) // 2
        require(width and len(frame) == 2 * width and all_within(frame, -1e200, 1e200), "bad frame")
        require(1e-200 < self._unit < 1e200 and all_within(frame[width:], 1e-200, 1e200), "bad scale")
        require(self._fits(width), "the seeds have the wrong width")
        rows = reader.array(np.float32, count, width)
        self._start(frame.reshape(2, width), capacity)
        require(import_seeds(self.seeds.coordinates, rows), "a seed is not finite")


def _vacant_seeds(frame: Floats, capacity: int) -> VectorSeeds:
    width = frame.shape[1]
    return VectorSeeds(vacant_blocks(capacity, width), frame, np.empty(width, np.float32))


def _require_width(rows: Floats, width: int) -> None:
    if rows.shape[1] != width:
        raise ValueError(f"points have {rows.shape[1]} dimensions, but the earlier points had {width}")


def stretched(coordinates: Singles | Floats, stretch: Floats) -> Singles:
    return np.clip(coordinates * stretch, -FARTHEST, FARTHEST).astype(np.float32, order="C")


def deviations(batch: Floats) -> Floats:
    """Each column's standard deviation, or its size if it is constant."""
    origin = np.sort(batch, axis=0)[len(batch) // 2]
    return or_sizes((batch - origin).std(axis=0), origin)


def or_sizes(spreads: Floats, values: Floats) -> Floats:
    """A feature that is constant, but for rounding, has the size of its value as a unit, or else 1."""
    sizes = np.abs(values)
    return np.where(spreads > 1e-14 * sizes + 1e-100, spreads, np.where(sizes > 1e-100, sizes, 1.0))
