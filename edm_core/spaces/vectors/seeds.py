"""Seeds with coordinates, and the compiled operations on them."""

import math
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import implements, inline, kernel
from edm_core._numba.lanes import WIDTH, first_place
from edm_core.arrays import Floats, Rows, Singles
from edm_core.spaces.space import add_seed, copy_point, nearest_seed, note_point, seed_square, seed_squares
from edm_core.spaces.vectors.blocks import VACANT, at, read, scan, square_between, write

# Coordinates are cut off here, so that a sum of their squares stays finite in float32.
FARTHEST = 1e15


class VectorSeeds(NamedTuple):
    coordinates: Singles  # in blocks, by cell
    frame: Floats  # two rows: a coordinate is (the point's value - frame[0]) * frame[1]
    probe: Singles  # scratch: the coordinates being searched for


@inline
def aim(seeds: VectorSeeds, points: Floats, row: int) -> None:
    for axis in range(len(seeds.probe)):
        value = (points[row, axis] - seeds.frame[0, axis]) * seeds.frame[1, axis]
        value = value if value < FARTHEST else FARTHEST
        seeds.probe[axis] = value if value > -FARTHEST else -FARTHEST


@implements(nearest_seed, VectorSeeds)
def _nearest_seed(
    seeds: VectorSeeds, count: int, points: Floats, row: int, squares: Singles
) -> tuple[int, float]:
    aim(seeds, points, row)
    square = scan(seeds.coordinates, count, seeds.probe, squares)
    return first_place(squares, count, square), math.sqrt(np.float64(square))


@implements(seed_square, VectorSeeds)
def _seed_square(seeds: VectorSeeds, cell: int, other: int) -> np.float32:
    return square_between(seeds.coordinates, cell, other)


@implements(seed_squares, VectorSeeds)
def _seed_squares(seeds: VectorSeeds, count: int, cell: int, squares: Singles) -> None:
    read(seeds.coordinates, cell, seeds.probe)
    fitting = min(count, len(squares) // WIDTH * WIDTH)
    scan(seeds.coordinates, fitting, seeds.probe, squares)
    for other in range(fitting, count):
        squares[other] = square_between(seeds.coordinates, cell, other)


@implements(add_seed, VectorSeeds)
def _add_seed(seeds: VectorSeeds, cell: int, points: Floats, row: int) -> bool:
    write(seeds.coordinates, cell, seeds.probe)
    return True


@implements(copy_point, VectorSeeds)
def _copy_point(seeds: VectorSeeds, coordinates: Singles, place: int) -> None:
    for axis in range(len(seeds.probe)):
        coordinates[place, axis] = seeds.probe[axis]


@implements(note_point, VectorSeeds)
def _note_point(seeds: VectorSeeds, cell: int, points: Floats, row: int, weight: float) -> None:
    """A seed never moves."""


@kernel
def keep_seeds(coordinates: Singles, kept: Rows) -> None:
    for cell in range(len(kept)):
        if kept[cell] != cell:
            for axis in range(coordinates.shape[1]):
                coordinates[at(cell, axis)] = coordinates[at(kept[cell], axis)]
    for cell in range(len(kept), len(coordinates) * WIDTH):
        if coordinates[at(cell, 0)] == VACANT:
            break
        for axis in range(coordinates.shape[1]):
            coordinates[at(cell, axis)] = VACANT


@kernel
def export_seeds(coordinates: Singles, rows: Singles) -> None:
    for cell in range(len(rows)):
        for axis in range(rows.shape[1]):
            rows[cell, axis] = coordinates[at(cell, axis)]


@kernel
def import_seeds(coordinates: Singles, rows: Singles) -> bool:
    """Return whether all the values can be coordinates."""
    sound = True
    for cell in range(len(rows)):
        for axis in range(rows.shape[1]):
            coordinates[at(cell, axis)] = rows[cell, axis]
            sound &= abs(rows[cell, axis]) <= 2 * FARTHEST
    return sound


@kernel
def leave_frame(coordinates: Singles, frame: Floats, points: Floats) -> None:
    for row in range(len(points)):
        for axis in range(points.shape[1]):
            points[row, axis] = coordinates[row, axis] / frame[1, axis] + frame[0, axis]


@kernel
def find_centers(seeds: VectorSeeds, groups: Rows, weights: Floats, sums: Floats) -> None:
    """Fill each zeroed row of `sums` with a group's weighted mean, and its last column with the weight."""
    width = len(seeds.probe)
    for cell in range(len(groups)):
        group = groups[cell]
        if group >= 0:
            weight = weights[cell] + 1e-200  # a group that has faded to nothing still has a centre
            sums[group, width] += weight
            for axis in range(width):
                sums[group, axis] += weight * seeds.coordinates[at(cell, axis)]
    for group in range(len(sums)):
        for axis in range(width):
            mean = sums[group, axis] / sums[group, width]
            sums[group, axis] = mean / seeds.frame[1, axis] + seeds.frame[0, axis]


@kernel
def count_beyond(values: Floats, limit: float) -> int:
    """How many values are NaN, or larger in magnitude than the limit."""
    faults = 0
    for index in range(len(values)):
        faults += not abs(values[index]) <= limit
    return faults


@kernel
def measure_pairs(seeds: VectorSeeds, points: Floats, squares: Singles, distances: Floats) -> None:
    """Measure each point against those before it, with vacant `seeds` as scratch."""
    pair = 0
    for row in range(len(points)):
        aim(seeds, points, row)
        scan(seeds.coordinates, row, seeds.probe, squares)
        write(seeds.coordinates, row, seeds.probe)
        for other in range(row):
            distances[np.uint64(pair + other)] = math.sqrt(squares[other])
        pair += row
