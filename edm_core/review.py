"""What happens at each tick: the method finds the clusters, and tracking tells what has changed."""

from edm_core.arrays import Ints, Record
from edm_core.methods.method import Method
from edm_core.results import Event
from edm_core.summary.half_life import next_half_life
from edm_core.summary.pace import set_pace
from edm_core.summary.radius import measure_variety
from edm_core.summary.summary import Summary
from edm_core.tracking.evolution import evolve


def set_threshold(summary: Summary, method: Method) -> None:
    status = summary.status
    beta, status["floor"], status["slack"] = method.threshold(summary)
    status["beta"] = method.parameters.beta or beta


def review(summary: Summary, method: Method, policy: Record, ids: Ints) -> tuple[Ints, list[Event]]:
    """Return the new table of ids, and the events."""
    status = summary.status
    if method.parameters.half_life is None:
        half_life = next_half_life(status, policy, summary.space.defaults.half_life_points)
        if half_life != status["half_life"]:
            summary.set_half_life(half_life)
    set_pace(status, method.fewest_tick_points)
    fresh = bool(status["points"] > policy["reviewed_points"])
    groups, size, finish = method.partition(summary, policy, ids, fresh)
    ids, policy["next_id"], events = evolve(summary, ids, int(policy["next_id"]), groups, size)
    if finish:
        finish(ids, events)
    summary.memory.close_review(ids, events, int(status["points"]))
    policy["reviewed_points"] = status["points"]
    if fresh and method.adapts_radius:
        policy["variety"] = measure_variety(summary.cells, status)
    return ids, events
