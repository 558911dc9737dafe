"""When the next review is due."""

from edm_core.summary.summary import Summary

TICKS_PER_HALF_LIFE = 2
# A tick also comes once the points have grown by half, or have added half the model's weight.
FEWEST_TICK_POINTS, MATURE_TICK_POINTS = 16, (500, 2_000)


def set_pace(summary: Summary) -> None:
    status = summary.status
    points = int(status["points"])
    status["tick_interval"] = status["half_life"] / TICKS_PER_HALF_LIFE
    most = min(max(int(status["total"] / status["unit"]) // 2, MATURE_TICK_POINTS[0]), MATURE_TICK_POINTS[1])
    status["tick_points"] = points + min(max(points // 2, FEWEST_TICK_POINTS), max(most, summary.count))
