"""The passing of time: decay, the return of cells to the reservoir, and recycling (sections 4.3, 4.4)."""

import math

from edm_core._numba.jit import inline, inner, kernel
from edm_core.arrays import NONE, Mask, Record, Rows
from edm_core.summary.cells import EVICTED, INACTIVE, Cells, is_active, threshold

# Stored weights are scaled back when a new point would weigh 2 to this power.
RESCALE_AT = 64.0


@inline
def exponent_at(status: Record, time: float) -> float:
    """A point of this time has a stored weight of 2 to this power."""
    exponent: float = status["phase"] + (time - status["epoch"]) / status["half_life"]
    return exponent


@inner
def _rescale(cells: Cells, status: Record, exponent: float) -> None:
    # A power of two changes no digit of a weight, so the order of the cells stays as it is.
    halvings = math.floor(min(exponent, 2000.0))
    factor = 2.0 ** -float(halvings)
    for cell in range(status["count"]):
        cells.weight[cell] *= factor
    status["total"] *= factor
    status["epoch"] = status["now"]
    status["phase"] = exponent - halvings if exponent < 2000.0 else 0.0


@inline
def move_to(cells: Cells, status: Record, time: float) -> None:
    if time > status["now"]:
        status["now"] = time
        status["clock"] = max(status["clock"], time)
        if exponent_at(status, time) > RESCALE_AT:
            _rescale(cells, status, exponent_at(status, time))
        status["unit"] = 2.0 ** exponent_at(status, time)


@kernel
def fade(cells: Cells, status: Record, time: float, lightest: float) -> None:
    """Move to a tick, and send cells under `lightest` times the threshold back to the reservoir.

    A cell's descendants are lighter than it is and leave with it, so no other link changes.
    """
    move_to(cells, status, time)
    least = lightest * threshold(status)
    active = 0
    for cell in range(status["count"]):
        if cells.weight[cell] < least:
            cells.delta[cell] = INACTIVE
            cells.parent[cell] = NONE
        active += is_active(cells, cell)
    status["active"] = active


@kernel
def plan_recycling(cells: Cells, status: Record, sampled: Mask, kept: Rows, moves: Rows) -> int:
    """List the cells that stay, point their links at the rows they will have, and return their number.

    An inactive cell goes once it has been silent for as long as the threshold takes to decay to one point,
    unless it labels a point of the sample, or one that was counted in its place.
    """
    patience = status["half_life"] * math.log2(max(threshold(status) / status["unit"], 2.0))
    count = 0
    for cell in range(status["count"]):
        silent = status["now"] - cells.seen[cell] >= patience
        moves[cell] = NONE
        counted = sampled[cell] or cells.recent[cell] > 0 or cells.usual[cell] > 0
        needed = cells.cluster[cell] != NONE or (counted and cells.label[cell] != NONE)
        if is_active(cells, cell) or (needed and cells.seen[cell] != EVICTED) or not silent:
            kept[count], moves[cell] = cell, count
            count += 1
    if count < status["count"]:
        for cell in range(status["count"]):
            if cells.parent[cell] != NONE:
                cells.parent[cell] = moves[cells.parent[cell]]
    return count
