"""The loop over points (paper, section 4.1)."""

import math

from edm_core._numba.bundle import Bundle
from edm_core._numba.jit import compiled, inline, inner, kernel
from edm_core.arrays import NONE, Floats, Ints, Rows, Singles
from edm_core.spaces.space import Points, Seeds, add_seed, copy_point, nearest_seed, note_point
from edm_core.summary import word_tree  # noqa: F401  (it gives `lift` a body)
from edm_core.summary.alarm import count_answer
from edm_core.summary.cells import Cells, count_activated, found_cell, is_active
from edm_core.summary.clock import add_weight, count_point, note_arrival
from edm_core.summary.labels import label_activated_cell, label_new_cell, label_of
from edm_core.summary.leaps import note_time
from edm_core.summary.loop_state import LoopState
from edm_core.summary.rules import threshold
from edm_core.summary.sample import Columns, add_point
from edm_core.summary.ticks import follow_point, hasten
from edm_core.summary.tree import lift

# Why `learn` came back.
DONE, TIME_TICK, COUNT_TICK, NO_ROOM, SAMPLE_FULL, STATES_FULL = range(6)


@inline
def absorb(
    cells: Cells, state: LoopState, seeds: Seeds, cell: int, time: float, distance: float, squares: Singles
) -> float:
    """Add a point to a cell, and mend the tree. Return the point's stored weight."""
    weight = add_weight(state.clock, time)
    before, cells.seen[cell] = cells.weight[cell], max(cells.seen[cell], time)
    cells.weight[cell] += weight
    joins = not is_active(cells, cell) and cells.weight[cell] >= threshold(state.limits, state.clock)
    if state.sampled.count != NONE:  # no tree is kept up beside a sample
        cells.delta[cell] = math.inf if joins else cells.delta[cell]
    elif joins or is_active(cells, cell):
        lift(seeds, cells, state, cell, -1.0 if joins else before, distance, squares)
    if joins:
        count_activated(state.counts)
        label_activated_cell(cells, state.lengths, cell)
    return weight


@inline
def finish_point(state: LoopState, sample: Columns, cell: int, label: int) -> bool:
    """Sample and count a point that has been learned. Return whether a tick is due."""
    add_point(sample, state.sampled, state.clock, cell)
    follow_point(state.ticks, state.clock)
    count_point(state.clock)
    return count_answer(state.alarm, label == NONE) or state.clock.points >= state.ticks.points


@compiled
def learn(
    summary: Bundle,
    seeds: Seeds,
    points: Points,
    times: Floats,
    start: int,
    labels: Ints,
    distances: Floats,
    homes: Rows,
) -> tuple[int, int]:
    """Learn points from row `start` until something else must happen. Return the next row, and what.

    `summary` is `Summary.bundled`. `labels`, `distances` and `homes` have a place for each point, and get its
    answer, its distance to the nearest seed, and the cell that took it.
    """
    cells, state, squares, sample = summary.values
    return _learn(cells, state, seeds, squares, sample, points, times, start, labels, distances, homes)


@inner
def _learn(
    cells: Cells,
    state: LoopState,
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
    clock, lengths = state.clock, state.lengths
    for row in range(start, len(times)):
        time, count, place = times[row] - clock.start, state.counts.used, state.sampled.count
        if time >= state.ticks.time:
            return row, TIME_TICK
        if place == len(sample.times):
            return row, SAMPLE_FULL

        # 1. Find the nearest seed.
        nearest, distance = nearest_seed(seeds, count, points, row, squares)
        if place != NONE:
            copy_point(seeds, sample.coordinates, place)

        # 2. Beyond that cell's radius, the point is the seed of a new cell.
        cell, gap = nearest, distance
        has_own = lengths.own_radii > 0 and nearest != NONE and cells.reach[nearest] >= 0
        if distance > (cells.reach[nearest] * lengths.own_radii if has_own else lengths.radius):
            cell, gap = count, 0.0
            full = count >= min(len(cells.weight), state.limits.max_cells)
            if full or not add_seed(seeds, cell, points, row):
                return row, NO_ROOM
            found_cell(cells, state.counts, time)
            squares[cell] = 0
            label_new_cell(cells, lengths, cell, nearest, distance)

        # 3. The cell grows denser, the tree is mended, and the point takes the cell's label.
        note_time(state.leaps, clock, times[row])
        note_arrival(clock, cells.weight, time)
        labels[row] = NONE
        if cell != NONE:
            weight = absorb(cells, state, seeds, cell, time, gap, squares)
            note_point(seeds, cell, points, row, weight / cells.weight[cell] if weight > 0 else 0.0)
            labels[row] = label_of(cells, lengths, cell, gap)
            if lengths.new_peaks_hasten and cells.cluster[cell] == NONE and cells.delta[cell] > lengths.tau:
                hasten(state.ticks, clock)

        # 4. Keep the books.
        distances[row] = distance if nearest != NONE else math.nan
        homes[row] = cell
        if place != NONE:
            cells.recent[cell] += 1
        if finish_point(state, sample, cell, labels[row]):
            return row + 1, COUNT_TICK
    return len(times), DONE


@kernel
def predict(
    cells: Cells, state: LoopState, seeds: Seeds, squares: Singles, points: Points, labels: Ints
) -> None:
    for row in range(len(labels)):
        nearest, distance = nearest_seed(seeds, state.counts.used, points, row, squares)
        labels[row] = NONE
        if nearest != NONE:
            labels[row] = label_of(cells, state.lengths, nearest, distance)
