"""The start of a model: what its first points tell about the radius and the half-life."""

from edm_core.arrays import Floats, Record
from edm_core.parameters import Parameters
from edm_core.spaces.space import Batch, Space
from edm_core.summary.half_life import first_half_life
from edm_core.summary.scale import measure_scale
from edm_core.summary.spreads import UNMEASURED
from edm_core.summary.summary import Summary
from edm_core.summary.units import first_units

FEWEST_POINTS = 10


def start_summary(
    space: Space, parameters: Parameters, policy: Record, batch: Batch, times: Floats, adapts_radius: bool
) -> Summary:
    """An empty summary that suits these points."""
    units, spreads = first_units(parameters, batch)
    space.calibrate(batch, units)
    half_life = parameters.numeric_half_life or first_half_life(times, space.defaults.half_life_points)
    summary = Summary.start(space, parameters, times[0], half_life)
    if parameters.metric == "euclidean":
        summary.spreads = spreads or UNMEASURED
    status = summary.status
    if given := parameters.radius or space.defaults.radius:
        status["radius"] = space.from_user(given)
    elif adapts_radius:
        status["radius"] = measure_scale(space, batch, len(batch)).radius
    policy["measured_points"] = policy["measured_weight"] = policy["rate_points"] = len(batch)
    policy["rate_time"] = times.max() - times[0]
    return summary
