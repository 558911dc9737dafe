"""Searches that skip far seeds, and the choice of when they pay. The results are the same either way."""

import math
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import implements
from edm_core._numba.lanes import WIDTH
from edm_core.arrays import NONE, Floats, Rows, Singles
from edm_core.spaces.space import add_seed, copy_point, near_squares, nearest_seed, note_point, seed_square
from edm_core.spaces.vectors.blocks import read, square_between, write
from edm_core.spaces.vectors.boxes import (
    MEASURED,
    PLAIN,
    Boxes,
    empty_boxes,
    enlarged,
    insert,
    insert_seeds,
    is_full,
    renumber,
    search,
)
from edm_core.spaces.vectors.seeds import VectorSeeds, aim

# Under either of these, a plain scan is as quick.
FEWEST_CELLS = 256
LEAST_WORK = 32_000  # cells times (dimensions + 2)
# Building the boxes costs about as much as scanning for this many points.
PATIENCE = 500
# Boxes are dropped if searches read more than this share of what plain scans would.
WORTHWHILE = 0.6


class BoxedSeeds(NamedTuple):
    plain: VectorSeeds
    boxes: Boxes


@implements(nearest_seed, BoxedSeeds)
def _nearest_seed(
    seeds: BoxedSeeds, count: int, points: Floats, row: int, squares: Singles
) -> tuple[int, float]:
    aim(seeds.plain, points, row)
    nearest, _ = search(seeds.boxes, count, seeds.plain.probe, 0.0, squares)
    return nearest, math.inf if nearest == NONE else math.sqrt(np.float64(squares[nearest]))


@implements(seed_square, BoxedSeeds)
def _seed_square(seeds: BoxedSeeds, cell: int, other: int) -> np.float32:
    return square_between(seeds.plain.coordinates, cell, other)


@implements(near_squares, BoxedSeeds)
def _near_squares(seeds: BoxedSeeds, count: int, cell: int, reach: float, squares: Singles) -> float:
    read(seeds.plain.coordinates, cell, seeds.plain.probe)
    return search(seeds.boxes, count, seeds.plain.probe, reach, squares)[1]


@implements(add_seed, BoxedSeeds)
def _add_seed(seeds: BoxedSeeds, cell: int, points: Floats, row: int) -> bool:
    if is_full(seeds.boxes):
        return False
    write(seeds.plain.coordinates, cell, seeds.plain.probe)
    insert(seeds.boxes, cell, seeds.plain.probe)
    return True


@implements(copy_point, BoxedSeeds)
def _copy_point(seeds: BoxedSeeds, coordinates: Singles, place: int) -> None:
    copy_point(seeds.plain, coordinates, place)


@implements(note_point, BoxedSeeds)
def _note_point(seeds: BoxedSeeds, cell: int, points: Floats, row: int, weight: float) -> None:
    """A seed never moves."""


class Pruner:
    """Keeps boxes for a model's seeds while they save time. They are never saved."""

    def __init__(self) -> None:
        self._boxes: Boxes | None = None
        self._due: int | None = None  # the number of searches at which to build boxes
        self.is_idle = True  # there are no boxes, and none are due

    def choose(self, seeds: VectorSeeds, count: int, searches: int) -> VectorSeeds | BoxedSeeds:
        """The quickest form of the seeds to search now. Seeds may be added to it, and only to it."""
        if self._boxes is None:
            if count < FEWEST_CELLS or count * (len(seeds.probe) + 2) < LEAST_WORK:
                return seeds
            self.is_idle = False
            if self._due is None:
                self._due = searches + PATIENCE
            if searches < self._due:
                return seeds
            self._boxes = _build(seeds, count)
        tally = self._boxes.tally
        if tally[PLAIN] > PATIENCE * (count // WIDTH):
            if tally[MEASURED] > WORTHWHILE * tally[PLAIN]:
                self._boxes, self._due = None, searches + 50 * PATIENCE
                return seeds
            tally[MEASURED] = tally[PLAIN] = 0
        if is_full(self._boxes):
            self._boxes = enlarged(self._boxes)
        return BoxedSeeds(seeds, self._boxes)

    def keep(self, kept: Rows, capacity: int) -> None:
        if len(kept) < FEWEST_CELLS // 2:
            self.forget()
        if self._boxes is not None:
            moves = np.full(capacity, NONE, np.int32)
            moves[kept] = np.arange(len(kept))
            renumber(self._boxes, moves)

    def forget(self) -> None:
        self._boxes = self._due = None
        self.is_idle = True


def _build(seeds: VectorSeeds, count: int) -> Boxes:
    boxes, cell = empty_boxes(count // 20 + 1, len(seeds.probe)), 0
    while (cell := insert_seeds(boxes, seeds.coordinates, cell, count, seeds.probe)) < count:
        boxes = enlarged(boxes)
    return boxes
