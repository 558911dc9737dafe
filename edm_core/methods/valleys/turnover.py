"""What the stream says about each cell: its usual share of the points, and whether they have stopped."""

import math

from edm_core._numba.jit import inner
from edm_core.arrays import NONE, Floats, Record, Singles
from edm_core.spaces.space import Seeds
from edm_core.summary.cells import EVICTED, INACTIVE, Cells, is_active
from edm_core.summary.pace import measure_turnover
from edm_core.summary.summary import Summary
from edm_core.summary.tree import find_parent

MEMORY = 12  # the usual shares rest on at most this many times the present weight
# A cell is abandoned after this many half-lives in which it should have had this many points, and had none.
IDLE, MISSED = 0.9, 7.0
FORGOTTEN = 0.6  # an idle cell whose usual weight is under this is not worth keeping
STOPPED = 0.75  # a cluster has stopped when this share of its weight is idle


@inner
def mark_abandoned(cells: Cells, status: Record, policy: Record, losses: Floats) -> None:
    """Update each cell's usual share. It becomes 0 for a cell that the stream has left.

    `losses` is scratch, one a cluster.
    """
    turnover, weight = measure_turnover(status, policy), status["total"] / status["unit"]
    arrived = status["points"] - policy["surveyed_points"]
    policy["steady_points"] = min(policy["steady_points"] + arrived, MEMORY * weight)
    pull = 2 * arrived / max(policy["steady_points"], 2 * arrived)
    for cluster in range(len(losses)):
        losses[cluster] = 0
    for cell in range(status["count"]):
        idle = cells.idle[cell] + turnover if cells.seen[cell] < policy["surveyed_time"] else 0.0
        share = min(cells.weight[cell] / max(status["total"], 1e-300), 1.0)
        usual = cells.usual[cell] + pull * (share - cells.usual[cell])
        missed = idle * max(usual, share * 2 ** min(idle, 8.0)) * weight * math.log(2)
        abandoned = idle > IDLE and missed > MISSED
        if cells.cluster[cell] != NONE:
            losses[cells.cluster[cell]] += share * ((idle > IDLE) - STOPPED)
        if abandoned or (idle > IDLE and usual * weight < FORGOTTEN):
            usual = 0.0
        cells.idle[cell], cells.usual[cell] = idle, usual
    # Stray points must not keep alive the last cells of a cluster that has stopped.
    for cell in range(status["count"]):
        dwindles = cells.weight[cell] < cells.usual[cell] * status["total"]
        if cells.cluster[cell] != NONE and losses[cells.cluster[cell]] > 0 and dwindles:
            cells.usual[cell] = 0


@inner
def erase_abandoned(cells: Cells, status: Record, seeds: Seeds, squares: Singles) -> None:
    """Have the abandoned cells recycled, so that a stray point cannot bring their weight back."""
    count = status["count"]
    for cell in range(count):
        if cells.usual[cell] == 0:
            status["active"] -= is_active(cells, cell)
            cells.delta[cell], cells.parent[cell], cells.seen[cell] = INACTIVE, NONE, EVICTED
    for cell in range(count):
        if cells.parent[cell] != NONE and not is_active(cells, cells.parent[cell]):
            find_parent(cells, seeds, count, cell, squares)


def reset_usual_shares(summary: Summary, wanted: bool) -> None:
    """Start the usual shares from the present ones, or clear them, since they keep cells from recycling."""
    summary.cells.usual[: summary.count] = 0
    if wanted and (total := summary.status["total"]):
        summary.cells.usual[: summary.count] = (summary.cells.weight[: summary.count] / total).clip(0, 1)
