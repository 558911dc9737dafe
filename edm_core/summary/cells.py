"""Cluster-cells as columns.

Cells stay in order of birth, so a cell's row breaks ties of density and of distance.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import inline, inner
from edm_core.arrays import NONE, Array, Floats, Ints, Rows, Singles
from edm_core.scalars import Scalars
from edm_core.state import Reader, Section, require

EVICTED = -np.inf  # as `seen`: recycle this cell at the next tick, whatever else holds
INACTIVE = -1.0  # the delta of a cell in the outlier reservoir
NO_REACH, LONGEST_REACH = -1.0, 1e30


class Cells(NamedTuple):
    """A column declared here and in `BLANK` is grown, compacted, saved and restored with the others.

    It is blank in a model that was stored without it.
    """

    weight: Floats  # density (rho), times the clock's unit
    seen: Floats  # when it last took a point
    delta: Floats  # distance to the parent; infinite for the root
    parent: Rows  # the nearest denser active cell
    cluster: Rows  # its cluster at the last review, as a row of the table of ids
    label: Ints  # the id that its points are given
    reach: Singles  # a point this near takes its label; NO_REACH leaves that to `Lengths`
    doubted: Array  # 1 if the last survey found a split or a merge here that is yet to be seen again
    # While the sample is dormant or fills again: how many it took of the latest points, and of the first.
    recent: Array
    usual: Array


BLANK = (
    np.float64(0),
    np.float64(0),
    np.float64(INACTIVE),
    np.int32(NONE),
    np.int32(NONE),
    np.int64(NONE),
    np.float32(NO_REACH),
    np.uint8(0),
    np.uint16(0),
    np.uint16(0),
)
_NAMES = " ".join(Cells._fields).encode()
_TYPES = {name: np.dtype(type(blank)) for name, blank in zip(Cells._fields, BLANK, strict=True)}


class CellCounts(Scalars, stored_as="cells"):
    used: int = 0  # rows of the columns
    active: int = 0  # in the tree
    evicted: int = 0  # given up to stay within max_cells

    def append(self, count: int) -> slice:
        """Take this many more rows into use, and return them."""
        rows = slice(int(self.used), int(self.used) + count)
        self.used = rows.stop
        return rows

    def note_evicted(self, count: int) -> None:
        self.evicted += count


def blank_cells(capacity: int) -> Cells:
    blanks = [np.empty(capacity, value.dtype) for value in BLANK]
    for column, value in zip(blanks, BLANK, strict=True):
        column.fill(value)
    return Cells._make(blanks)


def columns(cells: Cells) -> tuple[Array, ...]:
    return cells


@inline
def is_active(cells: Cells, cell: int) -> bool:
    return bool(cells.delta[cell] >= 0)


@inline
def outweighs(weight: float, cell: int, other_weight: float, other: int) -> bool:
    """The order of density: of two equal cells, the older is the denser."""
    return (weight > other_weight) | ((weight == other_weight) & (cell < other))


@inline
def found_cell(cells: Cells, counts: CellCounts, time: float) -> None:
    """Take the next row into use, for a cell in the reservoir."""
    cells.seen[counts.used] = time
    counts.used += 1


@inline
def count_activated(counts: CellCounts) -> None:
    counts.active += 1


@inner
def deactivate_lighter(cells: Cells, counts: CellCounts, least: float) -> None:
    """Send the cells under this stored weight back to the reservoir, and count those that stay active.

    A cell's descendants are lighter than it is and leave with it, so no other link changes.
    """
    counts.active = 0
    for cell in range(counts.used):
        if cells.weight[cell] < least:
            cells.delta[cell] = INACTIVE
            cells.parent[cell] = NONE
        counts.active += is_active(cells, cell)


def recount_active(cells: Cells, counts: CellCounts) -> None:
    counts.active = int(np.count_nonzero(cells.delta >= 0))


def keep_cells(cells: Cells, counts: CellCounts, kept: Rows) -> None:
    """Move these rows, which are in rising order, to the front, and make the others blank."""
    count, before = len(kept), counts.used
    for column, blank in zip(columns(cells), BLANK, strict=True):
        column[:count] = column.take(kept)
        column[count:before] = blank
    counts.used = count


def pack_cells(cells: Cells, counts: CellCounts) -> list[Section]:
    """The names of the columns, and then the columns."""
    count = counts.used
    return [_NAMES, *[column[:count] for column in columns(cells)]]


def read_cells(reader: Reader, count: int, names: Sequence[str] | None = None) -> dict[str, Array]:
    """Read-only columns by name. Old formats do not store the `names`."""
    if names is None:
        names = bytes(reader.raw()).decode("latin-1").split()
    require(set(names) <= _TYPES.keys(), "its cells have an unknown column")
    return {name: reader.view(_TYPES[name], count) for name in names}
