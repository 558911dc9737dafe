"""What a model remembers of its input, so that later input cannot silently mean something else."""

import functools
import json
import warnings
from datetime import timedelta
from typing import Any, NamedTuple, Protocol

import numpy as np

from edm_core.arrays import Floats
from edm_core.coding import CATEGORY, MOST_AXES, Coding
from edm_core.inputs.times import Clock, read_times
from edm_core.results import Names
from edm_core.state import StateError, require

# Row numbers and given times are two clocks if they are this many half-lives apart.
_MOST_HALF_LIVES_APART = 10
_HALF_LIFE_IN_ROWS = (1, 1_000, 100_000)  # the least that is reckoned with, the guess, and the most


class Schema(NamedTuple):
    """The first points set it."""

    names: Names | None = None
    clock: Clock = Clock.NUMBERS
    coding: Coding | None = None  # where there are categories or angles

    def named(self, names: Names, features: int | None) -> "Schema":
        """`features` is their number, if that is known."""
        if not all(isinstance(name, str | int) for name in names) or features not in (None, len(names)):
            raise ValueError(f"feature_names must have a name for each of the {features or ''} features")
        return self._replace(names=names)


class Progress(Protocol):
    """How far a model has come."""

    @property
    def points(self) -> int: ...
    @property
    def now(self) -> float: ...
    @property
    def half_life(self) -> float | None: ...


def check_times(
    times: Any,
    count: int,
    schema: Schema,
    given: float | timedelta | None,
    progress: Progress,
) -> tuple[Floats, Schema]:
    """The times of `count` points as numbers, and the schema once those are learned.

    `given` is the half-life as the user gave it.
    """
    first = progress.points
    if times is None:
        moments, clock = np.arange(first, first + count, dtype=np.float64), Clock.ROWS
    else:
        moments, clock = read_times(times, count)
    if not count:
        return moments, schema
    check_half_life(given, clock)
    if not first:
        return moments, schema._replace(clock=clock)
    check_clock(clock, schema.clock)
    if Clock.ROWS in (clock, schema.clock):
        check_row_numbers(clock, moments[0], progress.now, progress.half_life)
    return moments, schema if clock in (Clock.ROWS, schema.clock) else schema._replace(clock=clock)


def check_half_life(half_life: float | timedelta | None, clock: Clock) -> None:
    if isinstance(half_life, timedelta) and not clock.has_unit:
        raise ValueError(
            f"half_life is a timedelta, but the times are {clock.value}, which have no unit:"
            " give datetimes, or half_life as a number"
        )
    if isinstance(half_life, float) and clock.has_unit:
        raise ValueError(
            f"half_life {half_life:g} has no unit, but the times are {clock.value}:"
            f" give a timedelta, such as timedelta(seconds={half_life:g})"
        )


def check_clock(clock: Clock, known: Clock) -> None:
    if clock is not known and (clock.has_unit or known.has_unit):
        raise ValueError(f"these times are {clock.value}, but the earlier ones were {known.value}")


def check_row_numbers(clock: Clock, time: float, now: float, half_life: float | None) -> None:
    """Row numbers and given times may follow each other only where they agree."""
    least, guess, most = _HALF_LIFE_IN_ROWS
    if abs(time - now) <= _MOST_HALF_LIVES_APART * min(max(half_life or guess, least), most):
        return
    if clock is Clock.ROWS:
        raise ValueError(
            f"no time was given, so it would be the row number {time:.0f},"
            f" but the model's clock is at {now:.15g}: give a time"
        )
    warnings.warn(
        f"the earlier points had no time, so their row numbers, up to {now:.15g}, were their times;"
        f" the time {time:.15g} is on another clock",
        RuntimeWarning,
        stacklevel=4,
    )


@functools.lru_cache(maxsize=256)
def encode_schema(schema: Schema) -> bytes:
    values = [schema.names, schema.clock.name, *(schema.coding or ())]
    return b"" if schema == Schema() else json.dumps(values).encode()


@functools.lru_cache(maxsize=256)
def decode_schema(data: bytes) -> Schema:
    if not data:
        return Schema()
    try:
        names, clock, *coding = json.loads(data)
        schema = Schema(
            None if names is None else tuple(names), Clock[clock], _read_coding(*coding) if coding else None
        )
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
        raise StateError(f"damaged model state: bad feature names or clock ({error})") from None
    require(all(isinstance(name, str | int) for name in schema.names or ()), "a feature has no name")
    return schema


def _read_coding(periods: list[float], vocabularies: list[list[str]], sizes: list[int]) -> Coding:
    texts = tuple(tuple(map(str, values)) for values in vocabularies)
    coding = Coding(tuple(map(float, periods)), texts, tuple(map(int, sizes)))
    is_sound = len(texts) == len(periods) > 0 and all(
        each == CATEGORY or 0 <= each < 1e30 for each in coding.periods
    )
    for period, size in zip(coding.periods, coding.sizes, strict=bool(sizes)):
        is_sound &= 0 < size <= MOST_AXES if period == CATEGORY else size == 1 + (period > 0)
    if not is_sound:
        raise ValueError("its categories or angles are impossible")
    return coding
