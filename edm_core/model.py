"""The public class."""

import math
from collections.abc import Iterable
from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np

from edm_core.arrays import NONE, Floats, Ints, Mask
from edm_core.inputs.features import Names, read_plain_point, read_points
from edm_core.inputs.schema import (
    Schema,
    check_clock,
    check_half_life,
    check_row_numbers,
    decode_schema,
    encode_schema,
)
from edm_core.inputs.times import Clock, read_times
from edm_core.methods.choice import choose_method
from edm_core.parameters import TAU_SETTINGS, WARM_UP_POINTS, Parameters, can_change_scale, decode, encode
from edm_core.results import ActiveCells, Cluster, Event, LearningError, Update
from edm_core.review import review, set_threshold
from edm_core.spaces.metrics import make_space
from edm_core.spaces.space import Batch
from edm_core.spaces.vectors.seeds import count_beyond
from edm_core.state import Reader, Section, pack, require
from edm_core.summary import format_1
from edm_core.summary.cells import LATEST
from edm_core.summary.diagnosis import diagnose
from edm_core.summary.pace import set_pace
from edm_core.summary.policy import POLICY, check_policy, new_policy
from edm_core.summary.radius import is_due, remeasure
from edm_core.summary.single import REFUSED, TICK_IS_DUE, SingleLearner
from edm_core.summary.summary import Summary
from edm_core.summary.warm_up import FEWEST_POINTS, start_summary
from edm_core.tracking.evolution import describe

_PLAIN_TIMES = (float, int, np.float64, np.int64)
_OWN_BYTES = 6_000  # of a model's Python objects


