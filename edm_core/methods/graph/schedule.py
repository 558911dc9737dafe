"""When the sample is surveyed: soon while the stream changes, and ever more rarely while it does not.

Surveys are most of a changing stream's cost, but a tenth as many can lose a quarter of its ARI.
"""

import math

from edm_core.arrays import Record
from edm_core.summary.cells import STRAYS_FOR_A_TICK

SHORTEST_WAIT = 250  # points
RENEWED_SHARE = 0.25  # of the sample, unless outliers are many
# The wait is a share of the points since the last change, or a multiple of them while the sample is dormant.
WAIT, DORMANT_WAIT = 0.5, 3
STEADY, LONGEST_WAIT = 2.0, 20  # in capacities: the points with no change before dormancy, and the wait
# A point of the stream pays for surveying this many points, and this many capacities may be owed.
PAY, CREDIT = 3.0, 4.0
# Outliers bring a survey once they exceed this many times their usual share, plus this share.
STRAY_FACTOR, STRAY_BASE = 2.0, 0.001
MOST_ALLOWED = 0.5


def _calm(policy: Record) -> int:
    return int(policy["surveyed_points"]) - int(policy["changed_points"])


def is_steady(status: Record, policy: Record) -> bool:
    return bool(_calm(policy) >= STEADY * policy["capacity"] and status["stray_allowance"] < MOST_ALLOWED)


def must_wake(status: Record, policy: Record) -> bool:
    """Whether a dormant sample is needed, for unusual outliers or for the next survey."""
    capacity = int(policy["capacity"])
    wait = min(DORMANT_WAIT * _calm(policy), LONGEST_WAIT * capacity) - capacity
    return bool(status["strays"] >= STRAYS_FOR_A_TICK or status["points"] >= policy["surveyed_points"] + wait)


def is_due(status: Record, policy: Record, size: int) -> bool:
    """Whether to survey a sample of this size now. If not, see to it that a tick comes in time."""
    surveyed, capacity, calm = int(policy["surveyed_points"]), int(policy["capacity"]), _calm(policy)
    renewed = RENEWED_SHARE * size if status["stray_allowance"] < MOST_ALLOWED else 0
    wait = min(max(WAIT * calm, renewed, SHORTEST_WAIT), LONGEST_WAIT * capacity)
    if policy["settling"]:
        wait = LONGEST_WAIT * capacity
    elif policy["sampled_points"] > surveyed and calm >= 0:
        wait = int(policy["sampled_points"]) + capacity - surveyed
    if status["strays"] >= STRAYS_FOR_A_TICK:
        policy["overdue"] = 1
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
        alarming = min(arrived, status["points"] - policy["sampled_points"]) < policy["capacity"]
        if explained or (policy["overdue"] and alarming):
            policy["changed_points"] = status["points"]
    status["stray_allowance"] = min(STRAY_FACTOR * strays + STRAY_BASE, MOST_ALLOWED)
    status["strays"] = status["outliers"] = policy["overdue"] = policy["settling"] = 0
    policy["surveyed_points"] = status["points"]
