"""What a model hands to its user."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from edm_core.arrays import NONE, Floats, Ints, Mask
from edm_core.sentences import tell_alert

Names: TypeAlias = tuple[str | int, ...]


class Feature(NamedTuple):
    """A feature's value beside its usual range, in the input's terms. With no name, it has its column.

    An angle's range passes 0 if `low` is above `high`. A category has its `usual` values, and no range.
    """

    name: str | int
    value: float | str
    low: float | None
    high: float | None
    usual: tuple[str, ...] = ()


Causes: TypeAlias = dict[int, tuple[Feature, ...]]  # by a point's place


def _values(result: Any) -> list[object]:
    values = (getattr(result, each.name) for each in fields(result))
    return [value.tolist() if isinstance(value, np.ndarray) else value for value in values]


class _LateRanges:
    """Makes a cluster's `ranges` when they are first read. They are most of an event's cost."""

    __slots__ = ("_ends",)
    ranges: dict[str | int, tuple[float, float]] | None

    def _defer_ranges(self, names: Sequence[str | int], ends: Floats) -> None:
        """`ends` has a row of the lowest values and one of the highest, and must not change."""
        self._ends = names, ends
        del self.ranges

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            if name != "ranges":
                return object.__getattribute__(self, name)
            names, ends = self._ends
            self.ranges = dict(zip(names, zip(*ends.tolist(), strict=True), strict=True))
            return self.ranges


@dataclass(slots=True, eq=False)
class Cluster(_LateRanges):
    """A cluster at one moment. Vectors give it a `center`, and texts `keywords` and an `example`.

    `weight` is its decayed number of points, and `center` the weighted mean of its cells' seeds. `example` is
    the seed of its heaviest cell. Keywords come from the cells too, so a quiet cluster keeps them.
    `origin` is the id under which it was first known: its own, unless it has come back.

    `points` and `first_seen` cover all its visits. Under the euclidean metric, `features` has the few that
    set it apart, beside the other clusters' range. `ranges` has each feature's lowest and highest usual
    value, unless there are over 256. Categories are in neither `center` nor `ranges`, but in `categories`.
    """

    id: int
    weight: float
    cells: int
    center: Floats | None = None
    keywords: tuple[str, ...] | None = None
    example: str | None = None
    origin: int = NONE
    points: int = 0
    first_seen: float | None = None
    ranges: dict[str | int, tuple[float, float]] | None = None
    features: tuple[Feature, ...] = ()
    categories: dict[str | int, str] | None = None

    def __post_init__(self) -> None:
        if self.origin == NONE:
            self.origin = self.id

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Cluster) and _values(self) == _values(other)


@dataclass(slots=True)
class Event:
    """A change: `type` is emerge, disappear, split, merge or adjust, and turns ids `before` into `after`.

    `clusters` describes each id named; one that ended is shown as it last was. An adjust also has a `kind`
    (moved, absorbed or released) and the number of `cells` concerned.
    """

    type: str
    time: float
    before: list[int]
    after: list[int]
    clusters: list[Cluster]
    kind: str | None = None
    cells: int = 0


@dataclass(slots=True, eq=False)
class Alert:
    """Something to tell a person: `type` is new, surge or outliers.

    It was raised at `time`, on the evidence of so many `points`, which came from the time `since` on.
    `examples` are a few of them, as row numbers in the stream. `center` and `features` tell where they lie.
    New and surge have a `cluster`. A surge has its `rise` over the usual rate, and the others have a `score`.
    """

    type: str
    time: float
    since: float
    points: int
    examples: list[int]
    cluster: Cluster | None = None
    center: Floats | None = None
    features: tuple[Feature, ...] = ()
    score: float | None = None
    rise: float | None = None

    @property
    def message(self) -> str:
        """The alert in a sentence or two."""
        origin, keywords = (self.cluster.origin, self.cluster.keywords) if self.cluster else (NONE, None)
        return tell_alert(self.type, origin, self.points, self.rise, self.features, self.center, keywords)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Alert) and _values(self) == _values(other)


class Events(list[Event]):
    """The events that came as time passed, with the `alerts` that came with them."""

    def __init__(self, events: Iterable[Event] = (), alerts: Iterable[Alert] = ()) -> None:
        super().__init__(events)
        self.alerts = list(alerts)


@dataclass(slots=True, eq=False)
class Update:
    """What learning gave: each point's cluster (or -1), score and distance, and the events and alerts.

    A label is the point's cluster on arrival. One usual point in 10^s has a score above s. A distance is that
    to the nearest seed, or NaN if there was none. `missing` marks the absent values, if there were any.
    `causes` has the features that are to blame for each score of 2 or more, by the point's place in `scores`.

    A point that the warm-up holds back has the label -1 and the score NaN. In the call that ends the warm-up,
    `warm_up` holds the labels and distances of all its points, and `warm_up_scores` their scores. In
    `causes`, those from earlier calls have negative places.
    """

    labels: Ints
    distances: Floats
    events: list[Event]
    warm_up: tuple[Ints, Floats] | None = None
    _returned: Mapping[int, int] = field(default_factory=dict, repr=False)  # origins by id, before the call
    scores: Floats = field(default_factory=lambda: np.empty(0))
    first_row: int = 0  # the first point's row number in the stream
    alerts: list[Alert] = field(default_factory=list)
    causes: Causes = field(default_factory=dict)
    missing: Mask | None = None
    warm_up_scores: Floats | None = None
    citable: list[int] | None = None  # the rows that later alerts may have as examples, if they have changed

    @classmethod
    def blank(cls, count: int, first_row: int) -> "Update":
        """For points that have no answer yet."""
        distances, scores = np.full((2, count), np.nan)
        return cls(np.full(count, NONE, np.int64), distances, [], scores=scores, first_row=first_row)

    def take_rest(self, rest: "Update") -> None:
        """Take in the update of the points that came after the warm-up's."""
        rows = slice(rest.first_row - self.first_row, None)
        self.labels[rows], self.distances[rows], self.scores[rows] = rest.labels, rest.distances, rest.scores
        self.events += rest.events
        self.causes |= {place + rows.start: features for place, features in rest.causes.items()}
        self.alerts, self.citable = rest.alerts, rest.citable

    @property
    def origins(self) -> Ints:
        """The id under which each point's cluster was first known, or -1. A warm-up's labels are origins."""
        later = {each.id: each.origin for event in self.events for each in event.clusters}
        origins = self.labels.copy()
        for name, origin in {**self._returned, **later}.items():
            if name != origin:
                origins[self.labels == name] = origin
        return origins


class Assessment(NamedTuple):
    """What a model says of points that it does not learn. The fields are those of an `Update`.

    A point of a cluster that has ended, and that the model remembers, has the label -1 and that one's origin.
    """

    labels: Ints
    origins: Ints
    distances: Floats
    scores: Floats
    causes: Causes
    missing: Mask | None


class LearningError(RuntimeError):
    """Something was raised in the midst of learning, and is this error's cause. Use the model no further.

    `update` holds the points learned and the events found until then, and `time` is the model's clock.
    """

    def __init__(self, update: Update, time: float) -> None:
        super().__init__(update, time)
        self.update, self.time = update, time

    def __str__(self) -> str:
        return f"the model failed at time {self.time!r}: {self.__cause__!r}"


class ActiveCells(NamedTuple):
    """The DP-Tree, one row a cell. `weights` against `deltas` is the paper's decision graph."""

    seeds: Floats | None
    weights: Floats
    deltas: Floats
    parents: Ints
    clusters: Ints