class EDMStream:
    """Clusters a stream, and tells how its clusters emerge, split, merge, adjust and disappear.

    Points gather in cells, whose weights decay with time. Light cells wait in an outlier reservoir. Each of
    the others depends on its nearest denser cell, which makes a tree. The clusters are those of a neighbour
    graph of recent points, or subtrees if there is a tau.

    What is left as None is learned from the stream, after a warm-up of 500 points. A bad argument raises
    a ValueError that starts with its name. The model reads no clock, and is not thread-safe.

    Parameters
    ----------
    radius
        The size of a cell, in the metric's unit.
    half_life
        The time in which a point's weight halves: a number where times are numbers, and a timedelta where
        they are datetimes.
    tau
        Cut the tree at links longer than this. Give at most one of `tau`, `alpha`, `initial_tau` and `peaks`.
    metric
        "euclidean"; "cosine" for embeddings; "haversine" for latitude and longitude, in km; or "jaccard" for
        texts.
    scale
        "auto" keeps the input's units unless some features swamp others, and then divides each by its spread
        within a mode. It keeps them under a given `radius`, `tau` or `initial_tau`, and under "paper".
        "standard" divides each feature by its standard deviation over the warm-up. "none" divides none.
    method
        "auto" needs no tuning. "paper" is the published algorithm, which cuts the tree at a tau.
    alpha
        Let tau adapt, with this weight (between 0 and 1) on the gaps between clusters against the links
        within them.
    initial_tau
        Let tau adapt, with the alpha that would have chosen this tau first.
    peaks
        Let tau adapt, with the alpha that would have given this many clusters first.
    beta
        The share of all the weight at which a cell leaves the reservoir.
    max_cells
        The most cells to keep. The lightest are dropped to stay within it.
    stop_words
        The words that "jaccard" ignores, in place of the built-in ones.
    density_filter, triangle_filter
        The paper's two ways to skip work when the tree is repaired. They change no result.
    first_id
        The id of the first cluster. An earlier model's `next_id` avoids all of its ids.
    granularity
        Above 1 gives more and finer clusters, and below 1 fewer and coarser ones. Try 0.3 or 3.

    References
    ----------
    Gong, Zhang and Yu, "Clustering Stream Data by Exploring the Evolution of Density Mountain".

    Examples
    --------
    >>> import numpy as np
    >>> from edm_core import EDMStream
    >>> points = np.random.default_rng(0).normal(size=(2000, 2)) + [[0, 0], [20, 0]] * 1000
    >>> model = EDMStream()
    >>> update = model.learn_many(points, times=np.arange(2000))
    >>> [event.type for event in update.events if event.type != "adjust"]
    ['emerge', 'emerge']
    >>> sorted(round(cluster.center[0]) for cluster in model.clusters)
    [0, 20]
    >>> model.predict_one([10, 50])
    -1
    """

    def __init__(
        self,
        radius: float | None = None,
        half_life: float | timedelta | None = None,
        tau: float | None = None,
        metric: str = "euclidean",
        *,
        scale: str = "auto",
        method: str = "auto",
        alpha: float | None = None,
        initial_tau: float | None = None,
        peaks: int | None = None,
        beta: float | None = None,
        max_cells: int | None = None,
        stop_words: Iterable[str] | None = None,
        density_filter: bool = True,
        triangle_filter: bool = True,
        first_id: int = 1,
        granularity: float | None = None,
    ) -> None:
        if not isinstance(first_id, int | np.integer) or not 0 <= first_id < 2**62:
            raise ValueError(f"first_id must be a whole number from 0 to 2**62, not {first_id!r}")
        self._parameters = Parameters(
            *(radius, half_life, tau, metric, scale, method, alpha, initial_tau, peaks, beta),
            *(max_cells, stop_words, density_filter, triangle_filter, granularity),
        )
        self._space, self._method = make_space(self._parameters), choose_method(self._parameters)
        self._policy, self._schema = new_policy(first_id), Schema()
        self._ids: Ints = np.empty(0, np.int64)
        self._summary: Summary | None = None
        self._single: SingleLearner | None = None
        self._held: Batch = self._space.join([])  # the points of the warm-up, or a later sample
        self._held_times: Floats = np.empty(0)

    def learn_many(self, points: Any, times: Any = None) -> Update:
        """Learn points in the order given. With no times, a point's row number in the stream is its time.

        Points are an array, a data frame, a list of rows or dicts, or a column of arrays, but no sparse
        matrix. Texts are a list, a series or a one-column frame. Times are numbers, timedeltas, dates, or
        datetimes of Python, NumPy or pandas, all with a zone or all without. Row numbers and given numbers
        may follow each other only within ten half-lives.

        Bad input raises a ValueError before anything changes.
        """
        rows, names = self._read(points)
        batch = self._space.check(rows)
        moments, schema = self._check_times(times, len(batch), names)
        if self._summary is not None:
            labels, distances = np.empty(len(batch), np.int64), np.empty(len(batch))
            events: list[Event] = []
            self._schema = schema
            before, returned = self._summary.status["points"], self._summary.memory.returned
            try:
                self._learn(batch, moments, labels, distances, events)
            except Exception as error:
                done = self._summary.status["points"] - before
                raise self._failure(labels[:done], distances[:done], events, returned) from error
            return Update(labels, self._space.to_user(distances), events, None, returned)

        taken = min(len(batch), WARM_UP_POINTS - len(self._held))
        self._held = self._space.join([self._held, batch[:taken]])
        self._held_times, self._schema = np.concatenate([self._held_times, moments[:taken]]), schema
        update = Update(np.full(len(batch), NONE, np.int64), np.full(len(batch), math.nan), [])
        if len(self._held) == WARM_UP_POINTS:
            update.warm_up = self._end_warm_up(update.events)
            labels, distances = update.labels[taken:], update.distances[taken:]
            self._learn(batch[taken:], moments[taken:], labels, distances, update.events)
            distances[:] = self._space.to_user(distances)
        return update

    def _read(self, points: Any) -> tuple[Any, Names | None]:
        return read_points(points, self._schema.names, self._parameters.metric == "jaccard")

    def _check_times(self, times: Any, count: int, names: Names | None) -> tuple[Floats, Schema]:
        """The times as numbers, and the schema once these points are learned."""
        learned, schema = self._learned, self._schema
        if times is None:
            moments, clock = np.arange(learned, learned + count, dtype=np.float64), Clock.ROWS
        else:
            moments, clock = read_times(times, count)
        if not count:
            return moments, schema
        check_half_life(self._parameters.half_life, clock)
        if not learned:
            return moments, Schema(names, clock)
        check_clock(clock, schema.clock)
        if Clock.ROWS in (clock, schema.clock):
            check_row_numbers(clock, moments[0], self._now, self.half_life)
        return moments, schema if clock in (Clock.ROWS, schema.clock) else schema._replace(clock=clock)

    @property
    def _learned(self) -> int:
        return len(self._held) if self._summary is None else int(self._summary.status["points"])

    @property
    def _now(self) -> float:
        if self._summary is None:
            return float(self._held_times.max())
        return float(self._summary.status["origin"] + self._summary.status["clock"])

    def _learn(
        self, batch: Batch, times: Floats, labels: Ints, distances: Floats, events: list[Event]
    ) -> None:
        """Learn in runs that end where a sample for the radius starts or is complete."""
        summary, policy = self._summary, self._policy
        assert summary is not None
        if not self._method.adapts_radius:
            summary.learn(batch, times, labels, distances, lambda: self._review(events))
            return
        start = 0
        while start < len(times):
            sampling = policy["sampling"]
            run = slice(start, start + WARM_UP_POINTS - len(self._held) if sampling else None)
            stop = start + summary.learn(
                batch[run], times[run], labels[run], distances[run], lambda: self._review(events)
            )
            if sampling:
                self._held = self._space.join([self._held, batch[start:stop]])
                if len(self._held) == WARM_UP_POINTS:
                    remeasure(summary, policy, self._held)
                    self._held = self._space.join([])
                    summary.tick(summary.status["now"], lambda: self._review(events))
            start = stop

    def _failure(
        self, labels: Ints, distances: Floats, events: list[Event], returned: dict[int, int]
    ) -> LearningError:
        return LearningError(
            Update(labels, self._space.to_user(distances), events, None, returned), self._now
        )

    def learn_one(self, point: Any, time: Any = None) -> Update:
        """Learn one point: a sequence, a dict or series of features, or a text.

        It is quickest for a list, array or dict under "euclidean", with a number or nothing as the time.
        """
        return self._learn_plain(point, time) or self.learn_many([point], None if time is None else [time])

    def _learn_plain(self, point: Any, time: Any) -> Update | None:
        """None, with nothing changed, unless the point and the time are of the simplest kinds."""
        summary, (names, clock) = self._summary, self._schema
        if time is None and clock is Clock.ROWS:
            time = math.nan
        elif not (clock is Clock.NUMBERS and type(time) in _PLAIN_TIMES and abs(time) <= LATEST):
            return None
        if summary is None or (self._method.adapts_radius and self._policy["sampling"]):
            return None
        if (values := read_plain_point(point, names)) is None:
            return None
        single = self._single = self._single or SingleLearner(summary)
        update = Update(np.empty(1, np.int64), np.empty(1), [], None, summary.memory.returned)
        outcome = single.learn(values, float(time), update.labels, update.distances)
        if outcome == TICK_IS_DUE:
            try:
                summary.tick(summary.status["now"], lambda: self._review(update.events))
            except Exception as error:
                raise LearningError(update, self._now) from error
        return None if outcome == REFUSED else update

    def settle(self) -> Update:
        """End the warm-up now, unless there are too few points to learn anything from."""
        update = Update(np.empty(0, np.int64), np.empty(0), [])
        if self._summary is None and len(self._held) >= FEWEST_POINTS:
            update.warm_up = self._end_warm_up(update.events)
        return update

    def _end_warm_up(self, events: list[Event]) -> tuple[Ints, Floats]:
        space, parameters, batch, times = self._space, self._parameters, self._held, self._held_times
        summary = start_summary(space, parameters, self._policy, batch, times, self._adapts_radius)
        self._method.start(summary, self._policy, batch)
        set_threshold(summary, self._method)
        distances = np.empty(len(batch))
        pace = partial(set_pace, summary.status, self._method.fewest_tick_points)
        pace()
        summary.learn(batch, times, np.empty(len(batch), np.int64), distances, pace)
        self._summary, self._held, self._held_times = summary, space.join([]), np.empty(0)
        summary.tick(summary.status["now"], lambda: self._review(events))
        labels = self._method.predict(summary, batch) if summary.tracker else summary.predict(batch)
        return labels, space.to_user(distances)

    def _review(self, events: list[Event]) -> bool:
        """Return whether a sample for the radius starts here."""
        summary, policy = self._summary, self._policy
        assert summary is not None
        self._ids, found = review(summary, self._method, policy, self._ids)
        events.extend(found)
        if not policy["sampling"] and self._adapts_radius and is_due(summary.status, policy):
            policy["sampling"] = 1
            return True
        return False

    @property
    def _adapts_radius(self) -> bool:
        return self._method.adapts_radius and not (self._parameters.radius or self._space.defaults.radius)

    def advance(self, time: Any) -> list[Event]:
        """Let time pass with no new point, and return the events due by then.

        A number is on the model's clock, as `next_due` is.
        """
        if not isinstance(time, int | float):
            (time,), clock = read_times([time], 1)
            if clock.has_unit and self._learned:
                check_clock(clock, self._schema.clock)
        if not abs(time) <= LATEST:
            raise ValueError(f"time must be finite and within ±{LATEST:g}, not {time!r}")
        events: list[Event] = []
        if self._summary is not None:
            try:
                self._summary.advance(float(time), lambda: self._review(events))
            except Exception as error:
                raise self._failure(np.empty(0, np.int64), np.empty(0), events, {}) from error
        return events

    def predict_many(self, points: Any) -> Ints:
        """Each point's cluster id, or -1. Changes nothing."""
        batch = self._space.check(self._read(points)[0])
        if self._summary is None:
            return np.full(len(batch), NONE, np.int64)
        return self._method.predict(self._summary, batch)

    def predict_one(self, point: Any) -> int:
        """The point's cluster id, or -1. Changes nothing."""
        return int(self.predict_many([point])[0])

    def unusable(self, points: Any) -> Mask:
        """The rows that `learn_many` refuses under this metric, whatever has been learned."""
        return self._space.unusable(self._read(points)[0])

    def reconfigure(self, parameters: Parameters) -> None:
        """Take new settings, keeping the cells and the cluster ids.

        `metric` and `stop_words` cannot change, and `scale` only between "auto" and "none". Settings that
        need the input's units, such as a given `tau` under "auto", bring those back.
        """
        for name in ("metric", "stop_words"):
            if getattr(parameters, name) != getattr(self._parameters, name):
                raise ValueError(f"{name} cannot change: the model was built with another")
        if not can_change_scale(self._parameters.scale, parameters.scale):
            raise ValueError("scale cannot change to or from standard: the model was built with another")
        if self._learned:
            check_half_life(parameters.half_life, self._schema.clock)
        if any(getattr(parameters, name) != getattr(self._parameters, name) for name in TAU_SETTINGS):
            self._policy["alpha"] = math.nan
        only_scale = replace(self._parameters, scale=parameters.scale) == parameters
        is_regrained = parameters.granularity != self._parameters.granularity
        self._method, self._parameters = choose_method(parameters), parameters
        loses_units = self.scale == "auto" and not parameters.learns_units
        if (summary := self._summary) is None:
            return
        summary.configure(parameters)
        if loses_units or not only_scale:
            if loses_units:
                summary.rescale(np.ones(self._space.width))
            if parameters.radius is not None:
                summary.status["radius"] = self._space.from_user(parameters.radius)
            self._take_over(summary)
            if is_regrained:
                self._method.regrain(summary, self._policy)
            if (half_life := parameters.numeric_half_life) and half_life != self.half_life:
                summary.set_half_life(half_life)
                set_pace(summary.status, self._method.fewest_tick_points)

    def _take_over(self, summary: Summary) -> None:
        set_threshold(summary, self._method)
        self._method.take_over(summary, self._policy)
        if not self._adapts_radius:
            self._policy["sampling"], self._held = 0, self._space.join([])

    @property
    def parameters(self) -> Parameters:
        """The arguments, frozen. Change one with `dataclasses.replace`, and pass that to `reconfigure`."""
        return self._parameters

    @property
    def feature_names(self) -> Names | None:
        """The features in the order of a centre's values, if the first points named them."""
        return self._schema.names

    @property
    def warming_up(self) -> bool:
        """Whether points are still being held back."""
        return self._summary is None

    @property
    def scale(self) -> str:
        """The scale in force: "none" for the input's units, "standard", or "auto" for units that it fitted.

        In the warm-up, "auto" says that the choice is yet to be made.
        """
        if self._summary is None or self._parameters.scale == "standard":
            return self._parameters.first_scale
        return "none" if (self._space.units == 1).all() else "auto"

    @property
    def units(self) -> Floats | None:
        """What each feature is divided by before a distance is taken. None if nothing is, as yet."""
        return None if self._summary is None or self.scale == "none" else self._space.units

    @property
    def next_id(self) -> int:
        """The id of the next new cluster."""
        return int(self._policy["next_id"])

    @property
    def next_due(self) -> float | None:
        """No `advance` to an earlier time gives an event. None when only a new point can."""
        return None if self._summary is None else self._summary.next_due

    @property
    def radius(self) -> float | None:
        """The value in use, or None while there is none."""
        return self._parameters.radius or self._distance("radius")

    @property
    def tau(self) -> float | None:
        """The value in use, or None while there is none."""
        return self._parameters.tau or self._distance("tau")

    @property
    def cuts_at_tau(self) -> bool:
        """Whether `tau` decides the clusters. If not, it only describes them."""
        return self._method.cuts_at_tau

    def _distance(self, name: str) -> float | None:
        if self._summary is None or not 0 < self._summary.status[name] < math.inf:
            return None
        return float(self._space.to_user(self._summary.status[name]))

    @property
    def half_life(self) -> float | None:
        """The value in use, or None while there is none."""
        summary = self._summary
        return self._parameters.numeric_half_life if summary is None else float(summary.status["half_life"])

    @property
    def alpha(self) -> float | None:
        """The value in use, or None while there is none."""
        return self._parameters.alpha if math.isnan(self._policy["alpha"]) else float(self._policy["alpha"])

    @property
    def clusters(self) -> list[Cluster]:
        """The live clusters in order of id, with weights as of the model's clock."""
        if (summary := self._summary) is None:
            return []
        return describe(summary, summary.cells.cluster[: summary.count], self._ids, np.argsort(self._ids))

    @property
    def cell_counts(self) -> tuple[int, int]:
        """The numbers of active cells and of cells in the outlier reservoir."""
        if self._summary is None:
            return 0, 0
        active = int(self._summary.status["active"])
        return active, self._summary.count - active

    @property
    def cells(self) -> ActiveCells:
        """The tree, as arrays with a row for each active cell."""
        if (summary := self._summary) is None:
            seeds = None if self._parameters.metric == "jaccard" else np.empty((0, 0))
            return ActiveCells(seeds, np.empty(0), np.empty(0), np.empty(0, np.int64), np.empty(0, np.int64))
        cells, rows = summary.cells, summary.active_cells()
        roots = cells.parent[rows] == NONE
        return ActiveCells(
            self._space.positions(rows),
            summary.weights()[rows],
            np.where(roots, math.inf, self._space.to_user(cells.delta[rows])),
            np.where(roots, NONE, np.searchsorted(rows, cells.parent[rows])),
            cells.label[rows],
        )

    @property
    def warnings(self) -> list[str]:
        """What looks wrong, each with the setting to change."""
        return [] if self._summary is None else diagnose(self._summary, self._policy, self._parameters)

    def to_bytes(self) -> bytes:
        """The whole model, for `from_bytes`. `pickle`, `joblib` and `copy` use it too."""
        sections: list[Section] = [
            encode_schema(self._schema),
            encode(self._parameters),
            self._policy,
            self._ids,
        ]
        if self._summary is None:
            return pack([*sections, b"\0", self._held_times, *self._space.pack_batch(self._held)])
        return pack([*sections, b"\1", *self._summary.sections(), *self._space.pack_batch(self._held)])

    @classmethod
    def from_bytes(cls, data: bytes) -> "EDMStream":
        """A model that continues exactly as the saved one would. Damage raises a StateError."""
        reader, model = Reader(data), cls.__new__(cls)
        model._schema = decode_schema(bytes(reader.raw())) if reader.version > 1 else Schema()
        model._parameters = decode(bytes(reader.raw()), reader.version)
        model._space = space = make_space(model._parameters)
        model._method = choose_method(model._parameters)
        model._policy = format_1.read_policy(reader) if reader.version == 1 else reader.record(POLICY)
        model._ids = reader.array(np.int64)
        check_policy(model._policy)
        model._single = None
        model._summary, model._held, model._held_times = None, space.join([]), np.empty(0)
        if bytes(reader.raw()) == b"\0":
            model._held_times, model._held = reader.array(np.float64), space.read_batch(reader)
            require(len(model._held) == len(model._held_times) < WARM_UP_POINTS, "bad warm-up")
            require(not count_beyond(model._held_times, LATEST) and not len(model._ids), "bad warm-up")
        else:
            model._summary = Summary.restore(space, model._parameters, reader)
            model._held = space.read_batch(reader)
            require(len(model._held) < WARM_UP_POINTS, "its sample is too large")
            rows = model._summary.cells.cluster
            require(rows.min() >= NONE and rows.max() < len(model._ids), "a cell is in an unknown cluster")
            if reader.version == 1:
                model._take_over(model._summary)
            require(model._method.may_track or not model._summary.tracker, "its tracker is impossible")
            require(model._method.cuts_at_tau or model._summary.sample, "its sample is missing")
        reader.finish()
        return model

    def __sizeof__(self) -> int:
        held = self._held.nbytes if isinstance(self._held, np.ndarray) else sum(map(len, self._held))
        return _OWN_BYTES + held + (self._summary.memory_bytes() if self._summary else 0)

    # Compiled code needs its arrays aligned and its records writable, which no generic copy keeps.
    def __getstate__(self) -> tuple[bytes, dict[str, Any]]:
        own = vars(EDMStream())
        return self.to_bytes(), {name: value for name, value in vars(self).items() if name not in own}

    def __setstate__(self, state: tuple[bytes, dict[str, Any]]) -> None:
        vars(self).update(vars(EDMStream.from_bytes(state[0])), **state[1])
