"""The monitor's loop over points."""

import math
from typing import NamedTuple

import numpy as np

from edm_core._numba.bundle import Bundle
from edm_core._numba.jit import compiled, inline, inner, kernel
from edm_core.arrays import NONE, Floats, Ints, Singles
from edm_core.monitor import runs
from edm_core.monitor.baseline import count_assigned, deviation_of, learn_point, level_of, note_needed
from edm_core.monitor.calibration import Tail, count_deviation, learn_deviation, recalibrate, score_of
from edm_core.monitor.features import find_causes
from edm_core.monitor.pending import EXAMPLES, NOTHING, SURGE, announce, is_ready, take_example
from edm_core.monitor.surges import note_pace
from edm_core.monitor.table import Table, closest, least_major, row_of, shape_of
from edm_core.monitor.thresholds import Thresholds
from edm_core.scalars import Scalars

EXPLAINED = 2.0  # a point with this score comes with its causes
DOUBTED = 1.5  # a point that deviates this far from its own cluster may belong with another
RECALIBRATE_EVERY = 128  # points
LONGEST_STEP, STEPS = 12.0, 256  # in means of so many steps. The rest of a longer one is a pause
# While many of the latest steps are cut, as after a flood, the active clock is slow and all rates seem high.
MANY_CUT, CUT_STEPS = 0.15, 32
TEXT_DEVIATIONS = 8.0  # from the distance 0 to 1


class Watch(Scalars, stored_as="watch"):
    observed: int = 0  # points
    newest: float = -math.inf  # their latest time,
    resolution: float = 0.0  # and the shortest step that it has taken
    active: float = 0.0  # the time that has passed, less the pauses,
    mean_step: float = 0.0  # and how much of that a point takes
    cut_share: float = 0.0  # of the latest steps
    least_major: int = 0  # as `table.least_major` last found

    def is_sound(self) -> bool:
        observed, newest, *spans, least = self.item()
        return bool(
            0 <= least <= observed < 2**62 and newest < 1e101 and sum(spans) < 1e103 and min(spans) >= 0
        )


class Found(Scalars):
    """What Python is yet to collect."""

    explained: int = 0  # points whose causes are in the buffer
    has_examples: bool = False  # whether a point has been taken as an example
    has_alert: bool = False

    def collect(self) -> tuple[int, bool, bool]:
        found = self.item()
        self.explained, self.has_examples, self.has_alert = 0, False, False
        return found


class State(NamedTuple):
    table: Table
    pooled: Floats  # each feature's spread within a cluster
    histogram: Floats
    run_examples: Ints  # the numbers of the run's latest points,
    run_points: Floats  # and those points
    watch: Watch
    tail: Tail
    run: runs.Run
    thresholds: Thresholds
    one_unit: bool  # whether the features mean nothing alone
    # Not stored.
    by_id: Ints
    squares: Singles
    found: Found
    explained: Ints  # a buffer of points' rows in their batch, each with its judge,
    causes: Floats  # and of a choice of features for each


@inline
def _judge(
    state: State, own: int, point: Floats, distance: float, is_known: bool
) -> tuple[int, float, float]:
    """The baseline that judges a point, the point's deviation from it, and its level in its own baseline."""
    table, least = state.table, state.watch.least_major
    if not len(point):
        return own, TEXT_DEVIATIONS * (distance - 0.5) if distance >= 0 else -TEXT_DEVIATIONS, 0.0
    level = 0.0
    if own != NONE:
        level = level_of(shape_of(table, own), point, state.squares, is_known)
        deviation = deviation_of(table.baselines[own], level)
        if deviation < DOUBTED and table.baselines[own].assigned >= least:
            return own, deviation, level
    judge, deviation = closest(table, least, point, state.squares, is_known)
    return judge, deviation if judge != NONE else 0.0, level


@inline
def _note_time(watch: Watch, time: float, number: int) -> float:
    """Return the time on the active clock."""
    step = max(time - watch.newest, 0.0) if watch.newest > -math.inf else 0.0
    if step > 0 and (step < watch.resolution or not watch.resolution):
        watch.resolution = step
    longest = max(LONGEST_STEP * watch.mean_step, watch.resolution)
    watch.cut_share += ((step > longest) - watch.cut_share) / CUT_STEPS
    step = min(step, longest)
    watch.mean_step += (step - watch.mean_step) / min(number + 1, STEPS)
    watch.newest, watch.active = max(watch.newest, time), watch.active + step
    return watch.active


@inner
def _refresh(state: State) -> None:
    recalibrate(state.histogram, state.tail)
    state.watch.least_major = min(least_major(state.table), state.watch.observed)


@inline
def _note_for_run(state: State, point: Floats, time: float, score: float, is_far: bool) -> None:
    run = state.run
    if not is_far:
        runs.note_usual(run)
        return
    for place in range(0 if run.length else EXAMPLES):
        state.run_examples[place] = NONE
    runs.note_unusual(run, time, score, state.thresholds.run_points)
    if run.stage != runs.CLOSED:
        place = run.length % EXAMPLES
        state.run_examples[place], state.found.has_examples = state.watch.observed, True
        for axis in range(len(point)):
            state.run_points[place, axis] = point[axis] + 0.0  # never -0


