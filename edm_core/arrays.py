"""Names for the array types that the package passes around."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Ints: TypeAlias = NDArray[np.int64]
Rows: TypeAlias = NDArray[np.int32]
Mask: TypeAlias = NDArray[np.bool_]

NONE = -1  # no row: no cell, no cluster, no label; the parent of the root

Table = TypeVar("Table", bound=tuple[Array, ...])


def take_rows(table: Table, rows: Array | slice) -> Table:
    """These rows of a named tuple of columns. A slice gives views."""
    return type(table)(*[column[rows] for column in table])


def join_rows(first: Table, second: Table) -> Table:
    """The columns keep the first table's types. NumPy would otherwise repack those of records."""
    pairs = zip(first, second, strict=True)
    return type(first)(*[np.concatenate(pair, dtype=pair[0].dtype) for pair in pairs])


def median(values: Array) -> float:
    """NumPy's own takes ten times as long on a few hundred values."""
    ordered = values.copy()
    ordered.sort()
    return (float(ordered[len(ordered) // 2]) + float(ordered[(len(ordered) - 1) // 2])) / 2


def add_up(groups: Array, weights: Array, count: int = 0) -> Floats:
    """The sum of the weights in each group, for at least `count` groups."""
    return np.asarray(np.bincount(groups, weights, count), np.float64)
