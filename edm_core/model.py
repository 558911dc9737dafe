"""The public class."""

import math
from collections.abc import Iterable
from datetime import timedelta
from typing import Any

import numpy as np

from edm_core.arrays import NONE, Floats, Ints, Mask
from edm_core.inputs import checking
from edm_core.inputs.features import read_plain_point
from edm_core.inputs.schema import Schema, check_clock, check_half_life, check_times
from edm_core.inputs.times import Clock, read_times
from edm_core.inspection import Inspected
from edm_core.learner import Learner
from edm_core.methods.choice import choose_method
from edm_core.monitor.terms import Terms
from edm_core.parameters import WARM_UP_POINTS, Parameters, check_change
from edm_core.results import Assessment, Events, Names, Update
from edm_core.spaces.metrics import make_space
from edm_core.spaces.space import batch_bytes
from edm_core.storage import pack_model, read_model
from edm_core.summary.clock import LATEST
from edm_core.warm_up import FEWEST_POINTS, WarmUp

_PLAIN_TIMES = (float, int, np.float64, np.int64)
_OWN_BYTES = 6_000  # of a model's Python objects


class EDMStream(Inspected):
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
        Cut the tree into this many clusters, at its longest links. `warnings` says when that cannot be done.
    beta
        The share of all the weight at which a cell leaves the reservoir.
    max_cells
        The most cells to keep. The lightest are dropped to stay within it.
    stop_words
        The words that "jaccard" and keywords ignore, in place of the built-in ones.
    density_filter, triangle_filter
        The paper's two ways to skip work when the tree is repaired. They change no result.
    first_id
        The id of the first cluster. An earlier model's `next_id` avoids all of its ids.
    granularity
        Above 1 gives more and finer clusters, and below 1 fewer and coarser ones. Try 0.3 or 3.
    sensitivity
        Above 1 gives more alerts, and below 1 fewer. It changes no cluster and no score.
    missing
        "assign" takes a point that has NaN for some features, if it has a third of them and at least two.
        "reject" raises a ValueError, as every metric but "euclidean" does.
    categories
        The names or columns of features that hold words, booleans or codes, and not amounts.
    angles
        Those of features in degrees, where 359 is next to 0. A dict gives other periods, as in {"hour": 24}.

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
        sensitivity: float | None = None,
        missing: str = "assign",
        categories: Iterable[str | int] | None = None,
        angles: Iterable[Any] | None = None,
    ) -> None:
        if not isinstance(first_id, int | np.integer) or not 0 <= first_id < 2**62:
            raise ValueError(f"first_id must be a whole number from 0 to 2**62, not {first_id!r}")
        parameters = Parameters(
            *(radius, half_life, tau, metric, scale, method, alpha, initial_tau, peaks, beta),
            *(max_cells, stop_words, density_filter, triangle_filter, granularity, sensitivity, missing),
            *(categories, angles),
        )
        self._schema = Schema()
        self._stage = WarmUp(make_space(parameters), choose_method(parameters), int(first_id))

    def learn_many(self, points: Any, times: Any = None, *, texts: Any = None) -> Update:
        """Learn points in the order given. With no times, a point's row number in the stream is its time.

        Points are an array, a data frame, a list of rows or dicts, or a column of arrays, but no sparse
        matrix. Texts are a list, a series or a one-column frame. Times are numbers, timedeltas, dates, or
        datetimes of Python, NumPy or pandas, all with a zone or all without. Row numbers and given numbers
        may follow each other only within ten half-lives. A lone time, more than ten half-lives ahead of the
        points on both sides of it, is replaced by the stream's own, and `warnings` names it.

        Vectors may come with their `texts`, which are not clustered, but give the clusters keywords and an
        example. None stands for a vector that has no text.

        Bad input raises a ValueError before anything changes.
        """
        stage, parameters = self._stage, self.parameters
        batch, missing, schema = checking.check(
            points, stage.space, parameters, self._schema, not stage.points
        )
        moments, schema = check_times(times, len(batch), schema, parameters.half_life, stage)
        texts = None if texts is None else checking.check_texts(texts, len(batch), parameters)
        if isinstance(stage, Learner):
            self._adopt(schema)
            return stage.learn(batch, moments, missing, texts)

        update = Update.blank(len(batch), stage.points)
        taken, self._schema, update.missing = stage.hold(batch, moments, missing, texts), schema, missing
        if stage.points == WARM_UP_POINTS:
            rest = slice(taken, None)
            learner = self._end_warm_up(stage, update, moments[rest])
            missing, texts = None if missing is None else missing[rest], texts and texts[rest]
            update.take_rest(learner.learn(batch[rest], moments[rest], missing, texts))
        return update

    def _adopt(self, schema: Schema) -> None:
        if schema is not self._schema and isinstance(self._stage, Learner):
            self._stage.terms = Terms(schema.names, schema.coding)
        self._schema = schema

    def _end_warm_up(self, warm_up: WarmUp, update: Update, next_times: Floats) -> Learner:
        if coding := self._schema.coding:
            self._schema = self._schema._replace(coding=coding.fitted(warm_up.batch))
        names, clock, coding = self._schema
        learner, first = warm_up.start_learner(Terms(names, coding), next_times, clock.has_unit)
        self._stage = learner
        update.warm_up, update.warm_up_scores = (first.labels, first.distances), first.scores
        update.events = first.events
        update.causes = {row - update.first_row: features for row, features in first.causes.items()}
        return learner

    def learn_one(self, point: Any, time: Any = None, *, text: str | None = None) -> Update:
        """Learn one point: a sequence, a dict or series of features, or a text.

        It is quickest for a list, array or dict under "euclidean", with a number or nothing as the time.
        """
        if text is None and (update := self._learn_plain(point, time)):
            return update
        return self.learn_many(
            [point], None if time is None else [time], texts=None if text is None else [text]
        )

    def _learn_plain(self, point: Any, time: Any) -> Update | None:
        """None, with nothing changed, unless the point and the time are of the simplest kinds."""
        stage, (names, clock, _) = self._stage, self._schema
        if time is None and clock is Clock.ROWS:
            time = math.nan
        elif not (clock is Clock.NUMBERS and type(time) in _PLAIN_TIMES and abs(time) <= LATEST):
            return None
        if isinstance(stage, WarmUp) or (values := read_plain_point(point, names)) is None:
            return None
        return stage.learn_plain(values, float(time))

    def settle(self) -> Update:
        """End the warm-up now, unless there are too few points to learn anything from."""
        update = Update.blank(0, self._stage.points)
        if isinstance(self._stage, WarmUp) and self._stage.points >= FEWEST_POINTS:
            self._end_warm_up(self._stage, update, np.empty(0))
        return update

    def advance(self, time: Any) -> Events:
        """Let time pass with no new point. Return a list of the events due by then, which also has `alerts`.

        A number is on the model's clock, as `next_due` is.
        """
        if not isinstance(time, int | float):
            (time,), clock = read_times([time], 1)
            if clock.has_unit and self._stage.points:
                check_clock(clock, self._schema.clock)
        if not abs(time) <= LATEST:
            raise ValueError(f"time must be finite and within ±{LATEST:g}, not {time!r}")
        return self._stage.advance(float(time)) if isinstance(self._stage, Learner) else Events()

    def predict_many(self, points: Any) -> Ints:
        """Each point's cluster id, or -1. Changes nothing."""
        stage = self._stage
        batch, missing, _ = checking.check(points, stage.space, self.parameters, self._schema, False)
        return (
            stage.predict(batch, missing)
            if isinstance(stage, Learner)
            else np.full(len(batch), NONE, np.int64)
        )

    def predict_one(self, point: Any) -> int:
        """The point's cluster id, or -1. Changes nothing."""
        return int(self.predict_many([point])[0])

    def assess(self, points: Any) -> Assessment:
        """Each point's cluster id, origin, distance and score, by the model as it is. Changes nothing."""
        stage = self._stage
        batch, missing, _ = checking.check(points, stage.space, self.parameters, self._schema, False)
        if isinstance(stage, Learner):
            return stage.assess(batch, missing)
        blank = Update.blank(len(batch), 0)
        return Assessment(blank.labels, blank.origins, blank.distances, blank.scores, {}, missing)

    def unusable(self, points: Any) -> Mask:
        """The rows that `learn_many` refuses under this metric, whatever has been learned."""
        return checking.unusable(points, self._stage.space, self.parameters, self._schema)

    def reconfigure(self, parameters: Parameters) -> None:
        """Take new settings, keeping the cells and the cluster ids.

        `metric`, `stop_words`, `categories` and `angles` cannot change, and `scale` only between "auto" and
        "none". Settings that need the input's units, such as a given `tau` under "auto", bring those back.
        """
        check_change(self.parameters, parameters)
        if self._stage.points:
            check_half_life(parameters.half_life, self._schema.clock)
        self._stage.reconfigure(choose_method(parameters))

    @property
    def feature_names(self) -> Names | None:
        """The features in the model's order. The first points name them, unless this has been set."""
        return self._schema.names

    @feature_names.setter
    def feature_names(self, names: Iterable[str | int]) -> None:
        self._adopt(self._schema.named(tuple(names), self._features))

    @property
    def _features(self) -> int | None:
        """How many a point has, once that is known."""
        stage, coding = self._stage, self._schema.coding
        if coding or not stage.points:
            return len(coding.periods) if coding else None
        if self.parameters.metric == "jaccard":
            return 0
        return self.parameters.fixed_width or stage.space.width or stage.batch.shape[1]  # type: ignore[union-attr]

    def to_bytes(self) -> bytes:
        """The whole model, for `from_bytes`. `pickle`, `joblib` and `copy` use it too."""
        return pack_model(self._schema, self._stage)

    @classmethod
    def from_bytes(cls, data: bytes) -> "EDMStream":
        """A model that continues exactly as the saved one would. Damage raises a StateError."""
        model = cls.__new__(cls)
        model._schema, model._stage = read_model(data)
        return model

    def __sizeof__(self) -> int:
        if isinstance(stage := self._stage, WarmUp):
            return _OWN_BYTES + batch_bytes(stage.batch)
        return (
            _OWN_BYTES
            + stage.summary.memory_bytes()
            + stage.method.memory_bytes()
            + stage.monitor.memory_bytes()
        )

    # Compiled code needs its arrays aligned and its records writable, which no generic copy keeps.
    def __getstate__(self) -> tuple[bytes, dict[str, Any]]:
        own = vars(EDMStream())
        return self.to_bytes(), {name: value for name, value in vars(self).items() if name not in own}

    def __setstate__(self, state: tuple[bytes, dict[str, Any]]) -> None:
        vars(self).update(vars(EDMStream.from_bytes(state[0])), **state[1])
