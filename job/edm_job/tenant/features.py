"""A tenant's features, and its points brought into line with them.

Where each record's own keys decide its features, values are matched by name. A key that is absent or null
then leaves a gap, and shifts nothing.
"""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

from edm_core import EDMStream, Parameters
from edm_job.records.keys import fold
from edm_job.records.points import Points
from edm_job.tenant.plan import Plan
from edm_job.tenant.refusals import Refusal, unknown_key, unusable_causes, wrong_length

_FULLER_SHARE = 0.1  # of the first records. If so many have further keys, the commonest ones were incomplete

Refused = list[tuple[Points, Refusal]]


class Features(NamedTuple):
    """Those that are numbers."""

    width: int
    keys: bytes = b""  # as in Points

    def names(self, plan: Plan) -> tuple[str | int, ...] | None:
        """For the model, with the categories last."""
        return _names(self, plan.feature_names, plan.categories)


@lru_cache(maxsize=1024)
def _names(
    features: Features, given: tuple[str, ...] | None, categories: tuple[str, ...]
) -> tuple[str | int, ...] | None:
    names: Sequence[str | int] = json.loads(features.keys) if features.keys else given or ()
    if len(names) != features.width:  # an array
        names = range(features.width) if categories else ()
    return (*names, *categories) or None


def choose_features(runs: list[Points], answered: Points | None, parameters: Parameters) -> Features:
    """The commonest. A tie goes to the points that have been answered."""
    if parameters.fixed_width:
        return Features(parameters.fixed_width)
    favourites = [features for features, _ in _by_features(answered)] if answered else []
    votes: Counter[Features] = Counter()
    for run in [*runs, answered] if answered else runs:
        for features, points in _by_features(run):
            votes[features] += len(points)
    best = max(votes, key=lambda each: (votes[each], each in favourites, -each.width, each.keys))
    if best.keys and parameters.takes_incomplete:
        least, names = max(_FULLER_SHARE * votes.total(), 2), set(json.loads(best.keys))
        fuller = [
            each
            for each in votes
            if each.keys and votes[each] >= least and names < set(json.loads(each.keys))
        ]
        return max(fuller, default=best)
    return best


def first_keys(runs: list[Points], features: Features) -> tuple[Features, int] | None:
    """For a model with no keys as yet: those of the first point that fits it, and that point's time."""
    for run in runs:
        if run.width == features.width and run.keys and any(run.keys):
            row = next(row for row, keys in enumerate(run.keys) if keys)
            return Features(run.width, run.keys[row]), int(run.times[row])
    return None


def screen(runs: list[Points], features: Features, model: EDMStream) -> tuple[Points | None, Refused]:
    """The points that this model can take, in order, and the others with their causes."""
    kept, refused = _aligned(runs, features, model.parameters)
    if kept and np.count_nonzero(unusable := model.unusable(as_input(kept))):
        refused += unusable_causes(kept.take(np.flatnonzero(unusable)), model)
        kept = kept.take(np.flatnonzero(~unusable))
    return kept or None, refused


def as_input(points: Points) -> NDArray[Any]:
    """As the model takes them."""
    if not points.categories:
        return points.values
    values = {text: orjson.loads(text) for text in set(points.categories)}
    return np.hstack(
        [points.values.astype(object), np.array([values[text] for text in points.categories], object)]
    )


def _aligned(runs: list[Points], features: Features, parameters: Parameters) -> tuple[Points | None, Refused]:
    kept, refused = [], []
    for run in runs:
        for own, points in _by_features(run):
            if own == features or (own.width == features.width and not (own.keys and features.keys)):
                kept.append(points)
            elif not (own.keys and features.keys):
                refused.append((points, wrong_length(points, features.width, parameters)))
            elif isinstance(places := _places(own.keys, features.keys), str):
                refused.append((points, unknown_key(places)))
            else:
                values = np.full((len(points), features.width), np.nan)
                values[:, places] = points.values
                kept.append(replace(points, values=values, keys=[features.keys] * len(points)).in_order())
    if len(kept) == 1:
        return kept[0], refused
    return Points.concatenate(kept).in_order() if kept else None, refused


def _by_features(run: Points) -> Iterator[tuple[Features, Points]]:
    keys = run.keys or [b""]
    if keys.count(keys[0]) == len(keys):
        yield Features(run.width, keys[0]), run
        return
    rows: dict[bytes, list[int]] = {}
    for row, each in enumerate(keys):
        rows.setdefault(each, []).append(row)
    for each, chosen in sorted(rows.items()):
        yield Features(run.width, each), run.take(np.array(chosen))


def _places(own: bytes, wanted: bytes) -> list[int] | str:
    """Each key's place among the wanted ones, under any spelling. Or else the first that has none."""
    names, places = json.loads(wanted), []
    known = {fold(name): place for place, name in enumerate(names)} | {
        name: place for place, name in enumerate(names)
    }
    for name in json.loads(own):
        if (place := known.get(name, known.get(fold(name)))) is None or place in places:
            return str(name)
        places.append(place)
    return places
