"""The cells as a landscape: a smoothed density at each seed, and the links between neighbours.

A height is the square root of a count of points, so chance moves all heights about equally.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from edm_core._numba.jit import inline, inner
from edm_core.arrays import NONE, Array, Record, Rows, Singles
from edm_core.spaces.space import Seeds, close_cells, seed_squares
from edm_core.summary.cells import Cells

LINKS_PER_CELL = 32
WIDE = 2.1  # the second kernel's extent, as a power of the spread
LINK_POWER, LINK_BANDWIDTHS = 1.4, 1.5  # links are no longer than either
SHORTEST_LINK = 1.35  # in radii; seeds are a radius apart, even where the bandwidth is hardly more
FLAT_TOP = 0.6  # within this many radii a neighbour counts in full
BASE_COUNT = 1.85  # added to every count, since the difference between very few points means nothing
TRUST = 0.35  # how far a height may be drawn towards the usual one
HEAVIEST = 1e20  # keeps sums finite in float32

Real: TypeAlias = float | np.float32

SPOT = np.dtype(
    [
        ("mass", "f4"),  # the cell's weight in points; 0 if it is abandoned
        ("usual", "f4"),  # what it weighs on average
        ("height", "f4"),
        ("usual_height", "f4"),
        ("wide_height", "f4"),  # under the wide kernel
        ("usual_wide_height", "f4"),
        ("uphill", "i4"),  # leads towards the summit of its hill
        ("step", "f4"),  # the squared length of that step
        # Of a summit's whole hill:
        ("crest", "f4"),  # the greatest wide height
        ("bulk", "f4"),  # the mass
        ("named", "i4"),  # 1 if the top of a cluster of the last survey is on it
        ("group", "i4"),
    ]
)
LINK = np.dtype([("level", "f4"), ("square", "f4"), ("first", "i4"), ("second", "i4")])


class Terrain(NamedTuple):
    spots: Array  # one a cell
    links: Array
    near: Rows  # scratch, one a cell
    squares: Singles  # the summary's scratch
    others: Singles  # a second one
    radius: float
    bandwidth: float


@inline
def power_square(land: Terrain, power: float) -> float:
    """The square of a distance that is 1 radius at power 0, and 1 bandwidth at power 1."""
    return float((land.radius * (land.bandwidth / land.radius) ** power) ** 2)


@inline
def _slope(land: Terrain, limit: Real) -> float:
    return 1 / max(float(limit) - (FLAT_TOP * land.radius) ** 2, 1e-30)


@inline
def _height(now: float, usual: float) -> float:
    """The usual height is the less noisy. It is believed as far as the present one does not contradict it."""
    root = math.sqrt(now + BASE_COUNT)
    return float(min(max(math.sqrt(usual + BASE_COUNT), root - TRUST), root + TRUST))


@inline
def _spread(source: Record, target: Record, share: Real, wide_share: Real) -> None:
    target["height"] += share * source["mass"]
    target["usual_height"] += share * source["usual"]
    target["wide_height"] += wide_share * source["mass"]
    target["usual_wide_height"] += wide_share * source["usual"]


@inner
def survey(cells: Cells, status: Record, seeds: Seeds, land: Terrain) -> tuple[int, float]:
    """Fill the zeroed spots with heights, and link the cells that are neighbours.

    Return the number of links, and the unrest: the mean squared gap between present and usual wide heights.
    """
    narrow, wide = np.float32(power_square(land, 1.0)), np.float32(power_square(land, WIDE))
    slope, wide_slope = np.float32(_slope(land, narrow)), np.float32(_slope(land, wide))
    longest = min(power_square(land, LINK_POWER), (land.bandwidth * LINK_BANDWIDTHS) ** 2)
    longest = max(longest, (SHORTEST_LINK * land.radius) ** 2)
    sought, zero, one = max(longest, power_square(land, WIDE)), np.float32(0), np.float32(1)
    spots, links = land.spots, 0
    for cell in range(len(spots)):
        spot = spots[cell]
        spot["uphill"], spot["group"] = cell, NONE
        if cells.usual[cell] == 0:
            continue
        spot["mass"] = min(cells.weight[cell] / status["unit"], HEAVIEST)
        spot["usual"] = min(cells.usual[cell] * status["total"] / status["unit"], HEAVIEST)
        _spread(spot, spot, one, one)
        for place in range(close_cells(seeds, cell, cell, sought, land.squares, land.near)):
            other = np.uint32(land.near[place])
            square = land.squares[other]
            share = max(zero, min((narrow - square) * slope, one))
            wide_share = max(zero, min((wide - square) * wide_slope, one))
            _spread(spot, spots[other], share, wide_share)
            _spread(spots[other], spot, share, wide_share)
            link = land.links[np.uint64(links)]
            link["first"], link["second"], link["square"] = cell, other, square
            links += (square < longest) & (links < cell * LINKS_PER_CELL) & (cells.usual[other] > 0)
    unrest = weight = 1e-9
    for cell in range(len(spots)):
        spot = spots[cell]
        now, usual = spot["wide_height"], spot["usual_wide_height"]
        change = math.sqrt(now + BASE_COUNT) - math.sqrt(usual + BASE_COUNT)
        unrest, weight = unrest + spot["mass"] * change**2, weight + spot["mass"]
        spot["height"] = _height(spot["height"], spot["usual_height"])
        spot["wide_height"] = _height(now, usual)
    return links, unrest / weight


@inner
def height_between(seeds: Seeds, land: Terrain, link: Record) -> float:
    """The height half way along a link, which shows a gap that is too narrow to hold a seed."""
    count, narrow = len(land.spots), land.bandwidth**2
    # In many dimensions the midpoint is near to everything, though no point lies there, so less is taken off.
    inset = link["square"] / 4 * min(1.0, land.bandwidth / land.radius - 1)
    seed_squares(seeds, count, link["second"], land.others)
    limit = min((land.bandwidth + math.sqrt(link["square"]) / 2) ** 2, 2 * (narrow + inset))
    now = usual = 0.0
    slope = _slope(land, narrow)
    for place in range(close_cells(seeds, count, link["first"], limit, land.squares, land.near)):
        cell = land.near[place]
        square = (land.squares[cell] + land.others[cell]) / 2 - inset
        share = max(0.0, min((narrow - square) * slope, 1.0))
        now += share * land.spots[cell]["mass"]
        usual += share * land.spots[cell]["usual"]
    return _height(now, usual)
