"""The start of a model: what its first points tell about the radius and the half-life."""

from edm_core.arrays import Floats, Record
from edm_core.parameters import Parameters
from edm_core.spaces.space import Batch, Space
from edm_core.summary.half_life import first_half_life
from edm_core.summary.pace import set_pace
from edm_core.summary.scale import measure_scale
from edm_core.summary.summary import Summary

FEWEST_POINTS = 10
ENOUGH_SPREAD = 2.3  # to hide the grain of the cells


def start_summary(
    space: Space, parameters: Parameters, policy: Record, batch: Batch, times: Floats, coarseness: int | None
) -> Summary:
    """An empty summary that suits these points. With no `coarseness`, no radius is learned."""
    space.calibrate(batch)
    half_life = parameters.numeric_half_life or first_half_life(times, space.defaults.half_life_points)
    summary = Summary.start(space, parameters, times[0], half_life)
    status = summary.status
    if given := parameters.radius or space.defaults.radius:
        status["radius"] = space.from_user(given)
    if coarseness and space.defaults.radius is None:
        scale = measure_scale(space, batch, len(batch), coarseness)
        status["radius"] = status["radius"] or scale.radius
        # Cells that are coarser than the data need hold enough points with less smoothing.
        spread = max(scale.spread * scale.radius / status["radius"], ENOUGH_SPREAD)
        policy["spread"], policy["population"] = min(scale.spread, spread), scale.population
    policy["measured_points"] = policy["measured_weight"] = policy["rate_points"] = len(batch)
    policy["rate_time"] = times.max() - times[0]
    set_pace(summary)
    return summary
