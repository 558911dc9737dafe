"""Each point's nearest neighbours among a set of points, exactly, and the same on every processor."""

import math

import numpy as np

from edm_core._numba.jit import inline, kernel
from edm_core._numba.lanes import WIDTH, first_lane, load, store
from edm_core.arrays import NONE, Array, Ints, Rows, Singles
from edm_core.spaces.vectors.blocks import block_squares, vacant_blocks
from edm_core.spaces.vectors.seeds import import_seeds


def nearest_neighbours(points: Singles, count: int) -> tuple[Rows, Singles]:
    """The rows of each point's `count` nearest others, nearest first, and the squared distances to them."""
    # In this order near points meet first, so that few neighbours are replaced and far blocks are skipped.
    axis = int((points.max(axis=0) - points.min(axis=0)).argmax())
    order = np.argsort(points[:, axis], kind="stable").astype(np.int32)
    points, blocks = points[order], vacant_blocks(len(points), points.shape[1])
    import_seeds(blocks, points)
    rows = np.zeros((len(points), count), np.int32)
    squares = np.full(rows.shape, math.inf, np.float32)
    limits = np.full(len(blocks) * WIDTH, math.inf, np.float32)
    _compare_blocks(points, blocks, axis, rows, squares, limits, np.empty(WIDTH, np.float32))
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return order[rows[places]], squares[places]


@inline
def _offer(rows: Rows, squares: Singles, limits: Singles, point: int, other: int, square: float) -> None:
    if square < limits[point]:
        place = rows.shape[1] - 1
        while place and squares[point, place - 1] > square:
            rows[point, place], squares[point, place] = rows[point, place - 1], squares[point, place - 1]
            place -= 1
        rows[point, place], squares[point, place] = other, square
        limits[point] = squares[point, rows.shape[1] - 1]


@kernel
def _compare_blocks(
    points: Singles, blocks: Singles, axis: int, rows: Rows, squares: Singles, limits: Singles, found: Singles
) -> None:
    """Measure each pair once. `limits` holds each point's square to its farthest neighbour so far."""
    for step in range(len(blocks)):
        for block in range(len(blocks) - step):
            start, later = block * WIDTH, (block + step) * WIDTH
            if step > 1:
                gap = points[later, axis] - points[start + WIDTH - 1, axis]
                if not (load(limits, start) > gap * gap) | (load(limits, later) > gap * gap):
                    continue
            for point in range(later, min(later + WIDTH, len(points))):
                lanes = block_squares(blocks, block, points[point])
                near = ~((lanes >= limits[point]) & (lanes >= load(limits, start)))
                near &= (1 << min(point - start, WIDTH)) - 1
                store(found, 0, lanes)
                while near:
                    lane = first_lane(near)
                    near &= near - 1
                    _offer(rows, squares, limits, point, start + lane, found[lane])
                    _offer(rows, squares, limits, start + lane, point, found[lane])


def distinct_points(points: Singles) -> tuple[Ints, Ints]:
    """The first row of each distinct point, in order, and each row's place in that list."""
    firsts, places = np.empty(len(points), np.int64), np.empty(len(points), np.int64)
    table = np.full(2 << len(points).bit_length(), NONE, np.int32)
    count = _find_distinct(points.view(np.uint32), np.empty(len(points), np.uint64), table, firsts, places)
    return firsts[:count], places


@kernel
def _find_distinct(bits: Array, hashes: Array, table: Rows, firsts: Ints, places: Ints) -> int:
    count = 0
    for row in range(len(bits)):
        mixed = np.uint64(0)
        for axis in range(bits.shape[1]):
            mixed = (mixed ^ np.uint64(bits[row, axis])) * np.uint64(0x9E3779B97F4A7C15)
            mixed ^= mixed >> np.uint64(29)
        slot = np.int64(mixed >> np.uint64(32)) % len(table)
        while table[slot] != NONE and hashes[table[slot]] != mixed:
            slot = (slot + 1) % len(table)
        if table[slot] == NONE:
            table[slot], hashes[count], firsts[count] = count, mixed, row
            count += 1
        places[row] = table[slot]
    return count
