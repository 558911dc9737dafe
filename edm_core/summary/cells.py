"""Cluster-cells as columns.

Cells stay in order of birth, so a cell's row breaks ties of density and of distance.
"""

import functools
from collections.abc import Iterable
from itertools import accumulate, repeat
from operator import add, mul
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import inline, inner
from edm_core._numba.lanes import WIDTH
from edm_core.arrays import NONE, Array, Floats, Ints, Rows, Singles
from edm_core.scalars import Scalars
from edm_core.state import Reader, Section, require

EVICTED = -np.inf  # as `seen`: recycle this cell at the next tick, whatever else holds
INACTIVE = -1.0  # the delta of a cell in the outlier reservoir
NO_REACH, LONGEST_REACH = -1.0, 1e30


class Cells(NamedTuple):
    """A column declared here, in `BLANK` and in `keep_cells` is grown, saved and restored with the others.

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
_TYPES = [np.array(blank).dtype for blank in BLANK]
_BLANKS = [np.array(blank).tobytes() for blank in BLANK]
_SIZES = [kind.itemsize for kind in _TYPES]


class CellCounts(Scalars, stored_as="cells"):
    used: int = 0  # rows of the columns
    active: int = 0  # in the tree
    evicted: int = 0  # given up to stay within max_cells

    def append(self, count: int) -> slice:
        """Take this many more rows into use, and return them."""
        rows = slice(self.used, self.used + count)
        self.used = rows.stop
        return rows

    def note_evicted(self, count: int) -> None:
        self.evicted += count


def capacity_for(count: int) -> int:
    """Whole blocks, with room to grow."""
    return (count * 5 // 4 // WIDTH + 2) * WIDTH


def blank_cells(capacity: int) -> Cells:
    return _laid_out([blank * capacity for blank in _BLANKS], capacity)


def _laid_out(parts: Iterable[bytes], capacity: int) -> Cells:
    """The columns are in one piece of memory. `parts` are its bytes."""
    memory = bytearray().join(parts)
    return Cells._make(map(np.ndarray, repeat(capacity), _TYPES, repeat(memory), _starts(capacity)))


@functools.lru_cache(maxsize=64)
def _starts(capacity: int) -> list[int]:
    """Each column starts aligned, since a capacity is whole blocks."""
    return [capacity * before for before in accumulate(_SIZES, initial=0)]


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


@inner
def keep_cells(cells: Cells, counts: CellCounts, kept: Rows, count: int) -> None:
    """Move the first `count` of these rows, which rise, to the front, and make the others blank."""
    weight, seen, delta, parent, cluster, label, reach, doubted, recent, usual = cells
    for cell in range(count):
        old = kept[cell]
        weight[cell], seen[cell], delta[cell], parent[cell] = weight[old], seen[old], delta[old], parent[old]
        cluster[cell], label[cell], reach[cell] = cluster[old], label[old], reach[old]
        doubted[cell], recent[cell], usual[cell] = doubted[old], recent[old], usual[old]
    for cell in range(count, counts.used):
        weight[cell], seen[cell], delta[cell], parent[cell], cluster[cell] = BLANK[:5]
        label[cell], reach[cell], doubted[cell], recent[cell], usual[cell] = BLANK[5:]
    counts.used = count


def pack_cells(cells: Cells, counts: CellCounts) -> list[Section]:
    """The names of the columns, and then the columns."""
    count = counts.used
    return [_NAMES, *[column[:count].tobytes() for column in columns(cells)]]


def read_cells(reader: Reader, count: int, names: bytes | None = None) -> Cells:
    """Old formats do not store the `names`."""
    names = reader.raw() if names is None else names
    stored = reader.several(len(BLANK)) if names == _NAMES else _read_by_name(reader, count, names)
    require([*map(len, stored)] == [count * size for size in _SIZES], "a section has the wrong size")
    capacity = capacity_for(count)
    return _laid_out(map(add, stored, map(mul, _BLANKS, repeat(capacity - count))), capacity)


def _read_by_name(reader: Reader, count: int, names: bytes) -> list[bytes]:
    stored = {name: reader.raw() for name in names.decode("latin-1").split()}
    require(stored.keys() <= set(Cells._fields), "its cells have an unknown column")
    require(len(stored.get("weight", b"")) == 8 * count, "a section has the wrong size")
    return [stored.get(name, blank * count) for name, blank in zip(Cells._fields, _BLANKS, strict=True)]
