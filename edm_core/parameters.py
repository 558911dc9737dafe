"""A model's settings, and their limits."""

import functools
import json
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from datetime import timedelta
from typing import Any

import numpy as np

from edm_core.state import StateError

WARM_UP_POINTS = 500
DEGREES = 360.0  # an angle's period, unless it is given

CHOICES = {
    "metric": ("euclidean", "cosine", "haversine", "jaccard"),
    "scale": ("auto", "none", "standard"),
    "method": ("auto", "paper"),
    "missing": ("assign", "reject"),
}
# Both ends are excluded.
RANGES = {
    "radius": (0.0, 1e100),
    "half_life": (0.0, 1e100),
    "tau": (0.0, 1e100),
    "initial_tau": (0.0, 1e100),
    "alpha": (0.0, 1.0),
    "beta": (0.0, 1.0),
    "granularity": (0.01, 100.0),
    "sensitivity": (0.01, 100.0),
}
# Both ends are included.
COUNTS = {"peaks": (1, 1_000_000), "max_cells": (16, 10_000_000)}
# Each of these decides tau, so at most one may be given.
TAU_SETTINGS = ("tau", "alpha", "initial_tau", "peaks")
# Each of these says how fine the clusters are, and replaces the others.
CUT_SETTINGS = (*TAU_SETTINGS, "granularity")


@dataclass(frozen=True)
class Parameters:
    """The arguments of `EDMStream`. A bad one raises a ValueError whose message starts with its name."""

    radius: float | None = None
    half_life: float | timedelta | None = None
    tau: float | None = None
    metric: str = "euclidean"
    scale: str = "auto"
    method: str = "auto"
    alpha: float | None = None
    initial_tau: float | None = None
    peaks: int | None = None
    beta: float | None = None
    max_cells: int | None = None
    stop_words: Iterable[str] | None = None
    density_filter: bool = True
    triangle_filter: bool = True
    granularity: float | None = None
    sensitivity: float | None = None
    missing: str = "assign"
    categories: Iterable[str | int] | None = None
    angles: Iterable[Any] | None = None  # kept as pairs of a name and a period

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                object.__setattr__(self, field.name, _checked(field.name, value))
        given = [name for name in TAU_SETTINGS if getattr(self, name) is not None]
        if len(given) > 1:
            raise ValueError(f"{given[1]} cannot be combined with {given[0]}: each of them decides tau")
        if self.granularity is not None and (given or self.method == "paper"):
            other = given[0] if given else "method paper"
            raise ValueError(
                f"granularity cannot be combined with {other}, under which tau cuts the clusters"
            )
        if self.scale == "standard" and self.metric != "euclidean":
            raise ValueError(f"scale {self.scale} needs the euclidean metric, not {self.metric}")
        if (self.categories or self.angles) and self.metric != "euclidean":
            name = "categories" if self.categories else "angles"
            raise ValueError(f"{name} need the euclidean metric, not {self.metric}")
        for both in self.periods.keys() & set(self.categories or ()):
            raise ValueError(f"angles and categories both name {both!r}")

    @property
    def periods(self) -> dict[str | int, float]:
        """Each angle's full turn."""
        return dict(self.angles or ())

    @property
    def numeric_half_life(self) -> float | None:
        """The half-life on the model's clock, which counts seconds where times have a unit."""
        return self.half_life.total_seconds() if isinstance(self.half_life, timedelta) else self.half_life

    @property
    def learns_units(self) -> bool:
        """Whether the model may choose the features' units. A given distance needs units that are known."""
        is_open = self.method == "auto" and not (self.radius or self.tau or self.initial_tau)
        return is_open and self.metric == "euclidean" and self.scale != "none"

    @property
    def takes_incomplete(self) -> bool:
        """Whether a point may lack some features. A place or an embedding means nothing in part."""
        return self.missing == "assign" and self.metric == "euclidean"

    @property
    def first_scale(self) -> str:
        """The scale as far as it is known before any point. "auto" leaves the choice open."""
        return "none" if self.scale == "auto" and not self.learns_units else self.scale

    @property
    def warm_up_points(self) -> int:
        """How many points a model holds back before it finds its first clusters."""
        return WARM_UP_POINTS

    @property
    def fixed_width(self) -> int | None:
        """The number of features that the metric takes, if it takes no other."""
        return 2 if self.metric == "haversine" else None


