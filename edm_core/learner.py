"""A model after its warm-up: a summary, the method that finds its clusters, and their reviewer."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from edm_core.arrays import NONE, Floats, Ints
from edm_core.methods.method import Method
from edm_core.results import ActiveCells, Cluster, Event, LearningError, Update
from edm_core.review import Reviewer
from edm_core.spaces.space import Batch
from edm_core.summary.single import REFUSED, TICK_IS_DUE, SingleLearner
from edm_core.summary.summary import Summary
from edm_core.summary.ticks import set_pace
from edm_core.tracking.evolution import describe


class Learner:
    def __init__(self, summary: Summary, method: Method, reviewer: Reviewer) -> None:
        self.summary, self.space, self.method, self.reviewer = summary, summary.space, method, reviewer
        self._single = SingleLearner(summary)

    @property
    def points(self) -> int:
        return int(self.summary.clock.points)

    @property
    def now(self) -> float:
        """The user's time."""
        return float(self.summary.clock.start + self.summary.clock.horizon)

    @property
    def half_life(self) -> float:
        return float(self.summary.clock.half_life)

    @property
    def next_id(self) -> int:
        return int(self.reviewer.last.next_id)

    def _on_tick(self, events: list[Event]) -> Callable[[], bool]:
        def review() -> bool:
            found, stop = self.reviewer.review(self.summary, self.method)
            events.extend(found)
            return stop

        return review

    def first_review(self, batch: Batch, events: list[Event]) -> Ints:
        """Find the first clusters, and return the labels of the warm-up's points."""
        summary = self.summary
        summary.tick(summary.clock.now, self._on_tick(events))
        return self.method.predict(summary, batch) if summary.tracker else summary.predict(batch)

    def learn(self, batch: Batch, times: Floats) -> Update:
        labels, distances = np.empty(len(batch), np.int64), np.empty(len(batch))
        events: list[Event] = []
        before, returned = self.summary.clock.points, self.summary.memory.returned
        try:
            self.learn_into(batch, times, labels, distances, events)
        except Exception as error:
            done = slice(self.points - before)
            update = Update(labels[done], self.space.to_user(distances[done]), events, None, returned)
            raise LearningError(update, self.now) from error
        return Update(labels, self.space.to_user(distances), events, None, returned)

    def learn_into(
        self, batch: Batch, times: Floats, labels: Ints, distances: Floats, events: list[Event]
    ) -> None:
        """Fill in the labels and the distances, in the space's unit, and add to the events."""
        self.method.learn(self.summary, batch, times, labels, distances, self._on_tick(events))

    def learn_plain(self, point: Floats, time: float) -> Update | None:
        """The short way for one point, or None if it is closed. NaN is the row number as a time."""
        summary = self.summary
        if not self.method.takes_single_points:
            return None
        update = Update(np.empty(1, np.int64), np.empty(1), [], None, summary.memory.returned)
        outcome = self._single.learn(point, time, update.labels, update.distances)
        if outcome == TICK_IS_DUE:
            try:
                summary.tick(summary.clock.now, self._on_tick(update.events))
            except Exception as error:
                raise LearningError(update, self.now) from error
        return None if outcome == REFUSED else update

    def advance(self, time: float) -> list[Event]:
        events: list[Event] = []
        try:
            self.summary.advance(time, self._on_tick(events))
        except Exception as error:
            raise LearningError(Update(np.empty(0, np.int64), np.empty(0), events), self.now) from error
        return events

    def reconfigure(self, method: Method) -> None:
        """Go on under another method, or under the same one with other parameters."""
        summary, old, new = self.summary, self.method.parameters, method.parameters
        method.inherit(self.method)
        self.method = method
        summary.configure(new, method.threshold(self.space))
        if new.scale != "standard" and not new.learns_units and (self.space.units != 1).any():
            summary.rescale(np.ones(self.space.width))
        elif replace(old, scale=new.scale) == new:
            return
        method.take_over(summary)
        if new.granularity != old.granularity:
            method.regrain(summary)
        if (half_life := new.numeric_half_life) and half_life != summary.clock.half_life:
            summary.clock.set_half_life(half_life)
            set_pace(summary.ticks, summary.clock, summary.counts, method.fewest_tick_points)

    def clusters(self) -> list[Cluster]:
        summary, ids = self.summary, self.reviewer.ids
        return describe(summary, summary.cells.cluster[: summary.count], ids, np.argsort(ids))

    def active_cells(self) -> ActiveCells:
        cells, rows = self.summary.cells, self.summary.active_cells()
        roots = cells.parent[rows] == NONE
        return ActiveCells(
            self.space.positions(rows),
            self.summary.weights()[rows],
            np.where(roots, math.inf, self.space.to_user(cells.delta[rows])),
            np.where(roots, NONE, np.searchsorted(rows, cells.parent[rows])),
            cells.label[rows],
        )
