"""Stand-ins for the values that a point lacks, so that its other features decide its cluster.

A stand-in is drawn from the cluster that the other features fit best. It has that cluster's spread, or a dead
sensor would look like one that has frozen, which is a new state.
"""

import math

import numpy as np

from edm_core._numba.jit import inline, kernel
from edm_core.arrays import NONE, Array, Floats, Ints, Mask, Singles
from edm_core.monitor.baseline import CENTER, ENDED, SPREAD, chance
from edm_core.monitor.table import Table
from edm_core.spaces.vectors.euclidean import LARGEST
from edm_core.state import Reader, Section, require

DEAD_AFTER = 50  # points in a row that lack a feature
LOYALTY = 3.0  # in nats, to the latest cluster. Two that differ only in what is missing must not take turns
_CENTER, _SPREAD, _WEIGHT = range(3)


class Filler:
    """It knows the clusters as of the last tick, so a stand-in does not depend on the size of a batch."""

    def __init__(self, gaps: Ints) -> None:
        self._gaps = gaps  # (2, features): the rows at which each feature's last gap starts and stops
        self._donors = np.empty((0, 3, gaps.shape[1]))  # a row a baseline,
        self._latest = 0  # and that of the one that was last needed

    @classmethod
    def blank(cls, width: int) -> "Filler":
        return cls(np.zeros((2, width), np.int64))

    def note_clusters(self, table: Table) -> None:
        if len(self._donors) != len(table.baselines):
            self._donors = np.empty((len(table.baselines), 3, self._gaps.shape[1]))
        self._latest = _copy_donors(table.baselines, table.moments, table.weights, self._donors)

    def fill(self, points: Floats, missing: Mask, first_row: int | None) -> None:
        """In place. Points that have no rows in the stream get the clusters' centres."""
        _fill(self._donors, self._latest, points, missing, NONE if first_row is None else first_row)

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
        if not np.count_nonzero(self._gaps):
            return {}
        starts, stops = self._gaps
        dead = np.flatnonzero((stops == rows) & (stops - starts >= DEAD_AFTER))
        return {axis: rows - int(starts[axis]) for axis in dead.tolist()}

    def sections(self, table: Table) -> list[Section]:
        """A baseline that has ended is as it was at the last tick, so its donor is not stored."""
        live = self._donors.compress(table.baselines["id"] != ENDED, axis=0)
        return [self._latest.to_bytes(4, "little"), live, self._gaps if np.count_nonzero(self._gaps) else b""]

    def memory_bytes(self) -> int:
        return self._donors.nbytes + self._gaps.nbytes

    @classmethod
    def restore(cls, reader: Reader, table: Table, width: int) -> "Filler":
        latest, live, gaps = (
            int.from_bytes(reader.raw(), "little"),
            reader.array(np.float64),
            reader.array(np.int64),
        )
        require(
            not len(gaps) or (len(gaps) == 2 * width and gaps.min() >= 0), "its missing values are impossible"
        )
        filler = cls(gaps.reshape(2, width)) if len(gaps) else cls.blank(width)
        filler.note_clusters(table)
        filler._latest = latest
        is_sound = latest < max(len(table.baselines), 1) and _put_live(table.baselines, live, filler._donors)
        require(is_sound, "its stand-ins are impossible")
        return filler


@kernel
def _copy_donors(baselines: Array, moments: Floats, weights: Singles, donors: Floats) -> int:
    """Return the row that was last needed."""
    latest = 0
    for row in range(len(donors)):
        latest = row if baselines[row].needed_at > baselines[latest].needed_at else latest
        for axis in range(donors.shape[2]):
            donors[row, _CENTER, axis] = moments[row, CENTER, axis]
            donors[row, _SPREAD, axis] = moments[row, SPREAD, axis]
            donors[row, _WEIGHT, axis] = weights[row, axis]
    return latest


@kernel
def _put_live(baselines: Array, live: Floats, donors: Floats) -> bool:
    """Return whether the values were possible, and as many as the live baselines need."""
    used = 0
    for row in range(len(donors)):
        for part in range(3 if baselines[row].id != ENDED else 0):
            for axis in range(donors.shape[2]):
                if used == len(live) or not abs(live[used]) <= 1e32:
                    return False
                donors[row, part, axis] = live[used]
                used += 1
    return used == len(live)


@inline
def _best_donor(donors: Floats, latest: int, point: Floats, missing: Mask) -> int:
    """The likeliest, if each feature has a Laplace distribution."""
    best, least = latest, math.inf
    for place in range(len(donors)):
        row, cost, narrowing = (latest + place) % len(donors), 0.0 if place else -LOYALTY, 1.0
        for axis in range(len(point)):
            if not missing[axis]:
                cost += abs(point[axis] - donors[row, _CENTER, axis]) * donors[row, _WEIGHT, axis]
                narrowing *= donors[row, _WEIGHT, axis] / donors[latest, _WEIGHT, axis]
            if not 1e-100 < narrowing < 1e100:
                cost, narrowing = cost - math.log(narrowing), 1.0
        if (cost := cost - math.log(narrowing)) < least:
            best, least = row, cost
    return best


@kernel
def _fill(donors: Floats, latest: int, points: Floats, missing: Mask, first_row: int) -> None:
    width = points.shape[1]
    for row in range(len(points) if len(donors) else 0):
        donor = NONE
        for axis in range(width):
            if missing[row, axis]:
                donor = _best_donor(donors, latest, points[row], missing[row]) if donor == NONE else donor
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
