"""After a review with events: each live cluster has a baseline, and one that is like no other is news."""

import math

import numpy as np

from edm_core._numba.jit import kernel
from edm_core._numba.lanes import WIDTH
from edm_core.arrays import NONE, Floats, Ints
from edm_core.monitor.baseline import ANCHOR, CENTER, ENDED, SPREAD, reference_range, rename
from edm_core.monitor.calibration import score_of
from edm_core.monitor.founding import found_baselines, refit_baseline
from edm_core.monitor.members import Members, find_members
from edm_core.monitor.observing import State, judge_typical
from edm_core.monitor.pending import EXAMPLES, NEW, Pending, announce
from edm_core.monitor.references import coarsen_references
from edm_core.monitor.table import Table, columns, join_tables
from edm_core.parameters import WARM_UP_POINTS
from edm_core.results import Event
from edm_core.summary.summary import Summary

MOST_UNREMEMBERED = 16  # baselines that have ended, besides those of the states in the long memory
JUDGED_POINTS = 15  # of a new cluster
LARGE_PART = 0.2  # of the weight of a cluster that splits


def renew_table(state: State, summary: Summary, ids: Ints, emerged: set[int]) -> Table:
    """`ids` are the live clusters, and those that have `emerged` did so from no other."""
    table, returned = state.table, summary.memory.returned
    unknown = {returned.get(name, name): name for name in sorted(ids.tolist())}
    origins, before = table.baselines["origin"].tolist(), table.baselines["id"].tolist()
    if unknown or any(origin != NONE for origin in origins):
        names = [unknown.pop(origin, ENDED) for origin in origins]
        rename(table.baselines, names)
        for row, name in enumerate(names):
            if name == ENDED != before[row]:
                coarsen_references(table.references[row], table.weights[row])
    if unknown:
        members = {(name, origin): find_members(summary, name) for origin, name in unknown.items()}
        added = found_baselines(members, state.pooled, state.one_unit, state.watch.observed)
        for row, ((name, origin), each) in enumerate(members.items()):
            # Neither words nor embeddings put a new topic far out, so its emerging must tell.
            is_new_topic = name in emerged and (summary.holds_embeddings or not summary.space.width)
            _introduce(state, added, row, each, may_be_new=name == origin, is_novel=is_new_topic)
        table = join_tables(table, added)
    return table


def refit_after_splits(state: State, table: Table, summary: Summary, events: list[Event]) -> None:
    """A cluster that has lost a large part would else be described by that part for thousands of points."""
    if not table.references.size:
        return
    rows = {name: row for row, name in enumerate(table.baselines["id"].tolist())}
    for event in events:
        if event.type == "split" and (name := event.before[0]) in rows:
            lost = sum(each.weight for each in event.clusters if each.id != name)
            is_large = lost >= LARGE_PART * sum(each.weight for each in event.clusters)
            if is_large and len(points := find_members(summary, name).points) >= WIDTH:
                refit_baseline(table, rows[name], points, state.pooled, state.one_unit)


def _introduce(
    state: State, added: Table, row: int, members: Members, may_be_new: bool, is_novel: bool
) -> None:
    """Announce a cluster that is new. One that is not takes the pace of the cluster that it is like."""
    score = 0.0
    if members.points.size:
        points = np.ascontiguousarray(members.points[:: math.ceil(len(members.points) / JUDGED_POINTS)])
        _, judge, deviation = judge_typical(state, 0, points)
        if judge == NONE:
            return
        score, least = score_of(state.histogram, state.tail, deviation), state.thresholds.novelty
        is_novel = is_novel or deviation >= least
        if not (is_novel or state.one_unit):
            is_novel = _clearest_gap(state.table, state.pooled, added.moments[row]) >= least
        if not is_novel:
            added.paces[row], added.surges[row] = state.table.paces[judge], state.table.surges[judge]
    if is_novel and may_be_new and members.first_number >= WARM_UP_POINTS:
        added.pending[row] = Pending(novelty=score).item()
        awaited = max(math.ceil(state.thresholds.new_points) - members.total, EXAMPLES)
        announce(Pending.at(added.pending, row), added.examples[row], NEW, awaited)


@kernel
def _clearest_gap(table: Table, pooled: Floats, moments: Floats) -> float:
    """How far one feature lies outside even the nearest baseline's range, in widths of that range.

    It tells where a baseline's tails are so heavy that hardly any point deviates from it.
    """
    nearest = math.inf
    for row in range(len(table.references)):
        clearest = -math.inf
        for axis in range(table.references.shape[1]):
            low, high = reference_range(table.references[row], axis)
            offset = moments[CENTER, axis] - table.moments[row, ANCHOR, axis]
            width = (
                high
                - low
                + 2 * moments[SPREAD, axis]
                + pooled[axis]
                + 1e-6 * abs(moments[CENTER, axis])
                + 1e-30
            )
            clearest = max(clearest, max(low - offset, offset - high) / width)
        nearest = min(nearest, clearest)
    return nearest if table.references.size else 0.0


def without_forgotten(table: Table, summary: Summary) -> Table:
    ended = (table.baselines["id"] == ENDED).nonzero()[0].tolist()
    if len(ended) <= MOST_UNREMEMBERED:
        return table
    remembered, origins = summary.remembered, table.baselines["origin"].tolist()
    spare = [row for row in ended if origins[row] not in remembered]
    if len(spare) <= MOST_UNREMEMBERED:
        return table
    spare.sort(key=table.baselines["needed_at"].tolist().__getitem__)
    forgotten = set(spare[:-MOST_UNREMEMBERED])
    rows = np.array([row for row in range(len(origins)) if row not in forgotten])
    return Table._make([column.take(rows, axis=0) for column in columns(table)])
