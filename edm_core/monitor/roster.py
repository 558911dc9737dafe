"""After a review with events: each live cluster has a baseline, and one that is like no other is news."""

import math

import numpy as np

from edm_core.arrays import NONE, Floats, Ints, join_rows, take_rows
from edm_core.monitor.baseline import ANCHOR, CENTER, ENDED, SPREAD, rename
from edm_core.monitor.calibration import score_of
from edm_core.monitor.founding import found_baselines
from edm_core.monitor.members import Members, find_members
from edm_core.monitor.observing import State, judge_points
from edm_core.monitor.pending import EXAMPLES, NEW, Pending, announce
from edm_core.monitor.table import Table
from edm_core.parameters import WARM_UP_POINTS
from edm_core.summary.summary import Summary

MOST_UNREMEMBERED = 16  # baselines that have ended, besides those of the states in the long memory
JUDGED_POINTS = 15  # of a new cluster


def renew_table(state: State, summary: Summary, ids: Ints, emerged: set[int]) -> Table:
    """`ids` are the live clusters, and those that have `emerged` did so from no other."""
    table, returned = state.table, summary.memory.returned
    unknown = {returned.get(name, name): name for name in sorted(ids.tolist())}
    if unknown or (table.baselines["origin"] != NONE).any():
        rename(table.baselines, [unknown.pop(origin, ENDED) for origin in table.baselines["origin"].tolist()])
    if unknown:
        members = {(name, origin): find_members(summary, name) for origin, name in unknown.items()}
        added = found_baselines(members, state.pooled, state.one_unit, int(state.watch.observed))
        for row, ((name, origin), each) in enumerate(members.items()):
            # Neither words nor embeddings put a new topic far out, so its emerging must tell.
            is_new_topic = name in emerged and (summary.holds_embeddings or not summary.space.width)
            _introduce(state, added, row, each, may_be_new=name == origin, is_novel=is_new_topic)
        table = join_rows(table, added)
    return table


def _introduce(
    state: State, added: Table, row: int, members: Members, may_be_new: bool, is_novel: bool
) -> None:
    """Announce a cluster that is new. One that is not takes the pace of the cluster that it is like."""
    score = 0.0
    if members.points.size:
        points = np.ascontiguousarray(members.points[:: math.ceil(len(members.points) / JUDGED_POINTS)])
        judges, deviations = np.empty(len(points), np.int64), np.empty(len(points))
        judge_points(state, 0, points, judges, deviations)
        typical = np.argsort(deviations, kind="stable")[len(points) // 2]
        if (judge := judges[typical]) == NONE:
            return
        score = score_of(state.histogram, state.tail, deviations[typical])
        is_novel |= (
            max(deviations[typical], _clearest_gap(state, added.moments[row])) >= state.thresholds.novelty
        )
        if not is_novel:
            added.paces[row], added.surges[row] = state.table.paces[judge], state.table.surges[judge]
    if is_novel and may_be_new and members.first_number >= WARM_UP_POINTS:
        added.pending[row] = Pending(novelty=score).item()
        awaited = max(math.ceil(state.thresholds.new_points) - members.total, EXAMPLES)
        announce(Pending.at(added.pending, row), added.examples[row], NEW, awaited)


def _clearest_gap(state: State, moments: Floats) -> float:
    """How far one feature lies outside even the nearest baseline's range, in widths of that range.

    It tells where a baseline's tails are so heavy that hardly any point deviates from it.
    """
    table = state.table
    if state.one_unit or not table.references.size:
        return 0.0
    low, high = table.references.min(axis=2), table.references.max(axis=2)
    offsets = moments[CENTER] - table.moments[:, ANCHOR]
    widths = high - low + 2 * moments[SPREAD] + state.pooled + 1e-6 * np.abs(moments[CENTER]) + 1e-30
    return float((np.maximum(low - offsets, offsets - high) / widths).max(axis=1).min())


def without_forgotten(table: Table, summary: Summary) -> Table:
    baselines = table.baselines
    remembered = summary.remembered
    ended = np.flatnonzero(baselines["id"] == ENDED).tolist()
    spare = [row for row in ended if baselines["origin"][row] not in remembered]
    if len(spare) <= MOST_UNREMEMBERED:
        return table
    spare.sort(key=lambda row: baselines["needed_at"][row])
    return take_rows(table, np.delete(np.arange(len(baselines)), spare[:-MOST_UNREMEMBERED]))
