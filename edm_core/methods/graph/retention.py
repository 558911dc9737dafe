"""Which points stay in the sample: each cluster's latest, and fewer of them where it drifts."""

import math
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import inner, kernel
from edm_core.arrays import NONE, Array, Floats, Mask, Rows
from edm_core.methods.graph import fitted
from edm_core.methods.graph.readings import find_readings
from edm_core.methods.graph.schedule import Schedule
from edm_core.summary.clock import StreamClock, total_points
from edm_core.summary.sample import Columns
from edm_core.summary.summary import Summary

PLANE_CAPACITY, CAPACITY, WIDE_CAPACITY = 6_000, 2_500, 2_000  # points, up to 3 coordinates, 64, and beyond
MOST_POINTS, MOST_COORDINATES = 16_000, 2**21
POINTS_PER_CLUSTER = 64
# While a stream keeps changing, its older points tell little: so many do, or so many for each cluster.
RESTLESS_CAPACITY, RESTLESS_POINTS = 1_000, 150
EVEN_SHARE = 0.25  # of the room goes to all clusters alike, so that a flood cannot crowd the others out
FEWEST_KEPT = 32  # of a cluster, however old
OUTLIER_SHARE = 0.25  # of the capacity
# By so much drift must exceed chance, whose tail is long with few cells.
DRIFT_DEVIATIONS, DRIFT_SKEW = 4.0, 5.0
DRIFT_STEP = 0.75  # the share of a drifting cluster's points that stay for the next test
DRIFT_POINTS = (250, 1_000)  # a half-life counts for no fewer and no more points of the stream

# One a cluster, and a last one for the outliers. The first five count points.
WINDOW = np.dtype(
    [
        ("all", "i8"),
        ("recent", "i8"),  # kept even under drift
        ("fresh", "i8"),  # since the last survey
        ("limit", "i8"),  # to be kept
        ("enough", "i8"),  # to be surveyed while the sample fills
        ("tested", "i8"),  # 1 while it is to be tested for drift
        ("excess", "f8"),  # the variance of age between its cells, beyond chance
        ("variance", "f8"),  # of that
    ]
)


class Retention(NamedTuple):
    kept: Mask  # a row a point
    drifts: bool  # whether any cluster does
    filled: Mask  # a row a cluster: whether it has half of its room, or more than its drift allows


def usual_capacity(width: int) -> int:
    return PLANE_CAPACITY if width <= 3 else CAPACITY if width <= 64 else WIDE_CAPACITY