def can_change_scale(old: str | None, new: str | None) -> bool:
    """Whether a model that was built under one scale can go on under the other."""
    return old == new or {old, new} == {"auto", "none"}


def check_change(old: Parameters, new: Parameters) -> None:
    """Raise a ValueError unless a model that was built under the old can go on under the new."""
    for name in ("metric", "stop_words", "categories", "angles"):
        if getattr(new, name) != getattr(old, name):
            raise ValueError(f"{name} cannot change: the model was built with another")
    if not can_change_scale(old.scale, new.scale):
        raise ValueError("scale cannot change to or from standard: the model was built with another")


def _checked(name: str, value: object) -> object:
    """Return a setting in its one canonical form."""
    if name in CHOICES:
        if value not in CHOICES[name]:
            raise ValueError(f"{name} must be one of {', '.join(CHOICES[name])}, not {value!r}")
        return value
    if name == "half_life" and isinstance(value, timedelta | np.timedelta64):
        return _checked_span(value)
    if name in RANGES:
        low, high = RANGES[name]
        if isinstance(value, bool) or not isinstance(value, numbers.Real) or not low < float(value) < high:
            raise ValueError(f"{name} must be a number above {low:g} and below {high:g}, not {value!r}")
        return float(value)
    if name in COUNTS:
        least, most = COUNTS[name]
        whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
        if not whole or not least <= int(str(value)) <= most:
            raise ValueError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
        return int(str(value))
    if name == "stop_words":
        words = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [None]
        if not all(isinstance(word, str) for word in words):
            raise ValueError(f"stop_words must be a list of words, not {value!r}")
        return tuple(sorted(set(map(str, words))))
    if name in ("categories", "angles"):
        return _checked_features(name, value) or None
    if not isinstance(value, bool):
        raise ValueError(f"{name} must be true or false, not {value!r}")
    return value


def _checked_features(name: str, value: Any) -> tuple[object, ...]:
    is_list = isinstance(value, Iterable) and not isinstance(value, str)
    items: list[Any] = list(value.items() if isinstance(value, Mapping) else value) if is_list else [None]
    periods = {}
    for item in items:
        is_pair = name == "angles" and isinstance(item, tuple | list) and len(item) == 2
        feature, period = item if is_pair else (item, DEGREES)
        if not isinstance(feature, str | numbers.Integral):
            raise ValueError(f"{name} must be a list of the features' names or columns, not {value!r}")
        if not (isinstance(period, numbers.Real) and 1e-30 < float(period) < 1e30):
            raise ValueError(f"angles must have a period above 0, not {period!r}")
        periods[str(feature) if isinstance(feature, str) else int(feature)] = float(period)
    return tuple(sorted(periods.items() if name == "angles" else periods, key=str))


def _checked_span(value: timedelta | np.timedelta64) -> timedelta:
    try:
        if isinstance(value, timedelta):  # as a plain one, which that of pandas is not
            span = timedelta(value.days, value.seconds, value.microseconds)
        else:
            has_unit = np.datetime_data(value.dtype)[0] != "generic"
            span = timedelta(seconds=float(value / np.timedelta64(1, "s")) if has_unit else 0)
    except (TypeError, ValueError, OverflowError):
        span = timedelta(0)
    if span <= timedelta(0):
        raise ValueError(f"half_life must be a fixed length of time of 1 µs or more, not {value!r}")
    return span


@functools.lru_cache(maxsize=256)
def encode(parameters: Parameters) -> bytes:
    """The settings that differ from the defaults, as JSON."""
    values = {field.name: (getattr(parameters, field.name), field.default) for field in fields(parameters)}
    changed = {name: value for name, (value, default) in values.items() if value != default}
    if isinstance(span := parameters.half_life, timedelta):
        changed["half_life"] = [span.days, span.seconds, span.microseconds]
    return json.dumps(changed, separators=(",", ":")).encode()


@functools.lru_cache(maxsize=256)
def decode(data: bytes, version: int) -> Parameters:
    try:
        values = dict(json.loads(data))
        if version < 3:
            values.setdefault("scale", "none")
        if isinstance(values.get("half_life"), list):
            values["half_life"] = timedelta(*values["half_life"])
        return Parameters(**values)
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise StateError(f"damaged model state: bad settings ({error})") from None
