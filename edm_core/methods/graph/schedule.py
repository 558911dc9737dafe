"""When the sample is surveyed: soon while the stream changes, and ever more rarely while it does not."""

import math

from edm_core.arrays import Record
from edm_core.summary.cells import STRAYS_FOR_A_TICK

SHORTEST_WAIT = 250  # points
RENEWED_SHARE = 0.25  # of the sample, unless outliers are many
# The wait is half of the points since the last change. In capacities, it grows faster past this, up to that.
SETTLED, LONGEST_WAIT = 6, 20
# A point of the stream pays for surveying this many points, and this many capacities may be owed.
PAY, CREDIT = 3.0, 4.0
# Outliers bring a survey once they exceed this many times their usual share, plus this share.
STRAY_FACTOR, STRAY_BASE = 2.0, 0.001
MOST_ALLOWED = 0.5


def is_due(status: Record, policy: Record, size: int) -> bool:
    """Whether to survey a sample of this size now. If not, see to it that a tick comes in time."""
    surveyed, capacity = int(policy["surveyed_points"]), int(policy["capacity"])
    calm = surveyed - int(policy["changed_points"])
    renewed = RENEWED_SHARE * size if status["stray_allowance"] < MOST_ALLOWED else 0
    wait = max(calm / 2, 2 * calm - SETTLED * capacity, renewed, SHORTEST_WAIT)
    wait = min(wait, LONGEST_WAIT * capacity)
    policy["overdue"] |= status["strays"] >= STRAYS_FOR_A_TICK
    due = surveyed + max(0 if policy["overdue"] else wait, policy["debt"] - CREDIT * capacity / PAY, 1)
    if status["points"] >= due:
        return True
    status["tick_points"] = min(int(status["tick_points"]), math.ceil(due))
    if policy["overdue"]:
        status["stray_allowance"] = 1.0
    return False


def close_survey(status: Record, policy: Record, size: int, explained: float) -> None:
    """Book a survey of `size` points, in which new clusters have explained this many outliers."""
    arrived = max(int(status["points"]) - int(policy["surveyed_points"]), 1)
    policy["debt"] = max(policy["debt"] - arrived, 0.0) + size / PAY
    strays = 0.0
    if policy["surveyed_points"]:
        strays = max(status["outliers"] - explained, 0) / arrived
        if explained or (policy["overdue"] and arrived < policy["capacity"]):
            policy["changed_points"] = status["points"]
    status["stray_allowance"] = min(STRAY_FACTOR * strays + STRAY_BASE, MOST_ALLOWED)
    status["strays"] = status["outliers"] = policy["overdue"] = 0
    policy["surveyed_points"] = status["points"]
    is_due(status, policy, size)
