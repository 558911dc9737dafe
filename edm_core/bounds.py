"""The check of a stored array's values. NumPy's own reductions take ten times as long on a few."""

from edm_core._numba.jit import kernel
from edm_core.arrays import Floats


@kernel
def all_within(values: Floats, least: float, beyond: float) -> bool:
    """Whether each value is at least the one and under the other. NaN is not."""
    sound = True
    for place in range(len(values)):
        sound &= (least <= values[place]) & (values[place] < beyond)
    return sound
