"""A model after its warm-up: a summary, the method that finds its clusters, their reviewer and monitor."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from edm_core.arrays import NONE, Floats, Ints, Mask
from edm_core.hindsight import find_origins, measure_distances
from edm_core.inputs.lone_times import LoneTimes, steps_back
from edm_core.methods.method import Method
from edm_core.monitor.monitor import Monitor
from edm_core.monitor.terms import Terms
from edm_core.results import ActiveCells, Assessment, Cluster, Events, LearningError, Update
from edm_core.review import Reviewer
from edm_core.single import REFUSED, TICK_IS_DUE, SingleLearner
from edm_core.spaces.space import Batch
from edm_core.summary.leaps import FAR
from edm_core.summary.summary import OnTick, Summary
from edm_core.summary.ticks import set_pace
from edm_core.summary.units import rescale
from edm_core.tracking.evolution import describe

_NO_LABELS, _NO_VALUES = np.empty(0, np.int64), np.empty(0)


class Learner:
    def __init__(self, summary: Summary, method: Method, reviewer: Reviewer, monitor: Monitor) -> None:
        self.summary, self.space, self.method, self.reviewer = summary, summary.space, method, reviewer
        self.monitor, self._single = monitor, SingleLearner(summary, monitor)

    @property
    def points(self) -> int:
        return self.summary.clock.points

    @property
    def now(self) -> float:
        """The user's time."""
        return self.summary.clock.start + self.summary.clock.horizon

    @property
    def half_life(self) -> float:
        return self.summary.clock.half_life

    @property
    def next_id(self) -> int:
        return self.reviewer.last.next_id

    @property
    def terms(self) -> Terms:
        return self.monitor.describer.terms

    @terms.setter
    def terms(self, terms: Terms) -> None:
        self.monitor.describer.terms = terms

    def _review(self, update: Update, is_asked_for: bool = False) -> bool:
        """At a tick, once the monitor has heard of every point. Return whether learning should stop."""
        summary, reviewer = self.summary, self.reviewer
        is_idle = reviewer.last.points == summary.clock.points
        events, stop = reviewer.review(summary, self.method, is_asked_for=is_asked_for)
        update.events += events
        self.monitor.follow(summary, reviewer.ids, events)
        if is_idle and not is_asked_for:
            self.monitor.note_idle(summary.time, update)
        return stop

    def first_review(self, batch: Batch, times: Floats, distances: Floats) -> Update:
        """Find the first clusters, and answer the warm-up's points, whose distances are known."""
        summary, first = self.summary, Update.blank(len(batch), 0)

        def review() -> None:
            first.events += self.reviewer.review(summary, self.method)[0]

        summary.tick(summary.clock.now, review)
        first.labels = self.method.predict(summary, batch) if summary.tracker else summary.predict(batch)
        first.distances = self.space.to_user(distances)
        self.monitor.start(summary, self.reviewer.ids, batch, times, first)
        return first

    def learn(self, batch: Batch, times: Floats, missing: Mask | None, texts: list[str] | None) -> Update:
        """The values that are `missing` are filled in, and lone times are replaced, both in place."""
        summary, monitor = self.summary, self.monitor
        count, returned = len(batch), summary.memory.returned
        update = Update(
            np.empty(count, np.int64), np.empty(count), [], None, returned, np.empty(count), self.points
        )
        update.missing = missing
        batch, missing = self._encode(batch, missing)
        lone = LoneTimes(times, summary.leaps, self.now) if count > 1 and steps_back(times) else None

        def catch_up() -> None:
            monitor.observe(batch, times, update, self.points - update.first_row)

        def prepare() -> None:
            """Only up to the next tick, which may bring another half-life, and clusters to fill from."""
            if lone is None and missing is None:
                return
            start = self.points
            stop = max(summary.ticks.points, start + 1)
            if lone:
                lone.replace(stop - update.first_row, FAR * self.half_life)
            if missing is not None:
                rows = slice(start - update.first_row, stop - update.first_row)
                monitor.filler.fill(batch[rows], missing[rows], start)

        def on_tick() -> bool:
            catch_up()
            stop = self._review(update)
            prepare()
            return stop

        summary.expect_texts(texts)
        try:
            prepare()
            self.method.learn(summary, batch, times, update.labels, update.distances, on_tick)
            monitor.observe(batch, times, update, count)
        except Exception as error:
            with suppress(Exception):
                catch_up()
            raise LearningError(self._cut_short(update), self.now) from error
        if missing is not None:
            monitor.filler.note_missing(missing, update.first_row)
        update.distances = self.space.to_user(update.distances)
        return update

    def _encode(self, batch: Batch, missing: Mask | None) -> tuple[Batch, Mask | None]:
        coding = self.terms.coding
        return coding.encode(batch, missing) if coding else (batch, missing)

    def _cut_short(self, update: Update) -> Update:
        """With only the points that were learned."""
        done = slice(self.points - update.first_row)
        update.scores[self.monitor.observed - update.first_row :] = math.nan
        return replace(
            update,
            labels=update.labels[done],
            distances=self.space.to_user(update.distances[done]),
            scores=update.scores[done],
            missing=None if update.missing is None else update.missing[done],
        )

    def learn_plain(self, point: Floats, time: float) -> Update | None:
        """The short way for one point, or None if it is closed. NaN is the row number as a time."""
        summary = self.summary
        if not self.method.takes_single_points or self.terms.coding:
            return None
        update = Update(np.empty(1, np.int64), np.empty(1), [], None, summary.memory.returned, np.empty(1))
        outcome = self._single.learn(point, time, update)
        if outcome == TICK_IS_DUE:
            self._pass_time(summary.tick, summary.clock.now, update)
        return None if outcome == REFUSED else update

    def advance(self, time: float) -> Events:
        update = Update(_NO_LABELS, _NO_VALUES, [], scores=_NO_VALUES)
        self._pass_time(self.summary.advance, time, update)
        return Events(update.events, update.alerts)

    def regroup(self) -> Events:
        """Find the clusters now, if the method can, so that new settings need not wait for more points."""
        update = Update(_NO_LABELS, _NO_VALUES, [], scores=_NO_VALUES)
        if self.method.can_regroup(self.summary):
            self._pass_time(self.summary.tick, self.summary.clock.horizon, update, is_asked_for=True)
        return Events(update.events, update.alerts)

    def _pass_time(
        self, step: Callable[[float, OnTick], object], time: float, update: Update, is_asked_for: bool = False
    ) -> None:
        try:
            step(time, partial(self._review, update, is_asked_for))
        except Exception as error:
            raise LearningError(update, self.now) from error

    def predict(self, batch: Batch, missing: Mask | None) -> Ints:
        return self.method.predict(self.summary, self._complete(batch, missing))

    def assess(self, batch: Batch, missing: Mask | None) -> Assessment:
        summary, batch = self.summary, self._complete(batch, missing)
        labels, distances = self.method.predict(summary, batch), measure_distances(summary, batch)
        scores, causes = self.monitor.score(batch, labels, distances)
        origins = find_origins(summary, batch, labels)
        return Assessment(labels, origins, self.space.to_user(distances), scores, causes, missing)

    def _complete(self, batch: Batch, missing: Mask | None) -> Batch:
        """Points that are not learned, as the summary takes them."""
        batch, missing = self._encode(batch, missing)
        if missing is not None:
            self.monitor.filler.fill(batch, missing, None)
        return batch

    def reconfigure(self, method: Method) -> None:
        """Go on under another method, or under the same one with other parameters."""
        summary, old, new = self.summary, self.method.parameters, method.parameters
        method.inherit(self.method)
        self.method = method
        summary.configure(new, method.threshold(self.space))
        self.monitor.set_sensitivity(new.sensitivity)
        if new.scale != "standard" and not new.learns_units and (self.space.units != 1).any():
            rescale(summary, np.ones(self.space.width))
        elif replace(old, scale=new.scale, sensitivity=new.sensitivity, missing=new.missing) == new:
            return
        method.take_over(summary)
        if new.granularity != old.granularity:
            method.regrain(summary)
        if (half_life := new.numeric_half_life) and half_life != summary.clock.half_life:
            summary.clock.set_half_life(half_life)
            set_pace(summary.ticks, summary.clock, summary.counts, method.fewest_tick_points)

    def clusters(self) -> list[Cluster]:
        summary, ids = self.summary, self.reviewer.ids
        clusters = describe(summary, summary.cells.cluster[: summary.count], ids, ids.argsort())
        self.monitor.complete(clusters)
        return clusters

    def active_cells(self) -> ActiveCells:
        summary = self.summary
        cells, rows = summary.linked_cells(), summary.active_cells().astype(np.int64)
        places = np.empty(summary.count + 1, np.int64)  # the spare last place serves NONE
        places[rows], places[NONE] = np.arange(len(rows)), NONE
        seeds = self.space.positions(rows)
        return ActiveCells(
            None if seeds is None else self.terms.measured(seeds),
            summary.weights(rows),
            np.where(cells.parent[rows] == NONE, math.inf, self.space.to_user(cells.delta[rows])),
            places.take(cells.parent[rows]),
            cells.label[rows],
        )
