"""Points in the containers that users keep them in, and the names of their features.

Containers are known by their attributes, so that no library of them is imported.
"""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from edm_core.arrays import Array, Floats
from edm_core.inputs.masks import hides_values, is_masked, read_numbers, read_records
from edm_core.results import Names
from edm_core.spaces.vectors.euclidean import as_rows

_MOST_LISTED = 8
_UNNAMED = frozenset({list, tuple, np.ndarray, str})


def read_points(points: Any, known: Names | None, texts: bool) -> tuple[Any, Names | None]:
    """The points as a space takes them, with their features in the `known` order, and their own names."""
    rows, names = _unpack(points)
    if names is None and not texts:
        return read_numbers(rows), None
    if names is None:
        is_column = isinstance(rows, np.ndarray) and rows.ndim == 2 and rows.shape[1] == 1
        return rows[:, 0] if is_column else rows, None
    if len(names) == 1 and len(rows):
        column = [row[0] for row in (rows if isinstance(rows, list) else np.asarray(rows))]
        if texts:
            return column, None
        if np.ndim(_first_shown(column)):
            return read_numbers(column), None
    if texts and len(rows):
        raise ValueError(f"the jaccard metric takes one column of texts, not {_listed(names)}")
    if not len(rows):
        return [], None
    order, rows = _order(names, known), read_numbers(rows)
    if order is None:
        return rows, names
    return (rows if is_masked(rows) else as_rows(rows)).take(order, axis=1), names


def read_objects(points: Any, known: Names | None) -> tuple[Array, Names | None]:
    """As `read_points`, but each value stays what it is."""
    rows, names = _unpack(points)
    if is_masked(rows) or (isinstance(rows, list | tuple) and any(map(hides_values, rows))):
        raise ValueError("points with categories or angles cannot be masked: give None for a missing value")
    table = np.array(rows, object)
    if table.ndim != 2 and table.shape != (0,):
        raise ValueError("points must be rows of features, all of one length")
    order = _order(names, known) if names and len(table) else None
    return table if order is None else table[:, order], names


def read_plain_point(point: Any, known: Names | None) -> Floats | None:
    """One point's values, if it is a sequence of numbers or a dict of just the `known` features.

    A masked number becomes NaN, for which the caller must turn to `read_points`.
    """
    kind = type(point)
    try:
        if kind is dict and known and len(point) == len(known):
            point = [point[name] for name in known]
        elif not (point.dtype.kind in "fiu" if kind is np.ndarray else kind is list or kind is tuple):
            return None
        values = np.array(point, np.float64)
    except (KeyError, TypeError, ValueError, OverflowError, UserWarning):
        return None
    return values if values.ndim == 1 else None


def _unpack(points: Any) -> tuple[Any, Names | None]:
    if type(points) is list:
        return _unpack_rows(points)
    if isinstance(points, np.ndarray):
        if points.dtype.names:
            return read_records(points), points.dtype.names
        if not points.dtype.hasobject or points.ndim != 1:
            return points, None
    _refuse_sparse(points)
    for attribute in ("column_names", "columns"):
        if hasattr(type(points), attribute):  # on the object itself, pandas would offer a label of that name
            return points, _as_names(getattr(points, attribute))
    if not isinstance(points, list | tuple):
        if not hasattr(points, "__array__") or np.ndim(points) != 1:
            return points, None
        points = list(np.asanyarray(points))
    return _unpack_rows(points)


def _unpack_rows(points: Sequence[Any]) -> tuple[Any, Names | None]:
    if not points or type(points[0]) in _UNNAMED:
        return points, None
    first = _first_shown(points)
    _refuse_sparse(first)
    return _unpack_keyed(points, first) if hasattr(first, "keys") else (points, None)


def _first_shown(items: Sequence[Any]) -> Any:
    """`np.ma.masked` does not tell what the other items are like."""
    for item in items:
        if item is not np.ma.masked:
            return item
    return items[0]


def _refuse_sparse(points: Any) -> None:
    if hasattr(type(points), "todense"):
        raise ValueError(
            f"points must be dense, not a sparse {type(points).__name__}: call toarray() on it,"
            " or give texts as they are under the jaccard metric"
        )


def _unpack_keyed(points: Sequence[Any], first: Any) -> tuple[list[list[Any]], Names]:
    """Dicts or series. A dict's keys are sorted, so that the order of insertion does not matter."""
    keys = list(first.keys())
    if isinstance(first, Mapping):
        keys.sort(key=lambda key: (isinstance(key, str), key))
    wanted, rows = set(keys), []
    for number, point in enumerate(points):
        if not hasattr(point, "keys"):
            if point is np.ma.masked:
                rows.append([point] * len(keys))
                continue
            raise ValueError(f"point {number} is {type(point).__name__}, but point 0 has named features")
        if set(point.keys()) != wanted:
            difference = _difference(_as_names(point.keys()), _as_names(keys))
            raise ValueError(f"the features of point {number} are not those of point 0: {difference}")
        is_ordered = not isinstance(point, Mapping) and list(point.keys()) == keys
        rows.append(list(point) if is_ordered else [point[key] for key in keys])
    return rows, _as_names(keys)


def _as_names(labels: Iterable[Any]) -> Names:
    return tuple(int(label) if isinstance(label, Integral) else str(label) for label in labels)


def _order(names: Names, known: Names | None) -> list[int] | None:
    """The place of each known feature among these, or None to take them as they stand."""
    if known is None or names == known:
        return None
    if set(names) == set(known):
        places = {name: place for place, name in enumerate(names)}
        if len(places) < max(len(names), len(known)):
            raise ValueError(f"features cannot be matched by name, since some share one: {_listed(names)}")
        return [places[name] for name in known]
    if len(names) == len(known) and tuple(range(len(names))) in (names, known):
        return None  # columns that are merely numbered have no names to compare
    raise ValueError(f"the features are not those that the model has learned: {_difference(names, known)}")


def _difference(names: Names, known: Names) -> str:
    given, wanted = set(names), set(known)
    faults = {
        "unknown": [name for name in names if name not in wanted],
        "missing": [name for name in known if name not in given],
    }
    return "; ".join(f"{fault} {_listed(found)}" for fault, found in faults.items() if found)


def _listed(names: Sequence[str | int]) -> str:
    more = len(names) - _MOST_LISTED
    return ", ".join(map(repr, names[:_MOST_LISTED])) + (f" and {more} more" if more > 0 else "")
