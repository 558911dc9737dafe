"""What a model remembers between reviews, apart from its cells."""

import math

import numpy as np

from edm_core.arrays import Record
from edm_core.state import require

PLANE_SPREAD = 2.5  # serves until one is measured

# A scalar declared here is saved and restored with the model. Times and distances are as in `cells.STATUS`.
POLICY = np.dtype(
    [
        ("next_id", "i8"),
        ("alpha", "f8"),
        # The last survey of the density mountains.
        ("surveyed_points", "i8"),
        ("surveyed_time", "f8"),
        ("bandwidth", "f8"),  # how far a cell's weight is spread
        ("spread", "f8"),  # the same in radii, once the cells of a larger radius have faded
        ("steady_points", "f8"),  # how many points the usual shares rest on
        ("young_id", "i8"),  # clusters from this id on were born in it
        ("variety", "f8"),  # the number of equal cells that would share the weight as evenly
        # The last measurement of the radius.
        ("measured_points", "i8"),
        ("measured_variety", "f8"),
        ("measured_weight", "f8"),
        ("population", "f8"),  # how many distinct points the stream draws from, going by its repeats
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
    policy["spread"], policy["population"] = PLANE_SPREAD, 1e9
    return policy


def check_policy(policy: Record) -> None:
    next_id, alpha, *others = policy.item()
    require(0 <= next_id < 2**62 + 2**61, "the next id is impossible")
    require(math.isnan(alpha) or 0 < alpha < 1, "alpha is impossible")
    require(all(0 <= value < 1e150 for value in others), "what it has measured is impossible")
