"""The alerts that are due, made of the monitor's state alone."""

import numpy as np

from edm_core.arrays import NONE, Floats, Ints
from edm_core.monitor import runs
from edm_core.monitor.baseline import CENTER
from edm_core.monitor.describing import Describer
from edm_core.monitor.features import MOST_FEATURES
from edm_core.monitor.observing import DOUBTED, State, explain_points, judge_typical
from edm_core.monitor.pending import NEW, NOTHING, Pending
from edm_core.monitor.surges import Surge
from edm_core.results import Alert


def take_alerts(state: State, describer: Describer, time: float, is_idle: bool = False) -> list[Alert]:
    """While the stream `is_idle`, no alert waits for more points than it needs."""
    table, found = state.table, []
    for row in (table.pending["kind"] != NOTHING).nonzero()[0].tolist():
        pending = Pending.at(table.pending, row)
        if not pending.awaited or (is_idle and pending.kind != NEW):
            found.append(_about_cluster(state, describer, row, time, table.examples[row]))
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
    return _listed(np.concatenate([waiting.ravel(), state.run_examples]))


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
        since=cluster.first_seen if is_new else state.watch.newest - (state.watch.active - surge.began),
        points=cluster.points if is_new else surge.window,
        examples=_listed(examples),
        cluster=cluster,
        center=cluster.center,
        features=cluster.features,
        score=pending.novelty if is_new else None,
        rise=None if is_new else surge.rise,
    )


def _run_points(state: State) -> Floats:
    taken = np.flatnonzero(state.run_examples != NONE)
    return state.run_points.take(taken[np.argsort(state.run_examples[taken])], axis=0)


def _is_knot(state: State) -> bool:
    """Whether the run's latest points are far nearer to each other than to the closest cluster."""
    points, table = _run_points(state), state.table
    if not points.size or (judge := judge_typical(state, state.watch.least_major, points[-1:])[1]) == NONE:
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
        run.since,
        run.length,
        _listed(state.run_examples),
        score=run.highest,
    )
    if not points.size:
        return [alert]
    typical, row, deviation = judge_typical(state, 0, points)
    if deviation < DOUBTED:
        is_news = Pending.at(table.pending, row).kind == NEW
        return [_about_cluster(state, describer, row, time, state.run_examples)] if is_news else []
    alert.center = describer.to_user(points[typical])
    if not state.one_unit:
        point, causes = points[typical : typical + 1], np.zeros((1, MOST_FEATURES, 5))
        _, judge, _ = judge_typical(state, state.watch.least_major, point)
        explain_points(state, point, np.array([judge], np.int64), causes)
        alert.features = describer.terms.point_features(causes[0].tolist(), point[0], table, judge)
    return [alert]
