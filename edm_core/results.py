"""What a model hands to its user."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from edm_core.arrays import NONE, Floats, Ints


@dataclass(slots=True, eq=False)
class Cluster:
    """A cluster at one moment. Vectors give it a `center`; texts give it `keywords` and an `example`.

    `weight` is its decayed number of points, and `center` the weighted mean of its cells' seeds. `example` is
    the seed of its heaviest cell. Keywords come from the cells too, so a quiet cluster keeps them.
    `origin` is the id under which it was first known: its own, unless it has come back.
    """

    id: int
    weight: float
    cells: int
    center: Floats | None = None
    keywords: tuple[str, ...] | None = None
    example: str | None = None
    origin: int = NONE

    def __post_init__(self) -> None:
        if self.origin == NONE:
            self.origin = self.id

    def _values(self) -> tuple[object, ...]:
        center = None if self.center is None else np.asarray(self.center).tolist()
        return self.id, self.weight, self.cells, center, self.keywords, self.example, self.origin

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Cluster) and self._values() == other._values()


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
class Update:
    """What learning gave: each point's cluster (or -1) and distance to the nearest seed, and the events.

    A label is the point's cluster on arrival. A distance is NaN if there was no seed.
    In the call that ends the warm-up, `warm_up` holds the labels and distances of all the warm-up's points.
    """

    labels: Ints
    distances: Floats
    events: list[Event]
    warm_up: tuple[Ints, Floats] | None = None
    _returned: Mapping[int, int] = field(default_factory=dict, repr=False)  # origins by id, before the call

    @property
    def origins(self) -> Ints:
        """The id under which each point's cluster was first known, or -1. A warm-up's labels are origins."""
        later = {each.id: each.origin for event in self.events for each in event.clusters}
        origins = self.labels.copy()
        for name, origin in {**self._returned, **later}.items():
            if name != origin:
                origins[self.labels == name] = origin
        return origins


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
