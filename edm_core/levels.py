"""The next level of clusters, finer or coarser than a model's own. The job's control records step by it."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from edm_core.learner import Learner
from edm_core.methods.graph.method import NeighbourGraph
from edm_core.methods.graph.trials import Trials
from edm_core.model import EDMStream
from edm_core.parameters import CUT_SETTINGS, RANGES
from edm_core.results import Events

# The granularities that are tried, each about a fifth above the last.
LADDER = [
    value
    for decade in (-3, -2, -1, 0)
    for digits in (10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82)
    if (value := float(f"{digits}e{decade}")) > RANGES["granularity"][0]
]
CLEAR_GAP = 1.3  # the least ratio of two links between which a tau lasts


class Level(NamedTuple):
    setting: str
    value: float


class NoLevel(NamedTuple):
    reason: str  # a sentence for a person


class NotYet(NamedTuple):
    points: int  # ask again after so many


def regroup(model: EDMStream) -> Events:
    """Show at once what new settings give, where the model can."""
    return model._stage.regroup() if isinstance(model._stage, Learner) else Events()


def next_level(model: EDMStream, is_finer: bool, earlier: int | None = None) -> Level | NoLevel | NotYet:
    """The nearest setting under which `regroup` gives more clusters, or fewer, that are likely to last.

    A granularity that brings back an `earlier` number of clusters is preferred, so that steps can be undone.
    The model is not changed, except that under NotYet its sample has begun to fill.
    """
    stage, count, parameters = model._stage, len(model.clusters), model.parameters
    if not count or not isinstance(stage, Learner):
        return NoLevel("the tenant has no clusters now, so there is no level to step from")
    if count == 1 and not is_finer:
        return NoLevel("there is no coarser level than one cluster")
    if isinstance(stage.method, NeighbourGraph) and not stage.summary.tracker:
        return _next_granularity(model, stage, stage.method, is_finer, earlier)
    if not model.cuts_at_tau:
        how = "stories grow text by text" if stage.summary.archive else "states are tracked point by point"
        return NoLevel(
            f"its {how}, so another level would show only as more come; {_advice(model, is_finer)}"
        )
    if parameters.tau:
        return _next_tau(model, is_finer)
    if stage.summary.lengths.new_peaks_hasten:
        return _next_templates(model, is_finer)
    level = Level("peaks", count + 1 if is_finer else count - 1)
    if _is_beyond(model, level, is_finer):
        return level
    return NoLevel(
        "there is no finer level: each cluster is a single cell; set a smaller radius to part them"
    )


def _count_at(model: EDMStream, level: Level) -> int:
    copy = EDMStream.from_bytes(model.to_bytes())
    changes: dict[str, Any] = dict.fromkeys(CUT_SETTINGS) | dict([level])
    copy.reconfigure(replace(model.parameters, **changes))
    regroup(copy)
    return len(copy.clusters)


def _is_beyond(model: EDMStream, level: Level, is_finer: bool) -> bool:
    """Whether the model would have more clusters at that level, or fewer but some."""
    count, found = len(model.clusters), _count_at(model, level)
    return found > count if is_finer else 0 < found < count


def _rungs(model: EDMStream, is_finer: bool) -> list[float]:
    """The granularities in that direction, nearest first."""
    now = model.parameters.granularity or 1.0
    return (
        [each for each in LADDER if each > now] if is_finer else [each for each in LADDER[::-1] if each < now]
    )


def _advice(model: EDMStream, is_finer: bool) -> str:
    rungs = _rungs(model, is_finer)
    return f"set granularity={rungs[:4][-1]:g} to try one" if rungs else "granularity is at its limit"


def _next_granularity(
    model: EDMStream, stage: Learner, method: NeighbourGraph, is_finer: bool, earlier: int | None
) -> Level | NoLevel | NotYet:
    count = len(model.clusters)
    gaps = f"there is no coarser level: these {count} clusters have empty gaps between them"
    if missing := method.missing_points(stage.summary):
        if method.sees_gaps and not is_finer and not stage.summary.holds_embeddings:
            return NoLevel(f"{gaps}; set peaks to join them")
        method.wake(stage.summary)
        return NotYet(missing)
    if earlier and (level := _way_back(model, is_finer, earlier)):
        return level
    trials = Trials(stage.summary, stage.reviewer.ids, model.parameters.granularity or 1.0)
    if not trials.are_possible:
        return NoLevel(f"the model has kept too few points to find another level; {_advice(model, is_finer)}")
    for granularity in trials.lasting(_rungs(model, is_finer)):
        if _is_beyond(model, level := Level("granularity", granularity), is_finer):
            return level
    if is_finer:
        these = "this cluster" if count == 1 else f"these {count} clusters"
        return NoLevel(
            f"there is no finer level: a higher granularity finds no parts of {these} that would last;"
            " set peaks to cut anyway"
        )
    if trials.see_gaps:
        return NoLevel(f"{gaps}; set peaks to join them")
    return NoLevel(
        f"there is no coarser level: no lower granularity joins these {count} clusters for long;"
        " set peaks to join them"
    )


def _way_back(model: EDMStream, is_finer: bool, earlier: int) -> Level | None:
    """The second granularity that gives so many clusters, since the first is at the edge. Or the only one."""
    found: list[Level] = []
    for granularity in _rungs(model, is_finer):
        count = _count_at(model, level := Level("granularity", granularity))
        if count == earlier:
            found.append(level)
        if len(found) == 2 or (count != earlier and (found or (count > earlier) == is_finer)):
            break
    return found[-1] if found else None


def _next_tau(model: EDMStream, is_finer: bool) -> Level | NoLevel:
    """A given tau stays one, so that clusters can still come and go. It moves to the next clear gap."""
    deltas, tau = model.cells.deltas, model.parameters.tau
    assert tau and model.radius
    links = np.unique(deltas[np.isfinite(deltas)]).tolist()
    longest = 1.0 if model.parameters.metric == "jaccard" else 4 * max(links, default=tau)
    gaps = [
        float(f"{(low * high) ** 0.5:.3g}")
        for low, high in zip([model.radius, *links], [*links, longest], strict=True)
        if high >= CLEAR_GAP * low or high == longest
    ]
    now = sum(link > tau for link in links)
    for value in gaps[::-1] if is_finer else gaps:
        cut = sum(link > value for link in links)
        if (cut > now if is_finer else cut < now) and _is_beyond(model, Level("tau", value), is_finer):
            return Level("tau", value)
    if is_finer:
        return NoLevel("there is no finer level: no link under tau stands out; set peaks to cut anyway")
    return NoLevel("there is no coarser level: no tau joins these clusters; set peaks to join them")


def _next_templates(model: EDMStream, is_finer: bool) -> Level | NoLevel:
    for granularity in _rungs(model, is_finer):
        if _is_beyond(model, level := Level("granularity", granularity), is_finer):
            return level
    if is_finer:
        return NoLevel(f"finer templates would show only as more messages come; {_advice(model, is_finer)}")
    return NoLevel("there is no coarser level: no granularity joins these templates; set peaks to join them")
