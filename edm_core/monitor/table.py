"""The baselines of all live clusters, and of some that have ended."""

import math
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import inline, inner, kernel
from edm_core._numba.lanes import WIDTH, load
from edm_core.arrays import NONE, Array, Floats, Ints, Singles
from edm_core.monitor.baseline import Baseline, Shape, deviation_of, level_of
from edm_core.monitor.pending import EXAMPLES, SURGE, Pending
from edm_core.monitor.references import pack_references, read_references
from edm_core.monitor.surges import SIZES, Pace, Surge
from edm_core.scalars import blank_records, pack_records, read_records
from edm_core.state import Reader, Section, require

# With more features, a point's neighbours tell little that the centre does not, and take much room.
MOST_REFERENCED = 64
# A cluster is minor, and judges no point, while it has fewer points than this, than this share of the size of
# a typical point's cluster, and than the smallest clusters that hold this share of all points together.
MINOR_POINTS, MINOR_SIZE, MINOR_SHARE = 300, 0.25, 0.05


class Table(NamedTuple):
    """A row a baseline."""

    baselines: Array  # of Baseline
    moments: Floats  # the three parts of a Shape
    weights: Singles
    references: Singles
    paces: Array  # (rows, SIZES), of Pace
    surges: Array  # of Surge
    pending: Array  # of Pending
    examples: Ints  # (rows, EXAMPLES): the numbers of the points that a pending alert will cite


def blank_table(rows: int, width: int) -> Table:
    weights, examples = np.empty((rows, width), np.float32), np.empty((rows, EXAMPLES), np.int64)
    weights.fill(1)
    examples.fill(NONE)
    return Table(
        blank_records(Baseline, rows),
        np.zeros((rows, 3, width)),
        weights,
        np.zeros((rows, width * (width <= MOST_REFERENCED), WIDTH), np.float32),
        blank_records(Pace, rows, SIZES),
        blank_records(Surge, rows),
        blank_records(Pending, rows),
        examples,
    )


def columns(table: Table) -> tuple[Array, ...]:
    return table


def join_tables(first: Table, second: Table) -> Table:
    """NumPy's own concatenation takes records field by field."""
    joined: list[Array] = []
    for one, other in zip(columns(first), columns(second), strict=True):
        if one.dtype.names:
            shape = len(one) + len(other), *one.shape[1:]
            joined.append(np.ndarray(shape, one.dtype, bytearray(one.tobytes() + other.tobytes())))
        else:
            joined.append(np.concatenate((one, other)))
    return Table._make(joined)


@inline
def shape_of(table: Table, row: int) -> Shape:
    return Shape(table.moments[row], table.weights[row], table.references[row])


def index_ids(table: Table) -> Ints:
    """The ids in rising order, above their rows."""
    ids = table.baselines["id"]
    order = ids.argsort(kind="stable")
    return np.array([ids[order], order])


@inline
def row_of(by_id: Ints, name: int) -> int:
    """`by_id` is from `index_ids`."""
    low, high = 0, by_id.shape[1]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if by_id[0, middle] < name else (low, middle)
    return int(by_id[1, low]) if low < by_id.shape[1] and by_id[0, low] == name else NONE


@inner
def closest(table: Table, least: int, point: Floats, squares: Singles, is_known: bool) -> tuple[int, float]:
    """Of the baselines with at least so many points, the one that this point deviates least from."""
    best, deviation = NONE, math.inf
    for row in range(len(table.baselines)):
        if table.baselines[row].assigned >= least:
            found = deviation_of(
                table.baselines[row], level_of(shape_of(table, row), point, squares, is_known)
            )
            if found < deviation:
                best, deviation = row, found
    return best, deviation


@inner
def least_major(table: Table) -> int:
    """The points that a cluster needs, so as not to be minor. The largest has them."""
    total = squares = 0.0
    for baseline in table.baselines:
        total, squares = total + baseline.assigned, squares + float(baseline.assigned) ** 2
    low, high = 0, int(min(MINOR_POINTS, MINOR_SIZE * squares / max(total, 1.0)))
    while low < high:
        tried, minor = (low + high + 1) // 2, 0
        for baseline in table.baselines:
            minor += baseline.assigned * (baseline.assigned < tried)
        low, high = (tried, high) if minor <= MINOR_SHARE * total else (low, tried - 1)
    return low


def pack_table(table: Table) -> list[Section]:
    records = table.baselines, table.paces, table.surges, table.pending
    arrays = table.moments, table.weights, pack_references(table.references), table.examples
    return [*map(pack_records, (Baseline, Pace, Surge, Pending), records), *arrays]


def read_table(reader: Reader, width: int) -> Table:
    baselines = read_records(Baseline, reader)
    rows = len(baselines)
    paces = read_records(Pace, reader, rows * SIZES).reshape(rows, SIZES)
    surges, pending = read_records(Surge, reader, rows), read_records(Pending, reader, rows)
    moments, weights = reader.array(np.float64, rows, 3, width), reader.array(np.float32, rows, width)
    references = read_references(reader, rows, width * (width <= MOST_REFERENCED))
    examples = reader.array(np.int64, rows, EXAMPLES)
    table = Table(baselines, moments, weights, references, paces, surges, pending, examples)
    require(_is_sound(table), "its baselines are impossible")
    return table


@kernel
def _is_sound(table: Table) -> bool:
    sound = True
    for row in range(len(table.baselines)):
        baseline, pending, surge = table.baselines[row], table.pending[row], table.surges[row]
        for count in (
            baseline.assigned,
            baseline.learned,
            baseline.admitted,
            pending.awaited,
            surge.paced,
            surge.episodes,
        ):
            sound &= 0 <= count < 2**53
        for value in (
            baseline.middle,
            baseline.upper,
            baseline.first_seen,
            pending.novelty,
            surge.rise,
            surge.began,
            surge.peak,
            surge.usual_peak,
            surge.interval,
        ):
            sound &= abs(value) < 1e150
        sound &= 0 <= pending.kind <= SURGE
        for pace in table.paces[row]:
            for value in (pace.older_time, pace.newer_time, pace.exposure, pace.own, pace.others):
                sound &= abs(value) < 1e150
            sound &= (pace.exposure >= 0) & (pace.others >= 0) & (pace.own > 0 or pace.slides < 2)
            sound &= 0 <= pace.slides < 2**53
        for axis in range(table.weights.shape[1]):
            sound &= (0 < table.weights[row, axis] < 1e31) & (table.moments[row, 2, axis] >= 0)
            for part in range(3):
                sound &= abs(table.moments[row, part, axis]) < 1e32
        for axis in range(table.references.shape[1]):
            lanes = load(table.references[row], axis * WIDTH)
            sound &= (lanes <= 1e32) & (lanes >= -1e32) == 2**WIDTH - 1
    return bool(sound)
