"""Recent points, each with the cell that took it. Only vectors are sampled."""

from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import inline, kernel
from edm_core.arrays import NONE, Array, Floats, Ints, Mask, Rows, Singles, take_rows
from edm_core.scalars import Scalars
from edm_core.spaces.vectors.seeds import FARTHEST
from edm_core.state import Reader, Section, require
from edm_core.summary.clock import StreamClock

# What a dormant sample keeps: the latest points of each cluster, and the latest outliers up to an age.
DORMANT_POINTS, DORMANT_OUTLIERS, DORMANT_AGE = 20, 40, 2_000
LATEST_POINTS = 500  # that a tracked stream keeps, and on which any stream's order is tested
LEAST_ROOM, SPARE_ROOM = 64, 2_500  # for the points that come between two reviews
_SHORT = 2**16


class Columns(NamedTuple):
    """A row a point, oldest first."""

    coordinates: Singles  # in the frame of the seeds
    numbers: Ints  # how many points came before it
    times: Floats  # a late point has the time of the one before
    homes: Rows  # NONE once the cell is recycled


def _blank(capacity: int, width: int) -> Columns:
    return Columns(
        np.empty((capacity, width), np.float32),
        np.empty(capacity, np.int64),
        np.empty(capacity),
        np.empty(capacity, np.int32),
    )


class SampleSize(Scalars):
    count: int = NONE  # NONE where there is no sample


NO_COLUMNS, NO_SAMPLE = _blank(0, 0), SampleSize()


@inline
def add_point(sample: Columns, size: SampleSize, clock: StreamClock, cell: int) -> None:
    """Add the point that is being learned. Its coordinates are in the next row already."""
    place = size.count
    if place != NONE:
        sample.numbers[place], sample.times[place], sample.homes[place] = clock.points, clock.latest, cell
        size.count += 1


class Sample:
    """The loop over points adds each one to `room`. The method decides which ones stay."""

    def __init__(self, width: int, room: int = 0) -> None:
        self.room, self.size = _blank(room, width), SampleSize(count=0)
        self.is_dormant = False  # whether `thin` keeps only a few; the method says so

    @property
    def count(self) -> int:
        return int(self.size.count)

    @property
    def columns(self) -> Columns:
        return take_rows(self.room, slice(self.count))

    def resize(self) -> None:
        """Leave room for some more points, and no more than that."""
        old, count = self.columns, self.count
        self.room = _blank(count * 5 // 4 + LEAST_ROOM, self.room.coordinates.shape[1])
        columns: tuple[Array, ...] = self.room
        for column, values in zip(columns, old, strict=True):
            column[:count] = values

    def keep(self, kept: Mask) -> None:
        self.size.count = _compact(self.room, kept)

    def keep_latest(self, count: int) -> None:
        if self.count > count:
            self.size.count = _drop_first(*self.room, self.count - count, count)

    def thin(self, labels: Ints, points: int) -> None:
        """Keep what a dormant sample does, given each cell's label and the number of points learned.

        No point that goes would be kept later, so it changes nothing how often this is done.
        """
        kept, oldest = np.empty(self.count, np.bool_), points - DORMANT_AGE
        ranks = np.sort(labels).searchsorted(labels)
        _mark_latest(self.room, labels, ranks, np.zeros(len(labels), np.int64), oldest, kept)
        self.keep(kept)
        if len(self.room.times) > 2 * self.count + SPARE_ROOM:
            self.resize()

    def sections(self, points: int, cell_count: int) -> list[Section]:
        """Where 16 bits will do, homes are stored in those, and numbers by their lowest."""
        (coordinates, numbers, times, homes), count = self.room, self.count
        is_short = count and points - numbers[0] < _SHORT and cell_count < _SHORT // 2
        numbers, homes = numbers[:count], homes[:count]
        if is_short:
            numbers, homes = numbers.astype(np.uint16), homes.astype(np.int16)
        return [coordinates[:count], numbers, times[:count], homes]

    @classmethod
    def restore(cls, reader: Reader, width: int, clock: StreamClock, cell_count: int) -> "Sample":
        values, numbers = reader.view(np.float32), reader.raw()
        count = len(values) // width
        is_short = len(numbers) == 2 * count
        require(
            len(values) == count * width and (is_short or len(numbers) == 8 * count),
            "a section has the wrong size",
        )
        sample = cls(width, count + LEAST_ROOM)
        room, sample.size.count = sample.room, count
        room.coordinates[:count] = values.reshape(count, width)
        room.numbers[:count] = np.frombuffer(numbers, np.uint16 if is_short else np.int64)
        room.times[:count] = reader.view(np.float64, count)
        room.homes[:count] = reader.view(np.int16 if is_short else np.int32, count)
        require(_complete(*room, count, is_short, clock, cell_count), "its sample is impossible")
        return sample


@kernel
def _mark_latest(sample: Columns, labels: Ints, ranks: Ints, counts: Ints, oldest: int, kept: Mask) -> None:
    outliers = 0
    for row in range(len(kept) - 1, -1, -1):
        home = sample.homes[row]
        if home == NONE or labels[home] == NONE:
            outliers += 1
            kept[row] = outliers <= DORMANT_OUTLIERS and sample.numbers[row] >= oldest
        else:
            counts[ranks[home]] += 1
            kept[row] = counts[ranks[home]] <= DORMANT_POINTS


@kernel
def _drop_first(
    coordinates: Singles, numbers: Ints, times: Floats, homes: Rows, first: int, count: int
) -> int:
    _shift(coordinates.reshape(-1), first * coordinates.shape[1], count * coordinates.shape[1])
    _shift(numbers, first, count)
    _shift(times, first, count)
    _shift(homes, first, count)
    return count


@inline
def _shift(values: Array, first: int, count: int) -> None:
    later = values[first:]
    for place in range(count):
        values[place] = later[place]


@kernel
def _compact(sample: Columns, kept: Mask) -> int:
    count = 0
    for row in range(len(kept)):
        if kept[row] and row > count:
            source, target = sample.coordinates[row], sample.coordinates[count]
            for axis in range(len(source)):
                target[axis] = source[axis]
            sample.numbers[count], sample.times[count] = sample.numbers[row], sample.times[row]
            sample.homes[count] = sample.homes[row]
        count += kept[row]
    return count


@kernel
def _complete(
    coordinates: Singles,
    numbers: Ints,
    times: Floats,
    homes: Rows,
    count: int,
    is_short: bool,
    clock: StreamClock,
    cell_count: int,
) -> bool:
    """Give short numbers their high bits again, and return whether the first `count` rows are sound."""
    faults, number, time, values = 0, -1, 0.0, coordinates.reshape(-1)
    for row in range(count if is_short else 0):
        numbers[row] = clock.points - ((clock.points - numbers[row]) & (_SHORT - 1))
    for row in range(count):
        sound = (
            (number < numbers[row]) & (time <= times[row]) & (homes[row] >= NONE) & (homes[row] < cell_count)
        )
        faults += not sound
        number, time = numbers[row], times[row]
    for place in range(count * coordinates.shape[1]):
        faults += not abs(values[place]) <= np.float32(2 * FARTHEST)
    return bool(not faults and number < clock.points and time <= max(clock.now, 0.0))
