"""A second copy of the seeds, in blocks of neighbours, with a bounding box round each block.

The gap to a box is computed with the same float32 steps as the gap to a seed inside it, and rounding is
monotonic, so a box is never farther than its seeds: skipping far boxes changes no result by a single bit.

The boxes double the memory of the seeds, and are not saved.
"""

import math
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import inline, inner, kernel
from edm_core._numba.lanes import (
    WIDTH,
    aligned,
    first_lane,
    first_place,
    greater,
    least,
    lesser,
    load,
    spread,
    store,
)
from edm_core.arrays import NONE, Ints, Rows, Singles
from edm_core.spaces.vectors.blocks import VACANT, at, block_squares, read, vacant_blocks, write

# The entries of `Boxes.tally`.
USED, MEASURED, PLAIN = range(3)


class Boxes(NamedTuple):
    members: Singles  # in blocks, by place; a block's members fill its first places
    owners: Rows  # the cell in each place
    sizes: Rows  # of each block
    lows: Singles  # in blocks, by box; infinite for an empty box
    highs: Singles
    tally: Ints  # boxes in use; blocks that searches have read; blocks that plain scans would have read
    bounds: Singles  # scratch: the squared gap to each box,
    opened: Rows  # the boxes that a search opened,
    squares: Singles  # and the squared distances to their places, in that order


