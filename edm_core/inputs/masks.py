"""Masked values, wherever they are. Converting an array drops its mask, and keeps what was hidden."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.ma import MaskedArray

from edm_core.arrays import Array, Floats, Mask
from edm_core.spaces.vectors.euclidean import as_rows
from edm_core.spaces.vectors.seeds import count_beyond

_PLAIN = frozenset({list, tuple, np.ndarray})
_MANY_ROWS = 8


def is_masked(value: Any) -> bool:
    """Whether this is `np.ma.masked` or an array with a masked part. Unlike NumPy's, it takes records too."""
    return isinstance(value, MaskedArray) and any(np.ma.getmaskarray(value).tobytes())


def has_masked_arrays(items: Iterable[Any]) -> bool:
    return _any_masked(set(map(type, items)))


def _any_masked(kinds: set[type]) -> bool:
    return not kinds <= _PLAIN and any(issubclass(kind, MaskedArray) for kind in kinds)


def read_numbers(points: Any) -> Any:
    """The points as a space takes them. They are a masked array only if a value was masked.

    All of such a row is then masked, and is NaN beneath. So a space finds it unusable, and can tell why.
    Other faults are left for the space to name.
    """
    if type(points) is np.ndarray and not points.dtype.hasobject:
        return points
    is_list = type(points) is list or isinstance(points, Sequence)
    kinds = set(map(type, points)) if is_list else {type(points)}
    if _any_masked(kinds):
        return _read_masked(points)
    try:
        values = _convert(points, kinds)
    except (TypeError, ValueError, OverflowError):
        return points
    except UserWarning:  # where warnings are errors: NumPy warns as it turns a masked number into NaN
        return _read_masked(points)
    if isinstance(values, MaskedArray):  # from a wrapper, such as a netCDF variable
        return _read_masked(values)
    # What is not writable is a view of plain numbers, and would need compiled code of its own.
    if values.ndim != 2 or not values.flags.behaved or not count_beyond(values.ravel(), math.inf):
        return values
    suspects = np.flatnonzero(np.isnan(values).any(axis=1))
    rows = points if is_list else np.asarray(points)
    may_hide = is_list or rows.dtype.hasobject
    return _read_masked(rows) if may_hide and any(hides_values(rows[row]) for row in suspects) else values


def read_records(records: Array) -> list[Any]:
    """The rows of a structured array, with `np.ma.masked` for a masked field."""
    records = records.ravel()
    rows = [row.item() for row in np.asarray(records)]
    if is_masked(records):
        masks = np.ma.getmaskarray(records).copy().view(bool).reshape(len(rows), -1)
        for row in np.flatnonzero(masks.any(axis=1)):
            rows[row] = [records[name][row] for name in records.dtype.names or ()]
    return rows


def _convert(points: Any, kinds: set[type]) -> Floats:
    """Lists of one length need no search for their shape, which makes up for the look at their types."""
    if kinds == {list} and len(points) >= _MANY_ROWS:
        width, *others = set(map(len, points))
        if width and not others and type(points[0][0]) in (float, int):
            values = np.fromiter(chain.from_iterable(points), np.float64, len(points) * width)
            return values.reshape(-1, width)
    return np.asanyarray(points, np.float64, order="C")


def hides_values(row: Any) -> bool:
    if isinstance(row, np.ndarray) and (is_masked(row) or not (row.dtype.hasobject and row.ndim)):
        return is_masked(row)
    return isinstance(row, Iterable) and any(map(is_masked, row))


def _read_masked(points: Any) -> Floats:
    if isinstance(points, MaskedArray) and not points.dtype.hasobject:
        if not is_masked(points):
            return as_rows(points)
        if points.ndim != 2:
            raise ValueError(f"masked points must have the shape (points, dimensions), not {points.shape}")
        hidden: Mask = np.ma.getmaskarray(points).any(axis=1)
        shown = as_rows(points.data[~hidden])
    else:
        rows = list(points if isinstance(points, Sequence) else np.asanyarray(points))
        hidden = np.array([hides_values(row) for row in rows], bool)
        shown = as_rows([row for row, hides in zip(rows, hidden, strict=True) if not hides])
        if not hidden.any():
            return shown
        if not len(shown):
            shown = np.empty((0, max(np.asarray(row, object).size for row in rows)))
    values = np.full((len(hidden), shown.shape[1]), math.nan)
    values[~hidden] = shown
    return MaskedArray(values, np.repeat(hidden, shown.shape[1]))
