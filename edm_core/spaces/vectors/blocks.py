"""Coordinates in blocks, shaped (blocks, dimensions, WIDTH), so that a scan reads memory straight through.

Every route to a squared distance adds the same float32 terms in the same order, and so gives the same bits.
"""

import math

import numpy as np

from edm_core._numba.jit import inline
from edm_core._numba.lanes import WIDTH, Lanes, aligned, least, lesser, load, spread, store
from edm_core.arrays import Singles

VACANT = math.inf  # every coordinate of a place with no seed, which is then never the nearest


def vacant_blocks(places: int, dimensions: int) -> Singles:
    count = -(-places // WIDTH)
    blocks = aligned(count * dimensions * WIDTH)
    blocks.fill(VACANT)
    return blocks.reshape(count, dimensions, WIDTH)


@inline
def at(place: int, axis: int) -> tuple[np.uint64, np.uint64, np.uint64]:
    """The index of one coordinate. Unsigned, so that numba does not test it for being negative."""
    return np.uint64(place // WIDTH), np.uint64(axis), np.uint64(place % WIDTH)


@inline
def read(blocks: Singles, place: int, probe: Singles) -> None:
    for axis in range(len(probe)):
        probe[axis] = blocks[at(place, axis)]


@inline
def write(blocks: Singles, place: int, probe: Singles) -> None:
    for axis in range(len(probe)):
        blocks[at(place, axis)] = probe[axis]


@inline
def square_between(blocks: Singles, place: int, other: int) -> np.float32:
    square = np.float32(0)
    for axis in range(blocks.shape[1]):
        gap = blocks[at(other, axis)] - blocks[at(place, axis)]
        square += gap * gap
    return square


@inline
def block_squares(blocks: Singles, block: int, probe: Singles) -> Lanes:
    squares = spread(0)
    for axis in range(len(probe)):
        gaps = load(blocks, (block * len(probe) + axis) * WIDTH) - probe[axis]
        squares = squares + gaps * gaps
    return squares


@inline
def scan(blocks: Singles, count: int, probe: Singles, squares: Singles) -> float:
    """Measure the first `count` places, rounded up to whole blocks, and return the least square."""
    smallest = spread(math.inf)
    for block in range((count + WIDTH - 1) // WIDTH):
        found = block_squares(blocks, block, probe)
        store(squares, block * WIDTH, found)
        smallest = lesser(found, smallest)
    return float(least(smallest))
