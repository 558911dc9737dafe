"""Cluster ids, and the events that tell how one review's clusters became the next one's."""

import itertools

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Floats, Ints, Rows
from edm_core.results import Cluster, Event
from edm_core.summary.summary import Summary
from edm_core.tracking.identity import match, relabel

KINDS = ("moved", "absorbed", "released")


@kernel
def _gather(groups: Rows, weights: Floats, wanted: Ints, places: Rows, members: Rows, sums: Floats) -> None:
    """Give each cell its group's place in `wanted`, or NONE, and add up each place's weight and cells."""
    for group in range(len(places)):
        places[group] = NONE
    for place in range(len(wanted)):
        places[wanted[place]] = place
    for cell in range(len(groups)):
        members[cell] = place = NONE if groups[cell] == NONE else places[groups[cell]]
        if place != NONE:
            sums[place, 0] += weights[cell]
            sums[place, 1] += 1


def describe(summary: Summary, groups: Rows, ids: Ints, wanted: Ints) -> list[Cluster]:
    """The clusters in rows `wanted` of the table of ids, where `groups` gives each cell's row."""
    if not len(wanted):
        return []
    weights, members, sums = summary.weights(), np.empty(len(groups), np.int32), np.zeros((len(wanted), 2))
    _gather(groups, weights, wanted, np.empty(len(ids), np.int32), members, sums)
    rows = zip(ids[wanted].tolist(), sums.tolist(), strict=True)
    returned = summary.memory.returned
    clusters = [
        Cluster(name, weight, int(size), origin=returned.get(name, name)) for name, (weight, size) in rows
    ]
    summary.space.describe(members, weights, clusters)
    if summary.captions:
        summary.captions.describe(members, clusters)
    return clusters


def evolve(
    summary: Summary, old_ids: Ints, next_id: int, groups: Rows, count: int
) -> tuple[Ints, int, list[Event]]:
    """Make these groups of cells the clusters. Return their ids, the next free id, and the events."""
    cells, time = summary.cells, summary.time
    old = cells.cluster[: len(groups)]
    successors, sources, keeps, unmatched = match(cells, old_ids, groups, count)
    named: dict[int, Cluster] = {}
    changes: list[tuple[str, list[int], list[int]]] = []
    touched = np.zeros(count, np.int64)
    if unmatched:
        names, heirs = old_ids.tolist(), keeps.tolist()
        born = [group for group, kept in enumerate(heirs) if kept == NONE]
        ended = sorted(set(range(len(names))).difference(heirs))
        fresh = itertools.count(next_id)
        new_names = [next(fresh) if kept == NONE else names[kept] for kept in heirs]
        ids, next_id = np.array(new_names, np.int64), next(fresh)
        named = {
            cluster.id: cluster for cluster in describe(summary, old, old_ids, np.array(ended, np.int64))
        }
        changes = _changes(names, new_names, ended, successors.tolist(), born, sources.tolist())
        changed = {name for _, _, after in changes for name in after}
        touched[:] = [(name in changed) << len(KINDS) for name in new_names]
    else:
        ids = old_ids[keeps]
    moves = relabel(cells, groups, ids, successors, sources, keeps, touched)
    if not unmatched and not any(moves):
        return ids, next_id, []

    wanted = touched.nonzero()[0]
    clusters = describe(summary, groups, ids, wanted)
    named |= {cluster.id: cluster for cluster in clusters}
    events = [
        Event(change, time, before, after, [named[name] for name in sorted({*before, *after})])
        for change, before, after in changes
    ]
    marks = touched[wanted].tolist()
    for bit, kind in enumerate(KINDS):
        if moves[bit]:
            names = sorted([c.id for c, mark in zip(clusters, marks, strict=True) if mark >> bit & 1])
            events.append(Event("adjust", time, names, names[:], [named[n] for n in names], kind, moves[bit]))
    return ids, next_id, events


def _changes(
    old_ids: list[int],
    ids: list[int],
    ended: list[int],
    successors: list[int],
    born: list[int],
    sources: list[int],
) -> list[tuple[str, list[int], list[int]]]:
    """New ids come first, so that each event names only ids that are live when it is replayed."""
    parts: dict[int, list[int]] = {}
    joiners: dict[int, list[int]] = {}
    gone, new = [], []
    for group in born:
        if sources[group] == NONE:
            new.append(ids[group])
        else:
            parts.setdefault(old_ids[sources[group]], []).append(ids[group])
    for cluster in ended:
        if successors[cluster] == NONE:
            gone.append(old_ids[cluster])
        else:
            joiners.setdefault(ids[successors[cluster]], []).append(old_ids[cluster])
    return [
        *[("emerge", [], [name]) for name in new],
        *[("split", [name], [name, *others]) for name, others in parts.items()],
        *[("merge", sorted([name, *others]), [name]) for name, others in joiners.items()],
        *[("disappear", [name], []) for name in gone],
    ]
