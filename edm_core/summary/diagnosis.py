"""Signs that a setting does not suit the stream."""

from edm_core.arrays import NONE
from edm_core.parameters import Parameters
from edm_core.summary.summary import Summary

FEWEST_TO_JUDGE = 100  # points learned
LEAST_USEFUL_WEIGHT = 20
NEARLY_NOTHING, NEARLY_ALL = 0.05, 0.9


def diagnose(summary: Summary, parameters: Parameters) -> list[str]:
    """What looks wrong, each with the setting to change."""
    status, found = summary.status, []
    if evicted := status["evicted"]:
        found.append(
            f"{evicted} light cells were dropped to stay within max_cells; raise radius or max_cells"
        )
    silent = status["clock"] - status["latest"] > status["half_life"]
    if silent or not summary.count or status["points"] < FEWEST_TO_JUDGE:
        return found

    weights, total = summary.cells.weight[: summary.count], status["total"]
    clustered = weights[summary.cells.cluster[: summary.count] != NONE].sum()
    if total < LEAST_USEFUL_WEIGHT * status["unit"]:
        if not clustered:
            found.append("points fade before any cell grows dense enough for a cluster; raise half_life")
    elif clustered < NEARLY_NOTHING * total:
        remedy = "raise radius or lower beta" if parameters.beta else "raise radius"
        found.append(f"hardly any cell grows dense enough for a cluster; {remedy}")
    elif weights.max() > NEARLY_ALL * total:
        remedy = "lower radius" if parameters.radius else "unless they are all alike, set a smaller radius"
        found.append(f"one cell takes nearly all the points; {remedy}")
    return found
