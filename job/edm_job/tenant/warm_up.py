"""When a new tenant's points stop waiting and its model starts."""

import math

import numpy as np
from numpy.typing import NDArray

from edm_job.tenant.plan import Rules

_WIDTH_VOTES = 10  # so that one bad first record does not set the tenant's number of features
_TYPICAL_GAPS = 20
_LEAST_PATIENCE = 10_000
_PATIENCE_WITH_NO_RATE = 2 * 86_400_000  # points of one instant may be the first of daily batches
_HALF_LIVES_OF_PATIENCE = 4


def warm_up_end(times: NDArray[np.int64], primer_times: NDArray[np.int64], rules: Rules) -> int:
    """The time at which waiting ends if no other point comes before it. It depends on the times alone.

    It ends with enough points, at the timeout, or once the tenant has been silent for as long as it had been
    talking. `times` are those of the waiting points; the primer's were answered, being too few to learn from.
    """
    needed = max(1, max(rules.parameters.warm_up_points, _WIDTH_VOTES) - len(primer_times))
    times = times[:needed]
    counts = np.arange(1, len(times) + 1)
    first = min(times[0], primer_times[0]) if len(primer_times) else times[0]
    mean_gaps = (times - first) / np.maximum(counts + len(primer_times) - 1, 1)
    patience = np.where(counts < _TYPICAL_GAPS, _TYPICAL_GAPS * mean_gaps, times - times[0])
    patience = np.where(times == first, _PATIENCE_WITH_NO_RATE, np.maximum(patience, _LEAST_PATIENCE))
    if rules.parameters.numeric_half_life:
        patience = np.minimum(patience, _HALF_LIVES_OF_PATIENCE * rules.parameters.numeric_half_life)
    deadlines = times + np.ceil(patience).astype(np.int64)
    if len(times) == needed:
        deadlines[-1] = times[-1]
    missed = np.flatnonzero(deadlines[:-1] < times[1:])
    end = int(deadlines[missed[0] if len(missed) else -1])
    return min(end, int(times[0]) + math.ceil(rules.warm_up_timeout)) if rules.warm_up_timeout else end
