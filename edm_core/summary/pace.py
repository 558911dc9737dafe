"""When the next review is due, and how much of the stream has passed since the last."""

import math

from edm_core._numba.jit import inner, kernel
from edm_core.arrays import Record
from edm_core.summary.cells import Cells
from edm_core.summary.summary import Summary

TICKS_PER_HALF_LIFE = 2
# A tick also comes once the points have grown by half, or have added half the model's weight.
FEWEST_TICK_POINTS, MATURE_TICK_POINTS = 16, (500, 2_000)
FEW_POINTS = 50  # so that the first points after a silence are no turnover


@inner
def measure_turnover(status: Record, policy: Record) -> float:
    """The half-lives since the last survey, less any silence: that is no evidence against one cell."""
    arrived = status["points"] - policy["surveyed_points"]
    elapsed = (status["now"] - policy["surveyed_time"]) / status["half_life"]
    turnover: float = min(elapsed, arrived / (status["total"] / status["unit"] * math.log(2) + FEW_POINTS))
    return turnover


def set_pace(summary: Summary) -> None:
    status = summary.status
    points = int(status["points"])
    status["tick_interval"] = status["half_life"] / TICKS_PER_HALF_LIFE
    most = min(max(int(status["total"] / status["unit"]) // 2, MATURE_TICK_POINTS[0]), MATURE_TICK_POINTS[1])
    status["tick_points"] = points + min(max(points // 2, FEWEST_TICK_POINTS), max(most, summary.count))


@kernel
def close_survey(cells: Cells, status: Record, policy: Record) -> None:
    entropy = 0.0
    for cell in range(status["count"]):
        cells.share[cell] = share = min(cells.weight[cell] / max(status["total"], 1e-300), 1.0)
        if share > 0:
            entropy -= share * math.log(share)
    policy["variety"] = math.exp(entropy)
    policy["bandwidth"] *= 2.0 ** -measure_turnover(status, policy)
    policy["surveyed_points"], policy["surveyed_time"] = status["points"], status["now"]
