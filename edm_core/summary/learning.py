"""The loop over points (paper, section 4.1)."""

import math

from edm_core._numba.jit import inline, kernel
from edm_core.arrays import NONE, Floats, Ints, Record, Rows, Singles
from edm_core.spaces.space import Points, Seeds, add_seed, copy_point, nearest_seed, note_point
from edm_core.summary import word_tree  # noqa: F401  (it gives `lift` a body)
from edm_core.summary.cells import FEW_STRAYS, STRAYS_FOR_A_TICK, Cells, is_active, threshold
from edm_core.summary.decay import exponent_at, move_to
from edm_core.summary.labels import label_activated_cell, label_learned, label_new_cell, label_point
from edm_core.summary.sample import Columns
from edm_core.summary.tree import lift

# Why `learn` came back.
DONE, TIME_TICK, COUNT_TICK, NO_ROOM, SAMPLE_FULL, STATES_FULL = range(6)

NOISY_ALLOWANCE = 0.1  # from here on, a few strays come by chance too often to be worth a tick


@inline
def note_arrival(cells: Cells, status: Record, time: float) -> None:
    move_to(cells, status, max(time, status["clock"]))
    status["longest_gap"] = max(status["longest_gap"], time - status["latest"])
    status["latest"] = max(status["latest"], time)


@inline
def absorb(
    cells: Cells, status: Record, seeds: Seeds, cell: int, time: float, distance: float, squares: Singles
) -> float:
    """Add a point to a cell, and mend the tree. Return the point's stored weight."""
    weight: float = status["unit"] if time == status["now"] else 2.0 ** exponent_at(status, time)
    before, cells.seen[cell] = cells.weight[cell], max(cells.seen[cell], time)
    cells.weight[cell] += weight
    status["total"] += weight
    joins = not is_active(cells, cell) and cells.weight[cell] >= threshold(status)
    if joins or is_active(cells, cell):
        lift(seeds, cells, status, cell, -1.0 if joins else before, distance, squares)
    if joins:
        status["active"] += 1
        label_activated_cell(cells, status, cell)
    return weight


@inline
def count_point(status: Record, sample: Columns, cell: int, label: int) -> None:
    """Book a point that has been learned. Its coordinates are in the sample's next row, if there is one."""
    place = status["sampled"]
    if place != NONE:
        sample.numbers[place], sample.times[place] = status["points"], status["latest"]
        sample.homes[place] = cell
        status["sampled"] += 1
    status["tick_time"] = min(status["tick_time"], next_tick(status))
    status["points"] += 1
    status["outliers"] += label == NONE


@inline
def _count_strays(status: Record, label: int) -> bool:
    """Return whether they call for a tick."""
    before = status["strays"]
    status["strays"] = strays = max(before + (label == NONE) - status["stray_allowance"], 0.0)
    if label != NONE:
        return False
    are_more = strays // FEW_STRAYS > before // FEW_STRAYS
    return bool(strays >= STRAYS_FOR_A_TICK or (are_more and status["stray_allowance"] < NOISY_ALLOWANCE))


@kernel
def learn(
    cells: Cells,
    status: Record,
    seeds: Seeds,
    squares: Singles,
    sample: Columns,
    points: Points,
    times: Floats,
    start: int,
    labels: Ints,
    distances: Floats,
    homes: Rows,
) -> tuple[int, int]:
    """Learn points from row `start` until something else must happen. Return the next row, and what."""
    for row in range(start, len(times)):
        time = times[row] - status["origin"]
        if time >= status["tick_time"]:
            return row, TIME_TICK
        count, place = status["count"], status["sampled"]
        if place == len(sample.times):
            return row, SAMPLE_FULL
        nearest, distance = nearest_seed(seeds, count, points, row, squares)
        if place != NONE:
            copy_point(seeds, sample.coordinates, place)
        cell, gap = nearest, distance
        has_own = status["own_radii"] > 0 and nearest != NONE and cells.reach[nearest] >= 0
        if distance > (cells.reach[nearest] * status["own_radii"] if has_own else status["radius"]):
            cell, gap = count, 0.0
            full = count >= min(len(cells.weight), status["max_cells"])
            if full or not add_seed(seeds, cell, points, row):
                return row, NO_ROOM
            status["count"] += 1
            cells.seen[cell] = time
            squares[cell] = 0
            label_new_cell(cells, status, cell, nearest, distance)
        note_arrival(cells, status, time)
        labels[row] = NONE
        if cell != NONE:
            weight = absorb(cells, status, seeds, cell, time, gap, squares)
            note_point(seeds, cell, points, row, weight / cells.weight[cell] if weight > 0 else 0.0)
            labels[row] = label_learned(seeds, cells, status, points, row, cell, gap)
        distances[row] = distance if nearest != NONE else math.nan
        homes[row] = cell
        if place != NONE:
            cells.recent[cell] += 1
        count_point(status, sample, cell, labels[row])
        if _count_strays(status, labels[row]) or status["points"] >= status["tick_points"]:
            return row + 1, COUNT_TICK
    return len(times), DONE


@inline
def next_tick(status: Record) -> float:
    """One interval from now, and later than now even where the interval is lost in rounding."""
    time: float = status["now"] + max(status["tick_interval"], status["now"] * 1e-15)
    return time


@kernel
def predict(
    cells: Cells, status: Record, seeds: Seeds, squares: Singles, points: Points, labels: Ints
) -> None:
    for row in range(len(labels)):
        nearest, distance = nearest_seed(seeds, status["count"], points, row, squares)
        labels[row] = NONE
        if nearest != NONE:
            labels[row] = label_point(seeds, cells, status, points, row, nearest, distance)
