"""Each point's nearest neighbours among a set of points, exactly, and the same on every processor.

Near points are gathered into blocks, and a point is measured only against the blocks whose bounding box is
within its reach. Of two that are equally far the earlier is the nearer, so the blocks decide no result.
"""

import math
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import inline, inner, kernel
from edm_core._numba.lanes import (
    LISTED,
    WIDTH,
    aligned,
    count_lanes,
    first_lane,
    greater,
    insert_sorted,
    least,
    load,
    only,
    spread,
    store,
)
from edm_core.arrays import NONE, Array, Floats, Ints, Rows, Singles
from edm_core.spaces.vectors.blocks import at, block_squares, vacant_blocks
from edm_core.spaces.vectors.leaves import order_by_leaves

# A candidate is one double: its square, with its row in the low bits, which a single has no use for.
_ROW_BITS = 2**28 - 1
_NOT_ZERO = 2.0**-1000  # or a row alone would make a subnormal number
_ALL_LANES = 2**WIDTH - 1


class _Search(NamedTuple):
    points: Singles
    order: Rows  # the row of the point in each place of the blocks
    blocks: Singles
    lows: Singles  # the corners of each block's box, themselves in blocks
    highs: Singles
    lists: Floats  # by place: the nearest candidates so far, in order
    limits: Singles  # by place: the square to the farthest that is wanted of them; -1 in a vacant place
    found: Singles  # scratch
    wanted: int


def nearest_neighbours(points: Singles, count: int) -> tuple[Rows, Singles]:
    """The rows of each point's `count` nearest others, nearest first, and the squared distances to them."""
    assert count <= LISTED
    size, width = points.shape
    blocks = vacant_blocks(size, width)
    lows, highs = vacant_blocks(len(blocks), width), vacant_blocks(len(blocks), width)
    lists = aligned(2 * size * LISTED).view(np.float64).reshape(size, LISTED)
    limits, found = aligned(len(blocks) * WIDTH), aligned(WIDTH)
    lists[:], limits[:size], limits[size:] = math.inf, math.inf, -1
    search = _Search(points, order_by_leaves(points), blocks, lows, highs, lists, limits, found, count)
    rows, squares = np.empty((size, count), np.int32), np.empty((size, count), np.float32)
    gaps = np.empty((len(blocks), len(lows) * WIDTH), np.float32)
    _compare_blocks(search, gaps, np.empty(len(blocks), np.float32), rows, squares)
    return rows, squares


@kernel
def _compare_blocks(search: _Search, gaps: Singles, reaches: Singles, rows: Rows, squares: Singles) -> None:
    """Measure no pair twice. Near blocks meet first, so that few candidates are replaced."""
    _fill_blocks(search)
    _measure_gaps(search, gaps)
    for block in range(len(search.blocks)):
        for place in range(block * WIDTH + 1, min((block + 1) * WIDTH, len(search.order))):
            _compare(search, place, block, (1 << place % WIDTH) - 1)
        reaches[block] = _reach(search, block)
    for step in range(1, len(search.blocks)):
        for first in range(len(search.blocks) - step):
            second = first + step
            if gaps[first, second] <= max(reaches[first], reaches[second]):
                _compare_pair(search, first, second)
                reaches[first], reaches[second] = _reach(search, first), _reach(search, second)
    for place in range(len(search.order)):
        keys, row = search.lists[place], np.uint32(search.order[place])
        for rank in range(search.wanted):
            rows[row, rank], squares[row, rank] = (
                np.float64(keys[rank]).view(np.int64) & _ROW_BITS,
                keys[rank],
            )


@inner
def _fill_blocks(search: _Search) -> None:
    for place in range(len(search.order)):
        point = search.points[search.order[place]]
        for axis in range(len(point)):
            search.blocks[at(place, axis)] = point[axis]
    for block in range(len(search.blocks)):
        vacant = load(search.limits, block * WIDTH) <= 0
        for axis in range(search.blocks.shape[1]):
            values = load(search.blocks, (block * search.blocks.shape[1] + axis) * WIDTH)
            search.lows[at(block, axis)] = least(values)
            search.highs[at(block, axis)] = -least(only(~vacant, spread(0) - values))


@inner
def _measure_gaps(search: _Search, gaps: Singles) -> None:
    """The squared gap from each box to the later ones. As in `boxes`, rounding never makes one too wide."""
    width = search.blocks.shape[1]
    for block in range(len(gaps)):
        for others in range(block // WIDTH, len(search.lows)):
            squares = spread(0)
            for axis in range(width):
                start, own = (others * width + axis) * WIDTH, at(block, axis)
                above = load(search.lows, start) - search.highs[own]
                gap = greater(greater(above, spread(search.lows[own]) - load(search.highs, start)), 0)
                squares = squares + gap * gap
            store(gaps, block * gaps.shape[1] + others * WIDTH, squares)


@inline
def _reach(search: _Search, block: int) -> float:
    return float(-least(spread(0) - load(search.limits, block * WIDTH)))


@inline
def _reaching(search: _Search, block: int, box: int) -> int:
    """A bit for each point of a block that may have a neighbour in the box of another."""
    squares, width = spread(0), search.blocks.shape[1]
    for axis in range(width):
        values, own = load(search.blocks, (block * width + axis) * WIDTH), at(box, axis)
        gap = greater(greater(values - search.highs[own], spread(search.lows[own]) - values), 0)
        squares = squares + gap * gap
    return int(squares <= load(search.limits, block * WIDTH))


@inline
def _compare_pair(search: _Search, first: int, second: int) -> None:
    """Only the second block can have vacant places."""
    firsts, seconds = _reaching(search, first, second), _reaching(search, second, first)
    if count_lanes(firsts) + count_lanes(seconds) >= WIDTH:
        firsts, seconds = 0, load(search.limits, second * WIDTH) >= 0
    others = ~seconds & (load(search.limits, second * WIDTH) >= 0)
    while seconds:
        _compare(search, second * WIDTH + first_lane(seconds), first, _ALL_LANES)
        seconds &= seconds - 1
    while firsts:
        _compare(search, first * WIDTH + first_lane(firsts), second, others)
        firsts &= firsts - 1


@inline
def _compare(search: _Search, place: int, block: int, lanes: int) -> None:
    """Offer a point and these lanes of a block to each other."""
    limits, start, row = search.limits, block * WIDTH, search.order[np.uint64(place)]
    squares = block_squares(search.blocks, block, search.points[np.uint32(row)])
    near = lanes & (squares <= greater(load(limits, start), limits[np.uint64(place)]))
    if near:
        store(search.found, 0, squares)
    while near:
        lane = np.uint64(first_lane(near))
        near &= near - 1
        other = np.uint64(start) + lane
        bits = np.float64(search.found[lane] + _NOT_ZERO).view(np.int64)
        _offer(search, np.uint64(place), bits | search.order[other])
        _offer(search, other, bits | row)


@inline
def _offer(search: _Search, place: np.uint64, key: int) -> None:
    insert_sorted(search.lists, place, np.int64(key).view(np.float64))
    search.limits[place] = search.lists[place, np.uint64(search.wanted - 1)]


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