def empty_boxes(capacity: int, dimensions: int) -> Boxes:
    capacity = -(-capacity // WIDTH) * WIDTH
    return Boxes(
        vacant_blocks(capacity * WIDTH, dimensions),
        np.zeros(capacity * WIDTH, np.int32),
        np.zeros(capacity, np.int32),
        vacant_blocks(capacity, dimensions),
        vacant_blocks(capacity, dimensions),
        np.array([1, 0, 0], np.int64),
        aligned(capacity),
        np.empty(capacity, np.int32),
        aligned(capacity * WIDTH),
    )


def enlarged(boxes: Boxes) -> Boxes:
    larger = empty_boxes(len(boxes.sizes) * 5 // 4, boxes.members.shape[1])
    for index in range(len(boxes)):
        larger[index][: len(boxes[index])] = boxes[index]
    return larger


@inline
def is_full(boxes: Boxes) -> bool:
    return bool(boxes.tally[USED] == len(boxes.sizes))


@inner
def nearest_box(boxes: Boxes, probe: Singles) -> int:
    """Fill `bounds`, and return the box with the least."""
    smallest = spread(math.inf)
    for start in range(0, boxes.tally[USED], WIDTH):
        bounds = spread(0)
        for axis in range(len(probe)):
            place, value = start * len(probe) + axis * WIDTH, spread(probe[axis])
            gaps = greater(greater(load(boxes.lows, place) - value, value - load(boxes.highs, place)), 0)
            bounds = bounds + gaps * gaps
        store(boxes.bounds, start, bounds)
        smallest = lesser(bounds, smallest)
    return first_place(boxes.bounds, boxes.tally[USED], least(smallest))


@inline
def _open(boxes: Boxes, box: int, turn: int, probe: Singles) -> float:
    squares = block_squares(boxes.members, box, probe)
    store(boxes.squares, turn * WIDTH, squares)
    boxes.opened[turn], boxes.bounds[box] = box, math.inf
    return float(least(squares))


@inner
def search(boxes: Boxes, count: int, probe: Singles, reach: float, squares: Singles) -> tuple[int, float]:
    """Measure the nearest seed, and all whose square is at most `reach`.

    Return the nearest cell and a floor: no other seed is nearer, and it stands for them in `squares`.
    """
    smallest, turns = _open(boxes, nearest_box(boxes, probe), 0, probe), 1
    floors = spread(math.inf)
    for start in range(0, boxes.tally[USED], WIDTH):
        near = load(boxes.bounds, start) <= min(max(smallest, reach), 3e38)
        while near:
            box = start + first_lane(near)
            near &= near - 1
            if boxes.bounds[box] <= max(smallest, reach):
                smallest = min(smallest, _open(boxes, box, turns, probe))
                turns += 1
        floors = lesser(load(boxes.bounds, start), floors)
    floor = least(floors)
    for start in range(0, count, WIDTH):
        store(squares, start, spread(floor))
    nearest = count
    for turn in range(turns):
        box = boxes.opened[turn]
        for lane in range(boxes.sizes[box]):
            cell, square = boxes.owners[np.uint64(box * WIDTH + lane)], boxes.squares[turn * WIDTH + lane]
            squares[np.uint32(cell)] = square
            if square == smallest:
                nearest = min(nearest, cell)
    boxes.tally[MEASURED] += turns + 2 * (boxes.tally[USED] // WIDTH + 1)
    boxes.tally[PLAIN] += count // WIDTH
    return (nearest if count else NONE), floor


@inner
def _fit(boxes: Boxes, box: int) -> None:
    for axis in range(boxes.members.shape[1]):
        low = high = boxes.members[at(box * WIDTH, axis)]
        for lane in range(1, boxes.sizes[box]):
            value = boxes.members[at(box * WIDTH + lane, axis)]
            low, high = min(low, value), max(high, value)
        boxes.lows[at(box, axis)], boxes.highs[at(box, axis)] = low, high


@inner
def _move(boxes: Boxes, place: int, target: int) -> None:
    boxes.owners[target] = boxes.owners[place]
    for axis in range(boxes.members.shape[1]):
        value = boxes.members[at(place, axis)]
        boxes.members[at(target, axis)] = value
        boxes.members[at(place, axis)] = VACANT


@inner
def _remove(boxes: Boxes, place: int) -> None:
    box = place // WIDTH
    boxes.sizes[box] -= 1
    _move(boxes, box * WIDTH + boxes.sizes[box], place)


@inner
def _split(boxes: Boxes, box: int) -> None:
    """Cut a full box across the middle of its longest side, which tends to part clusters."""
    longest, length = 0, 0.0
    for axis in range(boxes.members.shape[1]):
        if boxes.highs[at(box, axis)] - boxes.lows[at(box, axis)] > length:
            longest, length = axis, boxes.highs[at(box, axis)] - boxes.lows[at(box, axis)]
    middle = boxes.lows[at(box, longest)] + length / 2
    fresh = 0
    while boxes.sizes[fresh]:
        fresh += 1
    boxes.tally[USED] = max(boxes.tally[USED], fresh + 1)
    for place in range((box + 1) * WIDTH - 1, box * WIDTH - 1, -1):
        # Seeds that rounding has made equal must be parted too.
        if boxes.members[at(place, longest)] > middle or (length == 0 and place % 2):
            _move(boxes, place, fresh * WIDTH + boxes.sizes[fresh])
            boxes.sizes[fresh] += 1
            _remove(boxes, place)
    _fit(boxes, box)
    _fit(boxes, fresh)


@inner
def insert(boxes: Boxes, cell: int, probe: Singles) -> None:
    """Put a seed in the nearest box. The boxes must not be full."""
    box = nearest_box(boxes, probe)
    place = box * WIDTH + boxes.sizes[box]
    write(boxes.members, place, probe)
    boxes.owners[place] = cell
    boxes.sizes[box] += 1
    for axis in range(len(probe)):
        high = boxes.highs[at(box, axis)] if boxes.sizes[box] > 1 else probe[axis]
        boxes.lows[at(box, axis)] = min(boxes.lows[at(box, axis)], probe[axis])
        boxes.highs[at(box, axis)] = max(high, probe[axis])
    if boxes.sizes[box] == WIDTH:
        _split(boxes, box)


@kernel
def insert_seeds(boxes: Boxes, coordinates: Singles, start: int, stop: int, probe: Singles) -> int:
    """Insert these cells until the boxes are full, and return the next cell."""
    for cell in range(start, stop):
        if is_full(boxes):
            return cell
        read(coordinates, cell, probe)
        insert(boxes, cell, probe)
    return stop


@kernel
def renumber(boxes: Boxes, moves: Rows) -> None:
    """Give each cell the number `moves[cell]`, and drop those for which that is NONE."""
    for box in range(boxes.tally[USED]):
        size = boxes.sizes[box]
        for place in range(box * WIDTH + size - 1, box * WIDTH - 1, -1):
            boxes.owners[place] = moves[boxes.owners[place]]
            if boxes.owners[place] == NONE:
                _remove(boxes, place)
        if boxes.sizes[box] < size:
            _fit(boxes, box)
