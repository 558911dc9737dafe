"""Recent points, each with the cell that took it. Only vectors are sampled."""

from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import inline, kernel
from edm_core.arrays import NONE, Array, Floats, Ints, Mask, Rows, Singles, take_rows
from edm_core.scalars import Scalars
from edm_core.spaces.vectors.seeds import FARTHEST
from edm_core.state import Reader, require
from edm_core.summary.clock import StreamClock

# What a dormant sample keeps: the latest points of each cluster, and the latest outliers up to an age.
DORMANT_POINTS, DORMANT_OUTLIERS, DORMANT_AGE = 20, 40, 2_000
SPARE_ROOM = 2_500  # for the points that come between two reviews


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

    def __init__(self, width: int) -> None:
        self.room, self.size = _blank(0, width), SampleSize(count=0)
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
        self.room = _blank(count * 5 // 4 + 64, self.room.coordinates.shape[1])
        columns: tuple[Array, ...] = self.room
        for column, values in zip(columns, old, strict=True):
            column[:count] = values

    def keep(self, kept: Mask) -> None:
        self.size.count = _compact(self.room, kept)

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

    @classmethod
    def restore(cls, reader: Reader, width: int, clock: StreamClock, cell_count: int) -> "Sample":
        sample, values = cls(width), reader.array(np.float32)
        sample.size.count = count = len(values) // width
        require(len(values) == count * width, "a section has the wrong size")
        others = [reader.array(column.dtype, count) for column in sample.room[1:]]
        sample.room = Columns(values.reshape(count, width), *others)
        require(_is_sound(sample.room, clock, cell_count), "its sample is impossible")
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
def _is_sound(sample: Columns, clock: StreamClock, cell_count: int) -> bool:
    sound, number, time = True, -1, 0.0
    for row in range(len(sample.times)):
        sound &= (number < sample.numbers[row] < clock.points) & (time <= sample.times[row] <= clock.now)
        sound &= NONE <= sample.homes[row] < cell_count
        number, time = sample.numbers[row], sample.times[row]
        for axis in range(sample.coordinates.shape[1]):
            sound &= abs(sample.coordinates[row, axis]) <= 2 * FARTHEST
    return sound
