"""Recent points, each with the cell that took it. Only vectors are sampled."""

from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Array, Floats, Ints, Mask, Record, Rows, Singles, take_rows
from edm_core.spaces.vectors.seeds import FARTHEST, VectorSeeds, aim
from edm_core.state import Reader, Section, require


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


class Sample:
    """Takes every point. Its owner decides which ones stay."""

    def __init__(self, width: int) -> None:
        self.count, self._all = 0, _blank(0, width)

    @property
    def columns(self) -> Columns:
        return take_rows(self._all, slice(self.count))

    def add(self, seeds: VectorSeeds, status: Record, points: Floats, times: Floats, homes: Rows) -> None:
        """Take the points that have just been learned."""
        needed = self.count + len(points)
        if needed > len(self._all.times):
            larger = _blank(needed * 5 // 4, points.shape[1])
            columns: tuple[Array, ...] = larger
            for column, old in zip(columns, self.columns, strict=True):
                column[: self.count] = old
            self._all = larger
        _append(self._all, self.count, seeds, status, points, times, homes)
        self.count = needed

    def keep(self, kept: Mask) -> None:
        self.count = _compact(self._all, kept)

    def sections(self) -> list[Section]:
        return list(self.columns)

    @classmethod
    def restore(cls, reader: Reader, width: int, status: Record) -> "Sample":
        sample, values = cls(width), reader.array(np.float32)
        sample.count = count = len(values) // width
        require(len(values) == count * width, "a section has the wrong size")
        others = [reader.array(column.dtype, count) for column in sample._all[1:]]
        sample._all = Columns(values.reshape(count, width), *others)
        require(_is_sound(sample._all, status), "its sample is impossible")
        return sample


@kernel
def _append(
    sample: Columns,
    count: int,
    seeds: VectorSeeds,
    status: Record,
    points: Floats,
    times: Floats,
    homes: Rows,
) -> None:
    for row in range(len(points)):
        place = count + row
        aim(seeds, points, row)
        for axis in range(len(seeds.probe)):
            sample.coordinates[place, axis] = seeds.probe[axis]
        sample.numbers[place] = status["points"] - len(points) + row
        sample.times[place] = max(times[row] - status["origin"], sample.times[place - 1] if place else 0.0)
        sample.homes[place] = homes[row]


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
def _is_sound(sample: Columns, status: Record) -> bool:
    sound, number, time = True, -1, 0.0
    for row in range(len(sample.times)):
        sound &= (number < sample.numbers[row] < status["points"]) & (
            time <= sample.times[row] <= status["now"]
        )
        sound &= NONE <= sample.homes[row] < status["count"]
        number, time = sample.numbers[row], sample.times[row]
        for axis in range(sample.coordinates.shape[1]):
            sound &= abs(sample.coordinates[row, axis]) <= 2 * FARTHEST
    return sound
