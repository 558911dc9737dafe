"""Times as numbers, datetimes or timedeltas. The model counts the last two in seconds."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta, timezone
from enum import Enum
from typing import Any

import numpy as np

from edm_core.arrays import Array, Floats
from edm_core.inputs.masks import has_masked_arrays, is_masked
from edm_core.spaces.vectors.seeds import count_beyond
from edm_core.summary.clock import LATEST

_EPOCH = datetime(1970, 1, 1)
_SECOND = np.timedelta64(1, "s")


class Clock(Enum):
    """The kind of a model's times. The names are saved."""

    NUMBERS = "numbers"
    ROWS = "row numbers, as no time was given"
    NAIVE = "datetimes with no zone"
    ZONED = "datetimes with a zone"
    ELAPSED = "timedeltas"

    @property
    def has_unit(self) -> bool:
        return self not in (Clock.NUMBERS, Clock.ROWS)


def read_times(times: Any, count: int) -> tuple[Floats, Clock]:
    try:
        moments, clock = _convert(times)
    except (TypeError, ValueError, OverflowError, np.ma.MaskError, UserWarning) as error:
        _refuse_masked(times)
        raise ValueError(
            f"times must be numbers, datetimes or timedeltas, all of one kind ({error})"
        ) from None
    if moments.shape != (count,):
        raise ValueError(f"times must hold one time for each of {count} points, not shape {moments.shape}")
    if count_beyond(moments, LATEST):
        _refuse_masked(times)
        row = int((~(np.abs(moments) <= LATEST)).argmax())
        if clock.has_unit:
            raise ValueError(f"times must not be NaT, as that of point {row} is")
        raise ValueError(f"times must be finite and within ±{LATEST:g}, and that of point {row} is not")
    return moments, clock


def _convert(times: Any) -> tuple[Floats, Clock]:
    kind = getattr(times, "dtype", None)
    if getattr(kind, "tz", None) is not None:  # pandas would otherwise make an object of each
        return _seconds(np.asarray(times, f"datetime64[{times.dtype.unit}]")), Clock.ZONED
    values = np.asanyarray(times)
    # A masked number in a list becomes NaN or fails. Only a time of another kind loses its mask in silence.
    may_hide = kind is None and values.dtype.kind not in "fiO" and isinstance(times, Sequence)
    if is_masked(values) or (may_hide and has_masked_arrays(times) and any(map(is_masked, times))):
        raise ValueError("some are masked")
    values = np.asarray(values)
    if values.dtype.kind in "Mm":
        return _seconds(values), Clock.NAIVE if values.dtype.kind == "M" else Clock.ELAPSED
    if not values.dtype.hasobject or values.ndim != 1 or not len(values):
        return np.array(values, np.float64), Clock.NUMBERS
    moments, clocks = zip(*map(_convert_one, values), strict=True)
    kinds = list(dict.fromkeys(filter(None, clocks))) or [Clock.NAIVE]
    if len(kinds) > 1:
        raise ValueError(f"these mix {kinds[0].value} and {kinds[1].value}")
    return np.array(moments, np.float64), kinds[0]


def _refuse_masked(times: Any) -> None:
    """Called once the times are known to be bad, to name this cause before any other."""
    items = np.asanyarray(times) if hasattr(times, "__array__") else times
    if isinstance(items, Sequence) or np.ndim(items):
        for row, time in enumerate(items):
            if is_masked(time):
                raise ValueError(f"times must not be masked, as that of point {row} is") from None


def _seconds(values: Array) -> Floats:
    """Whole seconds and their fraction are taken apart, so that the unit does not change the rounding."""
    if values.dtype.kind == "m" and np.datetime_data(values.dtype)[0] in ("Y", "M"):
        raise ValueError("months and years have no one length")
    whole = values.astype(f"{values.dtype.kind}8[s]")
    fraction = (values - whole) / _SECOND  # NaN for NaT
    return np.asarray(whole.astype(np.int64) + fraction)


def _convert_one(time: Any) -> tuple[float, Clock | None]:
    if isinstance(time, np.datetime64 | np.timedelta64):
        moments, clock = _convert(np.array([time]))
        return moments[0], clock
    if time is None or (isinstance(time, date) and time != time):  # the latter is pandas' NaT
        return np.nan, None if time is not None else Clock.NUMBERS
    if isinstance(time, timedelta):
        span, clock = time, Clock.ELAPSED
    elif not isinstance(time, date):
        return float(time), Clock.NUMBERS
    elif not isinstance(time, datetime):
        span, clock = time - _EPOCH.date(), Clock.NAIVE
    elif time.utcoffset() is None:
        span, clock = time - _EPOCH, Clock.NAIVE
    else:
        span, clock = time - _EPOCH.replace(tzinfo=timezone.utc), Clock.ZONED
    nanoseconds = span.microseconds * 1_000 + getattr(span, "nanoseconds", 0)
    return span.days * 86_400 + span.seconds + nanoseconds / 1e9, clock
