"""Whether a few features of very uneven spread share a unit all the same, as on a narrow strip of a map.

No one feature shows that. But clusters that are round in the input's units bring neighbours closer there.
"""

import math

import numpy as np

from edm_core.arrays import Floats
from edm_core.elementary import log
from edm_core.spaces.vectors.euclidean import stretched
from edm_core.spaces.vectors.neighbours import nearest_neighbours
from edm_core.summary.spreads import grid_steps

MOST_FEATURES = 3
FEWEST_POINTS, MOST_POINTS = 1_500, 2_500
NEIGHBOURS = 4
CLOSER = 0.045  # in the mean log distance; chance gives about 0.01


def is_map(points: Floats, units: Floats) -> bool:
    """Whether neighbours are closer in the input's units than in these, at equal volume.

    This compares two estimates of entropy, as by Kozachenko and Leonenko.
    """
    if len(points) < FEWEST_POINTS:
        return False
    points = points[-MOST_POINTS:] - points[-1]
    # Rounded values are spread over their step, or the rows of a grid would pass for clusters.
    points += grid_steps(points) * np.random.RandomState(0).random_sample(points.shape)
    even = np.full(len(units), math.exp(log(units).mean()))
    return _log_spacing(points, even) < _log_spacing(points, units) - CLOSER


def _log_spacing(points: Floats, units: Floats) -> float:
    squares = nearest_neighbours(stretched(points, 1 / units), NEIGHBOURS)[1]
    return float(log(squares + 1e-30).mean()) / 2
