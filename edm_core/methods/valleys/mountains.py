"""Clusters as mountains of smoothed density, parted wherever a valley is deeper than chance.

Cells first climb to the summit of their hill. Hills are then joined across their passes, highest first.
"""

import numpy as np

from edm_core._numba.jit import compiled, inline, inner, kernel
from edm_core.arrays import NONE, Array, Record, Rows, Singles
from edm_core.methods.valleys.terrain import (
    BASE_COUNT,
    LINK,
    LINKS_PER_CELL,
    SPOT,
    Terrain,
    height_between,
    power_square,
    survey,
)
from edm_core.methods.valleys.turnover import erase_abandoned, mark_abandoned
from edm_core.methods.valleys.valleys import assess_noise, is_valley
from edm_core.spaces.space import Seeds, close_cells
from edm_core.summary.cells import EVICTED, Cells, is_active, outweighs

# Lengths in bandwidths: a step uphill is under the first, and a longer link than the second may span a gap.
STEP, MAY_SPAN_A_GAP = 1.1, 0.6
GAP_SPREAD = 1.4  # at a smaller spread, in many dimensions, no point lies half way along any link
SAG, SAG_FROM = 0.25, 0.7  # a link's level falls with its squared length in bandwidths
CORE = 0.0042  # a cell under this share of its mountain's greatest density is not a member
LEAST_MASS, LEAST_SHARE = 13.0, 0.0045  # of a new cluster; one that exists needs a third
# A foothill is under this many times the least mass, and near a mountain this many times its own.
SMALL, DWARFED, NEAR_POWER = 4.8, 8.0, 2.7
MEASURED = -1.0  # as a link's square: its level needs no closer look


@inline
def _summit(spots: Array, cell: int) -> int:
    while spots[cell]["uphill"] != cell:
        spots[cell]["uphill"] = spots[spots[cell]["uphill"]]["uphill"]
        cell = spots[cell]["uphill"]
    return cell


@inline
def _is_higher(spots: Array, cell: int, other: int) -> bool:
    return outweighs(spots[cell]["height"], cell, spots[other]["height"], other)


@inner
def _climb(land: Terrain, links: int, tops: Rows, clusters: Rows) -> None:
    """Gather the cells into hills, each cell following its nearest higher neighbour."""
    spots, narrow = land.spots, land.bandwidth**2
    for cell in range(len(spots)):
        spots[cell]["step"] = narrow * STEP**2
    for place in range(links):
        link = land.links[place]
        high, low = link["first"], link["second"]
        if _is_higher(spots, low, high):
            high, low = low, high
        link["level"] = spots[low]["height"] * (1 - SAG * max(link["square"] / narrow - SAG_FROM, 0.0))
        if link["square"] < spots[low]["step"]:
            spots[low]["uphill"], spots[low]["step"] = high, link["square"]
    for cluster in range(len(tops)):
        tops[cluster] = NONE
    for cell in range(len(spots)):
        spot, cluster = spots[cell], clusters[cell]
        spot["uphill"] = _summit(spots, cell)
        hill = spots[spot["uphill"]]
        hill["bulk"] += spot["mass"]
        hill["crest"] = max(hill["crest"], spot["wide_height"])
        if (
            cluster != NONE
            and spot["mass"]
            and (tops[cluster] == NONE or _is_higher(spots, cell, tops[cluster]))
        ):
            tops[cluster] = cell
    for top in tops:
        if top != NONE:
            spots[spots[top]["uphill"]]["named"] = 1


@inner
def _sink(heap: Rows, links: Array, size: int, place: int) -> None:
    """Restore a heap that has its highest link first."""
    link = heap[place]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and links[heap[child + 1]]["level"] > links[heap[child]]["level"]
        if links[heap[child]]["level"] <= links[link]["level"]:
            break
        heap[place], place = heap[child], child
    heap[place] = link