def next_capacity(
    capacity: int, points: int, width: int, clusters: int, clumpy: bool, restless: bool
) -> tuple[int, bool]:
    """Room for this many clusters, and for clumps, and whether more points are to come for those."""
    usual, largest = usual_capacity(width), max(min(MOST_POINTS, MOST_COORDINATES // width), WIDE_CAPACITY)
    least = min(max(RESTLESS_CAPACITY, RESTLESS_POINTS * clusters), usual) if restless else usual
    # Extra room that is no longer needed goes slowly, since fewer points may hide what more had shown.
    wanted = 2 * min(capacity, points) if clumpy else capacity * 7 // 8 * (capacity > usual)
    wanted = min(max(wanted, POINTS_PER_CLUSTER * clusters, least), largest)
    return wanted, clumpy and min(capacity, points) < largest


def choose_kept(
    summary: Summary, sample: Columns, memberships: Rows, clusters: Rows, count: int, schedule: Schedule
) -> Retention:
    """`memberships` has each cell's cluster, and `clusters` each point's."""
    windows, filled = np.zeros(count + 1, WINDOW), np.empty(count, np.bool_)
    _share_room(summary.cells.weight, memberships, schedule.capacity, np.zeros(count + 1), windows)
    ranks, kept = np.empty(len(clusters), np.int32), np.empty(len(clusters), np.bool_)
    # Among embeddings, what looks like drift is a new topic, which only the older points can show.
    memory = math.inf if summary.holds_embeddings else fitted.FIT.drift_memory
    _count_points(sample, clusters, summary.clock, schedule, memory, windows, ranks)
    cells, shares = np.zeros((len(memberships) + 1, 2, 2)), np.ones(len(clusters))
    drifts = _choose(sample.homes, shares, clusters, windows.copy(), ranks, cells, kept, filled)
    if drifts:  # copies that come together fill a cell at one age, just as drift does
        readings = find_readings(
            sample.coordinates, sample.numbers, summary.clock.points, summary.lengths.learned_radius
        )
        if len(readings.firsts) < len(clusters):
            shares = (readings.counts / np.bincount(readings.places))[readings.places]
            drifts = _choose(sample.homes, shares, clusters, windows, ranks, cells, kept, filled)
    return Retention(kept, drifts, filled)


@kernel
def _share_room(weights: Floats, memberships: Rows, capacity: int, sums: Floats, windows: Array) -> None:
    count, total = len(windows) - 1, 1e-300
    for cell in range(len(memberships)):
        sums[memberships[cell]] += weights[cell]
        total += weights[cell] * (memberships[cell] != NONE)
    for cluster in range(count):
        windows[cluster]["limit"] = ((1 - EVEN_SHARE) * sums[cluster] / total + EVEN_SHARE / count) * capacity
    windows[count]["limit"] = capacity * (OUTLIER_SHARE if count else 1)


@kernel
def _count_points(
    sample: Columns,
    clusters: Rows,
    clock: StreamClock,
    schedule: Schedule,
    memory: float,
    windows: Array,
    ranks: Rows,
) -> None:
    half_life = min(max(total_points(clock) * math.log(2), DRIFT_POINTS[0]), DRIFT_POINTS[1])
    for row in range(len(clusters) - 1, -1, -1):
        window, age = windows[clusters[row]], clock.points - sample.numbers[row]
        ranks[row] = window["all"]
        window["all"] += 1
        window["recent"] += age <= memory * half_life
        window["fresh"] += sample.numbers[row] >= schedule.surveyed_at


@kernel
def _choose(
    homes: Rows,
    shares: Floats,
    clusters: Rows,
    windows: Array,
    ranks: Rows,
    cells: Floats,
    kept: Mask,
    filled: Mask,
) -> bool:
    for cluster in range(len(windows)):
        window = windows[cluster]
        window["tested"] = cluster < len(windows) - 1
        window["enough"] = max(window["limit"] // 2, FEWEST_KEPT)
        fewest = min(window["all"], FEWEST_KEPT * window["tested"])
        window["limit"] = max(min(window["limit"], window["all"]), fewest)
        window["recent"] = max(window["recent"], fewest)
    drifts, testing = False, True
    while testing:
        _measure_drift(homes, shares, clusters, ranks, windows, cells)
        testing = False
        for window in windows:
            chance = DRIFT_DEVIATIONS * (math.sqrt(window["variance"]) + DRIFT_SKEW)
            drifting = window["excess"] > chance
            window["tested"] = drifting and window["limit"] > window["recent"]
            if window["tested"]:
                window["limit"] = max(int(window["limit"] * DRIFT_STEP), window["recent"])
            if drifting:
                window["enough"] = FEWEST_KEPT
            drifts, testing = drifts or drifting, testing or window["tested"] > 0
            window["excess"] = window["variance"] = 0
    for row in range(len(clusters)):
        kept[row] = ranks[row] < windows[clusters[row]]["limit"]
    for cluster in range(len(filled)):
        filled[cluster] = windows[cluster]["all"] >= windows[cluster]["enough"]
    return drifts


@inner
def _measure_drift(
    homes: Rows, shares: Floats, clusters: Rows, ranks: Rows, windows: Array, cells: Floats
) -> None:
    """Analyse the variance of the ranks of age between the cells. `cells` is zeroed scratch.

    `shares` has the part of an independent point that each one is.
    Fresh points are ranked apart, because they find their cells otherwise than those that made the cells.
    """
    for row in range(len(homes)):
        window, rank = windows[clusters[row]], ranks[row]
        if window["tested"] and rank < window["limit"]:
            fresh = min(window["fresh"], window["limit"])
            first, size = (0, fresh) if rank < fresh else (fresh, window["limit"] - fresh)
            cells[homes[row], int(rank < fresh), 0] += shares[row]
            cells[homes[row], int(rank < fresh), 1] += shares[row] * ((rank - first + 0.5) / size - 0.5)
    for row in range(len(homes)):
        window = windows[clusters[row]]
        cell = cells[homes[row], int(ranks[row] < window["fresh"])]
        if cell[0]:
            window["excess"] += 12 * cell[1] * cell[1] / cell[0] - 1
            window["variance"] += 2 - 1.2 / max(cell[0], 1.0)
            cell[0] = cell[1] = 0
