"""The alerts that are due, made of the monitor's state alone."""

import numpy as np

from edm_core.arrays import NONE, Floats, Ints
from edm_core.monitor import runs
from edm_core.monitor.baseline import CENTER
from edm_core.monitor.describing import Describer
from edm_core.monitor.features import MOST_FEATURES
from edm_core.monitor.observing import DOUBTED, State, explain_points, judge_points
from edm_core.monitor.pending import NEW, NOTHING, Pending
from edm_core.monitor.surges import Surge
from edm_core.results import Alert


def take_alerts(state: State, describer: Describer, time: float, is_idle: bool = False) -> list[Alert]:
    """While the stream `is_idle`, no alert waits for more points than it needs."""
    pending, found = state.table.pending, []
    is_ready = (pending["kind"] != NOTHING) & (pending["awaited"] == 0)
    if is_idle:
        is_ready |= (pending["kind"] != NOTHING) & (pending["kind"] != NEW)
    for row in np.flatnonzero(is_ready).tolist():
        found.append(_about_cluster(state, describer, row, time, state.table.examples[row]))
    if is_idle:
        is_due = state.run.stage == runs.WAITING
    else:
        is_due = runs.is_due(state.run) and not (_is_knot(state) and state.run.extend())
    if is_due:
        state.run.close()
        found += _about_run(state, describer, time)
    return found


def cited_later(state: State) -> list[int]:
    """The numbers of the points that an alert may yet cite."""
    waiting = state.table.examples[state.table.pending["kind"] != NOTHING]
    return _listed(np.append(waiting, state.run_examples))


def _listed(examples: Ints) -> list[int]:
    return sorted({*examples.tolist()} - {NONE})


def _about_cluster(state: State, describer: Describer, row: int, time: float, examples: Ints) -> Alert:
    pending, surge = Pending.at(state.table.pending, row), Surge.at(state.table.surges, row)
    cluster, is_new = describer.from_baseline(state.table, row), pending.kind == NEW
    pending.clear()
    assert cluster.first_seen is not None
    return Alert(
        "new" if is_new else "surge",
        time,
        since=cluster.first_seen
        if is_new
        else float(state.watch.newest - (state.watch.active - surge.began)),
        points=cluster.points if is_new else int(surge.window),
        examples=_listed(examples),
        cluster=cluster,
        center=cluster.center,
        features=cluster.features,
        score=float(pending.novelty) if is_new else None,
        rise=None if is_new else float(surge.rise),
    )


def _run_points(state: State) -> Floats:
    taken = np.flatnonzero(state.run_examples != NONE)
    return state.run_points.take(taken[np.argsort(state.run_examples[taken])], axis=0)


def _is_knot(state: State) -> bool:
    """Whether the run's latest points are far nearer to each other than to the closest cluster."""
    points, table = _run_points(state), state.table
    judges, deviations = np.full(len(points), NONE), np.empty(len(points))
    if points.size:
        judge_points(state, int(state.watch.least_major), points, judges, deviations)
    if not points.size or (judge := judges[-1]) == NONE:
        return False
    offsets = (points - table.moments[judge, CENTER]) * table.weights[judge]
    return bool(2 * np.ptp(offsets, axis=0).max() < np.abs(offsets).max())


def _about_run(state: State, describer: Describer, time: float) -> list[Alert]:
    """A run that has become a cluster is that cluster's news, if it is any."""
    run, table = state.run, state.table
    points = _run_points(state)
    alert = Alert(
        "outliers",
        time,
        float(run.since),
        int(run.length),
        _listed(state.run_examples),
        score=float(run.highest),
    )
    if not points.size:
        return [alert]
    judges, deviations = np.empty(len(points), np.int64), np.empty(len(points))
    judge_points(state, 0, points, judges, deviations)
    typical = int(np.argsort(deviations, kind="stable")[len(points) // 2])
    if deviations[typical] < DOUBTED:
        row = int(judges[typical])
        is_news = Pending.at(table.pending, row).kind == NEW
        return [_about_cluster(state, describer, row, time, state.run_examples)] if is_news else []
    alert.center = describer.to_user(points[typical])
    if not state.one_unit:
        causes = np.zeros((len(points), MOST_FEATURES, 5))
        judge_points(state, int(state.watch.least_major), points, judges, deviations)
        explain_points(state, points, judges, causes)
        alert.features = describer.terms.point_features(
            causes[typical].tolist(), points[typical], table, judges[typical]
        )
    return [alert]
