"""When the next review is due."""

from edm_core._numba.jit import kernel
from edm_core.arrays import Record

TICKS_PER_HALF_LIFE = 2
# A tick also comes once the points have grown by half, or have added half the model's weight.
MATURE_TICK_POINTS = (500, 2_000)


@kernel
def set_pace(status: Record, fewest: int) -> None:
    """`fewest` is the least number of points from one tick to the next, unless time brings one sooner."""
    points = status["points"]
    status["tick_interval"] = status["half_life"] / TICKS_PER_HALF_LIFE
    most = min(
        max(int(min(status["total"] / status["unit"], 1e9)) // 2, MATURE_TICK_POINTS[0]),
        MATURE_TICK_POINTS[1],
    )
    status["tick_points"] = points + min(max(points // 2, fewest), max(most, status["count"]))
