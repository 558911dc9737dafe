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
NO_REACH, LONGEST_REACH = -1.0, 1e30
STRAYS_FOR_A_TICK = 20
FEW_STRAYS = 5  # enough to know a remembered cluster by


class Cells(NamedTuple):
    """A column declared here and in `BLANK` is grown, compacted, saved and restored with the others."""

    weight: Floats  # density (rho), times status.unit
    seen: Floats  # when it last took a point
    delta: Floats  # distance to the parent; infinite for the root
    parent: Rows  # the nearest denser active cell
    cluster: Rows  # its cluster at the last review, as a row of the table of ids
    label: Ints  # the id that its points are given
    reach: Singles  # a point this near takes its label; NO_REACH leaves that to the status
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
        ("strays", "f8"),  # a cumulative sum of the outliers beyond the allowance, which can bring a tick
        ("stray_allowance", "f8"),  # as a share of the points
        ("own_radii", "f8"),  # a cell's radius in reaches, or 0 where all have the one radius
        ("outliers", "i8"),  # points given no label, since the owner last cleared it
        ("sampled", "i8"),  # points in the sample, or NONE if there is no sample
        ("dormant", "?"),  # whether the sample keeps only a few
        ("density_filter", "?"),
        ("triangle_filter", "?"),
    ],
    align=True,
)


def new_status() -> Record:
    status = np.zeros(1, STATUS)[0]
    status["unit"], status["tick_time"], status["stray_allowance"] = 1.0, np.inf, 1.0
    status["sampled"] = NONE
    return status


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