@inner
def _observe(
    state: State,
    points: Floats,
    times: Floats,
    labels: Ints,
    distances: Floats,
    scores: Floats,
    start: int,
    stop: int,
) -> int:
    table, watch, found, thresholds = state.table, state.watch, state.found, state.thresholds
    for row in range(start, stop):
        point, number, own = points[row], watch.observed, row_of(state.by_id, labels[row])
        active = _note_time(watch, times[row], number)

        # 1. Score the point before anything has learned from it.
        judge, deviation, level = _judge(state, own, point, distances[row], False)
        scores[row] = score = score_of(state.histogram, state.tail, deviation)
        if judge != NONE:
            note_needed(table.baselines[judge], number)
            if score >= EXPLAINED and not state.one_unit:
                find_causes(shape_of(table, judge), point, state.squares, state.causes[found.explained])
                state.explained[found.explained, 0], state.explained[found.explained, 1] = row, judge
                found.explained += 1

        # 2. Learn what is usual.
        is_minor = own != NONE and table.baselines[own].assigned < watch.least_major
        learn_deviation(
            state.histogram, state.tail, deviation, score, is_minor or runs.is_under_way(state.run)
        )
        if own != NONE:
            count_assigned(table.baselines[own])
            note_needed(table.baselines[own], number)
            if len(point):
                learn_point(
                    table.baselines[own],
                    shape_of(table, own),
                    state.pooled,
                    state.one_unit,
                    point,
                    level,
                    number,
                )

        # 3. Look for a run of outliers, and for a surge. An outlier close to a cluster counts for that one.
        is_far = score >= thresholds.far
        _note_for_run(state, point, watch.newest, score, is_far and not is_minor)
        home = own if own != NONE or is_far else judge
        if home != NONE:
            pending, least = table.pending[home], thresholds.rise if watch.cut_share < MANY_CUT else math.inf
            if note_pace(table.paces[home], table.surges[home], active, number, watch.resolution, least):
                announce(pending, table.examples[home], SURGE, EXAMPLES)
            if pending.kind != NOTHING:
                take_example(pending, table.examples[home], number)
                found.has_examples, found.has_alert = True, is_ready(pending)
        found.has_alert |= runs.is_due(state.run)

        watch.observed += 1
        if watch.observed % RECALIBRATE_EVERY == 0:
            _refresh(state)
        if found.has_alert or found.explained == len(state.explained):
            return row + 1
    return stop


@compiled
def observe(
    monitor: Bundle,
    points: Floats,
    times: Floats,
    labels: Ints,
    distances: Floats,
    scores: Floats,
    start: int,
    stop: int,
) -> tuple[int, bool]:
    """Score these rows and learn from them, until something must be collected at once.

    Return the next row, and whether there is anything to collect. `monitor` is `Monitor.bundled`.
    """
    (state,) = monitor.values
    row = _observe(state, points, times, labels, distances, scores, start, stop)
    return row, state.found.explained > 0 or state.found.has_examples or state.found.has_alert


@kernel
def replay_warm_up(
    state: State, points: Floats, times: Floats, labels: Ints, distances: Floats, scores: Floats, judges: Ints
) -> None:
    """Calibrate on points that the baselines are already made of, and fill in their scores and judges."""
    table, watch = state.table, state.watch
    watch.observed += len(points)
    _refresh(state)
    for row in range(len(points)):
        own, active = row_of(state.by_id, labels[row]), _note_time(watch, times[row], row)
        judges[row], scores[row], _ = _judge(state, own, points[row], distances[row], True)
        count_deviation(state.histogram, scores[row])
        if own != NONE:
            note_pace(table.paces[own], table.surges[own], active, row, watch.resolution, math.inf)
    _refresh(state)
    for row in range(len(points)):
        scores[row] = score_of(state.histogram, state.tail, scores[row])


@kernel
def score_points(
    state: State, points: Floats, labels: Ints, distances: Floats, scores: Floats, judges: Ints
) -> None:
    """Fill in the score and the judge that each point would have if it came next. Nothing is learned."""
    for row in range(len(points)):
        own = row_of(state.by_id, labels[row])
        judges[row], deviation, _ = _judge(state, own, points[row], distances[row], False)
        scores[row] = score_of(state.histogram, state.tail, deviation)


def judge_typical(state: State, least: int, points: Floats) -> tuple[int, int, float]:
    """Judge a few points by the closest baselines of at least so many points. Nothing is learned.

    Return the row of the one with the median deviation, its judge, and that deviation.
    """
    return _judge_typical(state, least, points, np.empty((len(points), 2)))


@kernel
def _judge_typical(state: State, least: int, points: Floats, scratch: Floats) -> tuple[int, int, float]:
    count = len(points)
    for row in range(count):
        scratch[row, 0], scratch[row, 1] = closest(state.table, least, points[row], state.squares, False)
    for row in range(count):
        rank = 0
        for other in range(count):
            rank += scratch[other, 1] < scratch[row, 1] or (
                scratch[other, 1] == scratch[row, 1] and other < row
            )
        if rank == count // 2:
            return row, int(scratch[row, 0]), scratch[row, 1]
    return 0, NONE, math.inf


@kernel
def explain_points(state: State, points: Floats, judges: Ints, causes: Floats) -> None:
    for row in range(len(points)):
        if judges[row] != NONE:
            find_causes(shape_of(state.table, judges[row]), points[row], state.squares, causes[row])
