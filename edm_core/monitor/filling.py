"""Stand-ins for the values that a point lacks, so that its other features decide its cluster.

A stand-in is drawn from the cluster that the other features fit best. It has that cluster's spread, or a dead
sensor would look like one that has frozen, which is a new state.
"""

import math

import numpy as np

from edm_core._numba.jit import inline, kernel
from edm_core.arrays import NONE, Floats, Ints, Mask
from edm_core.monitor.baseline import CENTER, SPREAD, chance
from edm_core.monitor.table import Table
from edm_core.spaces.vectors.euclidean import LARGEST
from edm_core.spaces.vectors.seeds import count_beyond
from edm_core.state import Reader, Section, require

DEAD_AFTER = 50  # points in a row that lack a feature
LOYALTY = 3.0  # in nats, to the latest cluster. Two that differ only in what is missing must not take turns
_CENTER, _SPREAD, _WEIGHT = range(3)


class Filler:
    """It knows the clusters as of the last tick, so a stand-in does not depend on the size of a batch."""

    def __init__(self, donors: Floats, gaps: Ints) -> None:
        self._donors = donors  # (clusters, 3, features), with the latest cluster first
        self._gaps = gaps  # (2, features): the rows at which each feature's last gap starts and stops

    @classmethod
    def blank(cls, width: int) -> "Filler":
        return cls(np.empty((0, 3, width)), np.zeros((2, width), np.int64))

    def note_clusters(self, table: Table) -> None:
        if self._gaps.size:
            if len(self._donors) != len(table.baselines):
                self._donors = np.empty((len(table.baselines), 3, self._gaps.shape[1]))
            _copy_donors(table, self._donors)

    def fill(self, points: Floats, missing: Mask, first_row: int | None) -> None:
        """In place. Points that have no rows in the stream get the clusters' centres."""
        _fill(self._donors, points, missing, NONE if first_row is None else first_row)

    def note_missing(self, missing: Mask, first_row: int) -> None:
        starts, stops = self._gaps
        for axis in np.flatnonzero(missing.any(axis=0)):
            stop = np.flatnonzero(missing[:, axis])[-1] + 1
            if len(present := np.flatnonzero(~missing[:stop, axis])):
                starts[axis] = first_row + present[-1] + 1
            elif stops[axis] != first_row:
                starts[axis] = first_row
            stops[axis] = first_row + stop

    def dead_features(self, rows: int) -> dict[int, int]:
        """The columns that the latest of so many rows all lack, each with the number of those rows."""
        starts, stops = self._gaps
        dead = np.flatnonzero((stops == rows) & (stops - starts >= DEAD_AFTER))
        return {axis: rows - int(starts[axis]) for axis in dead.tolist()}

    def sections(self) -> list[Section]:
        return [self._donors, self._gaps if self._gaps.any() else b""]

    def memory_bytes(self) -> int:
        return self._donors.nbytes + self._gaps.nbytes

    @classmethod
    def restore(cls, reader: Reader, clusters: int, width: int) -> "Filler":
        donors, gaps = reader.array(np.float64, clusters * 3 * width), reader.array(np.int64)
        require(len(gaps) in (0, 2 * width) and gaps.min(initial=0) >= 0, "its missing values are impossible")
        require(not count_beyond(donors, 1e32), "its stand-ins are impossible")
        gaps = gaps if len(gaps) else np.zeros(2 * width, np.int64)
        return cls(donors.reshape(clusters, 3, width), gaps.reshape(2, width))


@kernel
def _copy_donors(table: Table, donors: Floats) -> None:
    latest = 0
    for row in range(len(donors)):
        latest = row if table.baselines[row].needed_at > table.baselines[latest].needed_at else latest
    for place in range(len(donors)):
        row = (latest + place) % len(donors)
        for axis in range(donors.shape[2]):
            donors[place, _CENTER, axis] = table.moments[row, CENTER, axis]
            donors[place, _SPREAD, axis] = table.moments[row, SPREAD, axis]
            donors[place, _WEIGHT, axis] = table.weights[row, axis]


@inline
def _best_donor(donors: Floats, point: Floats, missing: Mask) -> int:
    """The likeliest, if each feature has a Laplace distribution."""
    best, least = 0, math.inf
    for row in range(len(donors)):
        cost, narrowing = 0.0 if row else -LOYALTY, 1.0
        for axis in range(len(point)):
            if not missing[axis]:
                cost += abs(point[axis] - donors[row, _CENTER, axis]) * donors[row, _WEIGHT, axis]
                narrowing *= donors[row, _WEIGHT, axis] / donors[0, _WEIGHT, axis]
            if not 1e-100 < narrowing < 1e100:
                cost, narrowing = cost - math.log(narrowing), 1.0
        if (cost := cost - math.log(narrowing)) < least:
            best, least = row, cost
    return best


@kernel
def _fill(donors: Floats, points: Floats, missing: Mask, first_row: int) -> None:
    width = points.shape[1]
    for row in range(len(points) if len(donors) else 0):
        donor = NONE
        for axis in range(width):
            if missing[row, axis]:
                donor = _best_donor(donors, points[row], missing[row]) if donor == NONE else donor
                value, draw = donors[donor, _CENTER, axis], 3 * ((first_row + row) * width + axis)
                if first_row != NONE:  # a bell shape with a mean absolute value of 1
                    noise = (chance(draw) + chance(draw + 1) + chance(draw + 2) - 1.5) * 32 / 13
                    value += noise * donors[donor, _SPREAD, axis]
                points[row, axis] = min(max(value, -LARGEST), LARGEST)


def fill_from_neighbours(points: Floats, missing: Mask) -> None:
    """Before there are clusters, a value comes from the nearest point that has it. In place."""
    counts = np.maximum((~missing).sum(axis=0), 1)
    spreads = (np.abs(points - points.sum(axis=0) / counts) * ~missing).sum(axis=0) / counts
    _copy_nearest(points, missing, 1 / (spreads + 1e-30), np.empty(points.shape[1]))


@kernel
def _copy_nearest(points: Floats, missing: Mask, weights: Floats, nearest: Floats) -> None:
    """`nearest` is scratch, for the distance of each value's source."""
    count, width = points.shape
    for row in range(count):
        lacks = False
        for axis in range(width):
            nearest[axis], lacks = math.inf, lacks or missing[row, axis]
        for other in range(count if lacks else 0):
            distance = 0.0
            for axis in range(width):
                if not missing[row, axis]:
                    gap = abs(points[row, axis] - points[other, axis]) * weights[axis]
                    distance += 1.0 if missing[other, axis] else gap
            for axis in range(width):
                if missing[row, axis] and not missing[other, axis] and distance < nearest[axis]:
                    nearest[axis], points[row, axis] = distance, points[other, axis]
