"""Cluster-cells as columns, and the scalars that go with them.

Cells stay in order of birth, so a cell's row breaks ties of density and of distance. All cells decay alike,
so stored weights never shrink: a new point weighs more instead (`status.unit`).
"""

from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import inline
from edm_core.arrays import NONE, Array, Floats, Ints, Record, Rows, Singles

LATEST = 1e100  # no time is larger in magnitude
EVICTED = -np.inf  # as `seen`: recycle this cell at the next tick, whatever else holds
INACTIVE = -1.0  # the delta of a cell in the outlier reservoir


class Cells(NamedTuple):
    """A column declared here and in `BLANK` is grown, compacted, saved and restored with the others."""

    weight: Floats  # density (rho), times status.unit
    seen: Floats  # when it last took a point
    delta: Floats  # distance to the parent; infinite for the root
    parent: Rows  # the nearest denser active cell
    cluster: Rows  # its cluster at the last review, as a row of the table of ids
    label: Ints  # the id that its points are given
    idle: Singles  # how many half-lives' worth of points have passed it by, as of the last review
    usual: Singles  # its share of all the weight, averaged over several half-lives
    share: Singles  # the same at the last survey alone
    apart: Array  # 1 if that survey found it in a part of its cluster that is yet to split off


BLANK = (
    np.float64(0),
    np.float64(0),
    np.float64(INACTIVE),
    np.int32(NONE),
    np.int32(NONE),
    np.int64(NONE),
    np.float32(0),
    np.float32(0),
    np.float32(0),
    np.uint8(0),
)

# Times count from `origin`, and distances are in the space's own unit.
STATUS = np.dtype(
    [
        ("count", "i8"),  # cells in use
        ("active", "i8"),
        ("points", "i8"),  # learned so far
        ("evicted", "i8"),  # cells given up to stay within max_cells
        ("recentered", "i8"),  # the number of points when the precision of the seeds was last looked at
        ("origin", "f8"),  # the time of the first point
        ("now", "f8"),  # the time of the newest point or tick
        ("clock", "f8"),  # the same, or later after `advance`
        ("latest", "f8"),  # the time of the newest point
        ("longest_gap", "f8"),  # between two points, since the owner last cleared it
        ("half_life", "f8"),
        ("epoch", "f8"),  # a point of this time weighs 2 ** phase
        ("phase", "f8"),
        ("unit", "f8"),  # the stored weight of a point that arrives now
        ("total", "f8"),  # the stored weight of all points
        ("radius", "f8"),
        ("tau", "f8"),
        ("reach", "f8"),  # a point this near to a seed, or within the radius, takes its label
        ("beta", "f8"),  # an active cell holds this share of the total weight,
        ("floor", "f8"),  # and at least this many fresh points' worth
        ("slack", "f8"),  # once active, it may fall short of that by this fraction
        ("tick_time", "f8"),  # the next tick comes at this time,
        ("tick_points", "i8"),  # or when this many points have been learned
        ("tick_interval", "f8"),  # the longest wait for a tick after a point
        ("max_cells", "i8"),
        ("density_filter", "?"),
        ("triangle_filter", "?"),
    ],
    align=True,
)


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
def threshold(status: Record) -> float:
    """The stored weight at which a cell is active."""
    share: float = status["beta"] * status["total"]
    floor: float = status["floor"] * status["unit"]
    return share if share > floor else floor
