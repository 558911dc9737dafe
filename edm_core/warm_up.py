"""A model before it starts: it holds its first points, which tell the units, the radius and the half-life."""

from functools import partial

import numpy as np

from edm_core.arrays import Floats, Ints, Mask, median
from edm_core.inputs.lone_times import LoneTimes, far_by_pace, usual_lateness
from edm_core.learner import Learner
from edm_core.methods.method import Method
from edm_core.monitor.filling import fill_from_neighbours
from edm_core.monitor.monitor import Monitor
from edm_core.monitor.terms import Terms
from edm_core.parameters import WARM_UP_POINTS
from edm_core.results import Update
from edm_core.review import LastReview, Reviewer
from edm_core.spaces.space import Batch, Space
from edm_core.summary.half_life import RateHistory, first_half_life
from edm_core.summary.leaps import FAR, Leaps, note_warm_up
from edm_core.summary.spreads import UNMEASURED
from edm_core.summary.summary import Summary
from edm_core.summary.ticks import set_pace
from edm_core.summary.units import first_units

FEWEST_POINTS = 10


class WarmUp:
    def __init__(self, space: Space, method: Method, next_id: int) -> None:
        self.space, self.method, self.next_id = space, method, next_id
        self.batch: Batch = space.join([])
        self.times: Floats = np.empty(0)
        self.missing: Ints = np.empty(0, np.int64)  # places in the flattened batch, which has 0 there
        self.texts: list[str] = []  # beside vectors; one for each, or none at all

    @property
    def points(self) -> int:
        return len(self.times)

    @property
    def now(self) -> float:
        return float(self.times.max())

    @property
    def half_life(self) -> float | None:
        return self.method.parameters.numeric_half_life

    def hold(
        self, batch: Batch, times: Floats, missing: Mask | None = None, texts: list[str] | None = None
    ) -> int:
        """Take as many of these points as are still needed, and return their number."""
        taken = min(len(batch), WARM_UP_POINTS - self.points)
        self.batch = self.space.join([self.batch, batch[:taken]])
        if missing is not None:
            places = np.flatnonzero(missing[:taken]) + self.points * missing.shape[1]
            self.missing = np.concatenate([self.missing, places])
        if self.texts or (texts and any(texts[:taken])):
            self.texts = (self.texts or [""] * self.points) + (texts[:taken] if texts else [""] * taken)
        self.times = np.concatenate([self.times, times[:taken]])
        return taken

    def reconfigure(self, method: Method) -> None:
        self.method = method

    def _sound_times(self, next_times: Floats, has_unit: bool, leaps: Leaps) -> tuple[Floats, float]:
        """The times with the lone ones replaced, and how far ahead a leap goes."""
        given, points = self.half_life, self.space.defaults.half_life_points
        far = FAR * given if given else far_by_pace(self.times, points)
        times = np.concatenate([self.times, next_times])
        lateness = usual_lateness(median(self.times), has_unit)
        LoneTimes(times, leaps).replace(self.points, max(far, lateness))
        return times[: self.points], far

    def start_learner(self, terms: Terms, next_times: Floats, has_unit: bool) -> tuple[Learner, Update]:
        """A learner that has taken the points, and their answers. `next_times` are those known to follow."""
        space, method, batch, leaps = self.space, self.method, self.batch, Leaps()
        times, far = self._sound_times(next_times, has_unit, leaps)
        parameters, missing = method.parameters, None
        if len(self.missing):
            missing = np.zeros(batch.shape, np.bool_)
            missing.flat[self.missing] = True
        if terms.coding:
            batch, missing = terms.coding.encode(batch, missing)
        if missing is not None:
            fill_from_neighbours(batch, missing)

        # 1. Choose the units, the half-life and the radius.
        units, spreads = first_units(parameters, batch)
        space.calibrate(batch, units)
        half_life = parameters.numeric_half_life or first_half_life(times, space.defaults.half_life_points)
        summary = Summary.start(space, times[0], half_life)
        summary.leaps = leaps
        summary.configure(parameters, method.threshold(space))
        if parameters.metric == "euclidean":
            summary.spreads = spreads or UNMEASURED
        method.start(summary, batch)

        # 2. Learn the points. The ticks among them only let cells fade.
        pace = partial(set_pace, summary.ticks, summary.clock, summary.counts, method.fewest_tick_points)
        pace()
        distances = np.empty(len(batch))
        summary.expect_texts(self.texts)
        summary.learn(batch, times, np.empty(len(batch), np.int64), distances, pace)
        note_warm_up(leaps, times, far)
        rate = RateHistory(window_points=len(batch), window_time=times.max() - times[0])
        reviewer = Reviewer(np.empty(0, np.int64), LastReview(next_id=self.next_id), rate)

        # 3. Find their clusters, and what is usual for each.
        monitor = Monitor.blank(space, parameters, terms)
        learner = Learner(summary, method, reviewer, monitor)
        if missing is not None:
            monitor.filler.note_missing(missing, 0)
        return learner, learner.first_review(batch, times, distances)
