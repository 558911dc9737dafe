"""Signs that a setting does not suit the stream."""

import math

import numpy as np

from edm_core.arrays import NONE
from edm_core.coding import MOST_VALUES
from edm_core.inputs.lone_times import usual_lateness
from edm_core.inputs.times import Clock
from edm_core.methods.signs import Hidden, Signs
from edm_core.monitor.monitor import Monitor
from edm_core.parameters import Parameters
from edm_core.spaces.words.jaccard import JaccardSpace
from edm_core.summary.leaps import Leaps
from edm_core.summary.state_signs import judge_states
from edm_core.summary.summary import Summary

FEWEST_TO_JUDGE = 100  # points learned
LEAST_USEFUL_WEIGHT = 20
AMPLE_WEIGHT = 400  # with this much, the sample is full, and a longer half-life changes no cluster
NEARLY_NOTHING, NEARLY_ALL = 0.05, 0.9
MOST_OUTLIERS = 0.5
LONE_RADII = 4  # cells this far apart are no neighbours
MOST_NAMED = 3  # features in a warning
FEWEST_FLAPS = 10  # recent splits, and as many merges
LEAST_DOUBT = 3  # points far behind a leap; one or two may be stragglers


def diagnose(summary: Summary, signs: Signs, parameters: Parameters) -> list[str]:
    """What looks wrong, each with the setting to change."""
    clock, found = summary.clock, []
    if evicted := summary.counts.evicted:
        found.append(
            f"{evicted} light cells were dropped to stay within max_cells; raise radius or max_cells"
        )
    found += _judge_peaks(summary, parameters.peaks)
    silent = clock.horizon - clock.latest > clock.half_life
    texts = summary.space if isinstance(summary.space, JaccardSpace) else None
    if silent or clock.points < FEWEST_TO_JUDGE:
        return found
    if not summary.count:
        return [*found, "no text has a word; choose another field, or other stop_words"] if texts else found

    weights, total = summary.cells.weight[: summary.count], clock.total
    clustered = weights[summary.cells.cluster[: summary.count] != NONE].sum()
    longer = ", or raise half_life" if total < AMPLE_WEIGHT * clock.unit and parameters.half_life else ""
    if total < LEAST_USEFUL_WEIGHT * clock.unit:
        if not clustered:
            found.append("points fade before any cell grows dense enough for a cluster; raise half_life")
    elif summary.tracker and signs.outlier_share > MOST_OUTLIERS:
        found.append("most points fit no state; lower granularity, or leave out features such as ids")
    elif summary.tracker:
        found += judge_states(summary)
    elif texts and texts.holds_logs and clustered < (1 - MOST_OUTLIERS) * total:
        found.append("the first texts were log messages, but most fit no template; for words, set radius 0.8")
    elif clustered < NEARLY_NOTHING * total:
        remedy = "raise radius or lower beta" if parameters.beta else "raise radius"
        found.append(f"hardly any cell grows dense enough for a cluster; {remedy}")
    elif weights.max() > NEARLY_ALL * total:
        remedy = "lower radius" if parameters.radius else "unless they are all alike, set a smaller radius"
        found.append(f"one cell takes nearly all the points; {remedy}")
    elif parameters.method == "paper" and clustered < (1 - MOST_OUTLIERS) * total:
        found.append("most points are outliers; raise radius, or leave method paper for the default")
    elif (
        parameters.method == "paper"
        and not (texts or parameters.tau or parameters.peaks)
        and _joins_lone_cells(summary)
    ):
        found.append("each group fits in one cell, so tau cannot tell them apart; lower radius, or set tau")
    elif signs.outlier_share > MOST_OUTLIERS:
        given = ", or raise radius or lower beta" if parameters.radius or parameters.beta else longer
        found.append(f"most points are outliers; leave out features that are noise or only grow{given}")
    return found + _judge_clusters(signs, int(summary.cells.cluster.max()) + 1, longer)


def _judge_peaks(summary: Summary, peaks: int | None) -> list[str]:
    """It goes by the cells of the last review, as the clusters do."""
    reviewed = summary.cells.cluster[: summary.count]
    clusters, cells = int(reviewed.max(initial=NONE)) + 1, np.count_nonzero(reviewed != NONE)
    if peaks is None or clusters == peaks:
        return []
    start = f"peaks asks for {peaks:,} clusters, but"
    if clusters < peaks and summary.clock.horizon - summary.clock.latest > summary.clock.half_life:
        return [f"{start} they fade while no points come"]
    if clusters == cells < peaks:
        return [f"{start} the cells that are dense enough make only {cells:,}; lower peaks, or set radius"]
    return [f"{start} there are {clusters:,} until more points come"]


def judge_features(monitor: Monitor) -> list[str]:
    found, terms = [], monitor.describer.terms
    if dead := list(monitor.dead_features()):
        names = ", ".join(map(_named, dead[:MOST_NAMED])) + (" and others" if dead[MOST_NAMED:] else "")
        found.append(
            f"the latest points have no value for {names}, and are assigned by their other features;"
            " to reject such points, set missing to reject"
        )
    for column, values in enumerate(terms.coding.vocabularies if terms.coding else ()):
        if len(values) == MOST_VALUES:
            name = _named(terms.name_of(column))
            found.append(
                f"{name} has {MOST_VALUES:,} values, and all further ones count as one; leave it out"
            )
    return found


def judge_lone_times(leaps: Leaps, clock: Clock) -> list[str]:
    if not leaps.lone_times:
        return []
    others = f", as was done for {leaps.lone_times - 1:,} before it" if leaps.lone_times > 1 else ""
    return [
        f"the time {_shown(leaps.lone_time, clock)} lay far ahead of the points around it, so its point was"
        f" learned at the stream's own time{others}; check the source's clock"
    ]


def judge_leap(leaps: Leaps, clock: Clock) -> list[str]:
    lag = leaps.leapt_to - leaps.doubted_by
    if leaps.doubt < LEAST_DOUBT or lag <= usual_lateness(leaps.doubted_by, clock.has_unit):
        return []
    return [
        f"the time leapt ahead to {_shown(leaps.leapt_to, clock)}, and later points come far behind it;"
        " if that time was wrong, restore a model saved before it or start a new one, and leave it out"
    ]


def _shown(time: float, clock: Clock) -> str:
    if clock in (Clock.NAIVE, Clock.ZONED) and abs(time) < 2**62:
        return str(np.datetime64(math.floor(time), "s")) + "Z" * (clock is Clock.ZONED)
    return f"{time:.15g}" + " s" * clock.has_unit


def _named(feature: str | int) -> str:
    return repr(feature[:60]) if isinstance(feature, str) else f"feature {feature} (from 0)"


def _joins_lone_cells(summary: Summary) -> bool:
    """The objective for tau has no scale: it takes the shortest link to lie within a cluster."""
    deltas = summary.cells.delta[summary.active_cells()]
    shortest = deltas.min(initial=math.inf)
    return bool(len(deltas) > 1 and LONE_RADII * summary.lengths.radius < shortest <= summary.lengths.tau)


def _judge_clusters(signs: Signs, clusters: int, longer: str) -> list[str]:
    found = []
    if signs.hidden is Hidden.CLUMPS:
        found.append("one cluster covers many small, tight groups; to part them, set radius and tau")
    if signs.hidden is Hidden.CLUSTERS:
        found.append("one cluster covers groups that are plainly apart; raise granularity")
    if min(signs.splits, signs.merges) > max(FEWEST_FLAPS, clusters):
        found.append(f"clusters keep splitting and merging; lower granularity{longer}")
    return found
