"""What a model remembers between reviews, apart from its cells."""

import math

import numpy as np

from edm_core.arrays import Record
from edm_core.state import require

# A scalar declared here is saved and restored with the model. Times and distances are as in `cells.STATUS`.
POLICY = np.dtype(
    [
        ("next_id", "i8"),
        ("alpha", "f8"),
        ("reviewed_points", "i8"),  # the number of points at the last review
        ("reviewed_outliers", "i8"),  # and the status's count of outliers
        # The surveys of the sample.
        ("surveyed_points", "i8"),  # the number of points at the last one,
        ("changed_points", "i8"),  # when the stream last changed,
        ("sampled_points", "i8"),  # and when the sample last began to fill
        ("debt", "f8"),  # the work of past surveys, in points of the stream that are yet to come
        ("overdue", "i8"),  # 1 while one is wanted that the debt forbids
        ("settling", "i8"),  # 1 from a survey that found the stream steady until the sample falls dormant
        ("capacity", "i8"),  # how many points the sample should hold
        ("slowest_gap", "f8"),  # the mean time between two points of the rarest cluster
        # Signs of a useless result. The first three decay as points come.
        ("outlier_share", "f8"),
        ("splits", "f8"),
        ("merges", "f8"),
        ("hidden", "i8"),  # a `diagnosis.Hidden`
        ("variety", "f8"),  # of the cells at the last review
        # The last measurement of the radius.
        ("measured_points", "i8"),
        ("measured_variety", "f8"),
        ("measured_weight", "f8"),
        ("sampling", "i8"),  # 1 while points are gathered for the next one
        # The window over which the rate is measured, and the last long pause.
        ("rate_points", "i8"),
        ("rate_time", "f8"),
        ("pause", "f8"),
        ("pause_time", "f8"),
        ("pause_points", "i8"),
        ("rhythm", "f8"),  # the length of a pause that keeps coming back
    ]
)


def new_policy(first_id: int) -> Record:
    policy = np.zeros(1, POLICY)[0]
    policy["next_id"], policy["alpha"] = first_id, math.nan
    return policy


def check_policy(policy: Record) -> None:
    next_id, alpha, *others = policy.item()
    require(0 <= next_id < 2**62 + 2**61, "the next id is impossible")
    require(math.isnan(alpha) or 0 < alpha < 1, "alpha is impossible")
    require(all(0 <= value < 1e150 for value in others), "what it has measured is impossible")