@inner
def _keep_passes(land: Terrain, heap: Rows, links: int) -> int:
    """Make a heap of those links that still lead from one hill to another, and return its size."""
    size = 0
    for place in range(links):
        link, heap[size] = land.links[heap[place]], heap[place]
        size += _summit(land.spots, link["first"]) != _summit(land.spots, link["second"])
    for place in range(size // 2 - 1, -1, -1):
        _sink(heap, land.links, size, place)
    return size


@inner
def _join_hills(seeds: Seeds, land: Terrain, links: int, heap: Rows, noise: float) -> None:
    for place in range(links):
        heap[place] = place
    spots, size, wasted = land.spots, _keep_passes(land, heap, links), 0
    gap = (MAY_SPAN_A_GAP * land.bandwidth) ** 2 if land.bandwidth > GAP_SPREAD * land.radius else np.inf
    while size:
        link = land.links[heap[0]]
        high, low = _summit(spots, link["first"]), _summit(spots, link["second"])
        wasted += high == low
        if wasted > size // 8 + 32:  # most links end up inside a hill, and a sweep drops them faster
            size, wasted = _keep_passes(land, heap, size), 0
            continue
        if _is_higher(spots, low, high):
            high, low = low, high
        if high != low and not is_valley(land, spots[high], spots[low], link, noise):
            if link["square"] > gap:
                link["level"] = min(link["level"], height_between(seeds, land, link))
                link["square"] = MEASURED
                _sink(heap, land.links, size, 0)
                continue
            spots[low]["uphill"] = high
            spots[high]["bulk"] += spots[low]["bulk"]
            spots[high]["crest"] = max(spots[high]["crest"], spots[low]["crest"])
            spots[high]["named"] |= spots[low]["named"]
        size -= 1
        heap[0] = heap[size]
        _sink(heap, land.links, size, 0)


@inner
def _is_foothill(seeds: Seeds, land: Terrain, top: int) -> bool:
    """Whether a small mountain is only a chance clump on the outskirts of a far larger one."""
    spots = land.spots
    limit = power_square(land, NEAR_POWER) * (1.0 if spots[top]["named"] else 1.5)
    for place in range(close_cells(seeds, len(spots), top, limit, land.squares, land.near)):
        if spots[_summit(spots, land.near[place])]["bulk"] > DWARFED * spots[top]["bulk"]:
            return True
    return False


@inner
def _number_mountains(cells: Cells, seeds: Seeds, land: Terrain, weight: float, groups: Rows) -> int:
    spots = land.spots
    for cell in range(len(spots)):
        spots[cell]["bulk"] = 0
    for cell in range(len(spots)):
        spot, top = spots[cell], _summit(spots, cell)
        groups[cell] = NONE
        dense = spot["wide_height"] ** 2 - BASE_COUNT >= CORE * spots[top]["crest"] ** 2
        if is_active(cells, cell) and spot["mass"] and dense:
            groups[cell] = top
            spots[top]["bulk"] += spot["mass"]
    least, count = max(min(LEAST_MASS, weight / 8), LEAST_SHARE * weight), 0
    for top in range(len(spots)):
        bulk = spots[top]["bulk"]
        if bulk > (least / 3 if spots[top]["named"] else least) and not (
            bulk < SMALL * least and _is_foothill(seeds, land, top)
        ):
            spots[top]["group"] = count
            count += 1
    for cell in range(len(spots)):
        if groups[cell] != NONE:
            groups[cell] = spots[groups[cell]]["group"]
    return count


@compiled
def find_mountains(
    cells: Cells, status: Record, policy: Record, seeds: Seeds, squares: Singles, clusters: int, groups: Rows
) -> int:
    """Give each cell the number of its mountain, or NONE, and return how many there are."""
    count, weight = len(groups), status["total"] / status["unit"]
    mark_abandoned(cells, status, policy, np.empty(clusters))
    radius = min(max(status["radius"], 1e-14), 1e14)  # so that squares fit in float32
    land = Terrain(
        np.zeros(count, SPOT),
        np.empty(count * LINKS_PER_CELL + 1, LINK),
        np.empty(count, np.int32),
        squares,
        np.empty(len(squares), np.float32),
        radius,
        radius * min(max(policy["bandwidth"] / status["radius"], 1.0), 100.0),
    )
    links, unrest = survey(cells, status, seeds, land)
    _climb(land, links, np.empty(clusters, np.int32), cells.cluster)
    noise = assess_noise(policy, weight, unrest)
    _join_hills(seeds, land, links, np.empty(links + 1, np.int32), noise)
    return _number_mountains(cells, seeds, land, weight, groups)


@kernel
def finish_survey(
    cells: Cells, status: Record, seeds: Seeds, squares: Singles, near: Rows, surveyed: bool
) -> None:
    """Erase the abandoned cells, and give other cells outside the clusters the label of a member nearby."""
    if surveyed:
        erase_abandoned(cells, status, seeds, squares)
    elif not status["active"]:  # the stream has fallen silent, and nothing is worth remembering
        for cell in range(status["count"]):
            cells.usual[cell] = 0
    for cell in range(status["count"]):
        if cells.cluster[cell] == NONE and cells.seen[cell] != EVICTED:
            least = status["reach"] ** 2
            for place in range(close_cells(seeds, status["count"], cell, least, squares, near)):
                other = near[place]
                if cells.cluster[other] != NONE and squares[other] < least:
                    least, cells.label[cell] = squares[other], cells.label[other]
