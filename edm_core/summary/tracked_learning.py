"""The loop over points while the tracker gives the answers. A cell takes only points of its own cluster."""

import math

from edm_core._numba.jit import inline, kernel
from edm_core.arrays import NONE, Floats, Ints, Record, Rows, Singles
from edm_core.spaces.space import Seeds, add_seed, copy_point, nearest_seed
from edm_core.states.following import NEAR, Position, Settings, Track, follow, nearest_cluster
from edm_core.states.table import States, first_free, is_confirmed
from edm_core.summary.cells import Cells
from edm_core.summary.learning import (
    COUNT_TICK,
    DONE,
    NO_ROOM,
    SAMPLE_FULL,
    STATES_FULL,
    TIME_TICK,
    absorb,
    count_point,
    note_arrival,
)
from edm_core.summary.sample import Columns

RETURNING_POINTS = 3  # in one run; fewer may be a glitch
LEAST_CELLS = 2  # for each cluster; with fewer, each that emerged would drive out another
LEAST_TOTAL = 2.5  # points' weight; where they fade faster, a cluster would end as soon as it began


@inline
def is_emerging(states: States, row: int, status: Record) -> bool:
    """Whether the state in this row is due to become a cluster."""
    is_waiting = row != NONE and states.ids[row] == NONE and is_confirmed(states, row)
    live = 0
    for other in range(len(states.ids) if is_waiting else 0):
        live += states.ids[other] != NONE
    return bool(
        is_waiting
        and live < status["max_cells"] // LEAST_CELLS
        and (states.origins[row] == NONE or states.runs[row] >= RETURNING_POINTS)
        and status["total"] >= LEAST_TOTAL * status["unit"]
    )


@inline
def _nearest_labelled(cells: Cells, count: int, squares: Singles, label: int) -> tuple[int, float]:
    nearest, least = NONE, math.inf
    for cell in range(count):
        if cells.label[cell] == label and squares[cell] < least:
            nearest, least = cell, squares[cell]
    return nearest, math.sqrt(least)


@kernel
def learn_tracked(
    cells: Cells,
    status: Record,
    seeds: Seeds,
    squares: Singles,
    sample: Columns,
    states: States,
    track: Track,
    settings: Settings,
    position: Position,
    points: Floats,
    times: Floats,
    start: int,
    labels: Ints,
    distances: Floats,
    homes: Rows,
) -> tuple[int, int, Position]:
    """Like `learning.learn`, and return the tracker's new position too. `seeds` must measure every cell."""
    for row in range(start, len(times)):
        time, count, place = times[row] - status["origin"], status["count"], status["sampled"]
        if time >= status["tick_time"]:
            return row, TIME_TICK, position
        if place == len(sample.times):
            return row, SAMPLE_FULL, position
        if count >= min(len(cells.weight), status["max_cells"]):
            return row, NO_ROOM, position
        if first_free(states) == NONE:
            return row, STATES_FULL, position
        if time - status["latest"] > status["half_life"]:  # the source may have gone anywhere since
            position = Position(position.steps, NONE, 0)
        position = follow(states, track, settings, position, points[row], status["points"])
        state = position.state
        if states.ids[state] == NONE:
            state = nearest_cluster(states, track.noise, settings.fit, points[row], NEAR)
        labels[row] = label = NONE if state == NONE else states.ids[state]

        nearest, distance = nearest_seed(seeds, count, points, row, squares)
        copy_point(seeds, sample.coordinates, place)
        cell, gap = _nearest_labelled(cells, count, squares, label)
        reach = status["radius"] if cell == NONE else cells.reach[cell]
        if gap > reach:
            cell, gap = count, 0.0
            add_seed(seeds, cell, points, row)
            status["count"] += 1
            cells.seen[cell], cells.label[cell], cells.reach[cell], squares[cell] = time, label, reach, 0
        note_arrival(cells, status, time)
        absorb(cells, status, seeds, cell, time, gap, squares)
        distances[row], homes[row] = distance if nearest != NONE else math.nan, cell
        count_point(status, sample, cell, label)
        if status["points"] >= status["tick_points"] or is_emerging(states, position.state, status):
            return row + 1, COUNT_TICK, position
    return len(times), DONE, position
