"""The summary of a stream: its cells, their tree and their clock. It finds no clusters."""

import math
from collections.abc import Callable

import numpy as np

from edm_core._numba.jit import kernel
from edm_core._numba.lanes import WIDTH, aligned
from edm_core.arrays import NONE, Array, Floats, Ints, Record, Rows, Singles, take_rows
from edm_core.parameters import Parameters
from edm_core.spaces.space import Batch, Points, Seeds, Space
from edm_core.spaces.vectors.euclidean import stretched
from edm_core.state import Reader, Section, require
from edm_core.states.fitted import FIT
from edm_core.states.following import Settings
from edm_core.states.memory import Memory
from edm_core.states.table import CONFIRMING_POINTS
from edm_core.states.tracker import Tracker, pack_tracker, read_tracker
from edm_core.summary import format_1
from edm_core.summary.cells import (
    BLANK,
    EVICTED,
    INACTIVE,
    LONGEST_REACH,
    STATUS,
    STRAYS_FOR_A_TICK,
    blank_cells,
    columns,
    new_status,
)
from edm_core.summary.decay import exponent_at, fade, plan_recycling
from edm_core.summary.growth import measure_growth
from edm_core.summary.learning import (
    COUNT_TICK,
    DONE,
    NO_ROOM,
    STATES_FULL,
    TIME_TICK,
    learn,
    next_tick,
    predict,
)
from edm_core.summary.sample import NO_COLUMNS, Sample
from edm_core.summary.soundness import check_cells
from edm_core.summary.spreads import Spreads, pack_spreads, read_spreads
from edm_core.summary.tracked_learning import learn_tracked
from edm_core.summary.tree import relink

RECENTER_POINTS = 4096


class Summary:
    """Its owner sets the radius, the threshold and the pace of ticks in `status`, and acts on each tick."""

    def __init__(self, space: Space, parameters: Parameters, status: Record) -> None:
        self.space = space
        self.status = status
        self.sample: Sample | None = None
        # None where the units must stay as they are: under other metrics, on a map, and from formats 1 and 2.
        self.spreads: Spreads | None = None
        self.memory = Memory(space.width)
        self.tracker: Tracker | None = None  # while the points follow one another
        self._parameters = parameters
        self._searches = 0  # since this object was made
        self._allocate(self.count)

    @classmethod
    def start(cls, space: Space, parameters: Parameters, time: float, half_life: float) -> "Summary":
        """An empty summary in a calibrated space, whose first point will have this time."""
        status = new_status()
        status["origin"], status["half_life"] = time, half_life
        summary = cls(space, parameters, status)
        summary.configure(parameters)
        space.reserve(0, len(summary.squares))
        return summary

    def configure(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self.status["max_cells"] = parameters.max_cells or self.space.defaults.max_cells
        for name in ("density_filter", "triangle_filter"):
            self.status[name] = getattr(parameters, name)

    def _allocate(self, count: int) -> None:
        capacity = (count * 5 // 4 // WIDTH + 2) * WIDTH
        self.cells = blank_cells(capacity)
        self.squares = aligned(capacity)  # scratch for distances to all seeds

    @property
    def count(self) -> int:
        return int(self.status["count"])

    @property
    def tracking(self) -> Settings:
        """What the tracker runs under, or would."""
        scale, granularity = self._parameters.scale, self._parameters.granularity
        one_unit = scale == "none" or (scale == "auto" and self.spreads is None)
        return Settings(FIT.at(granularity) if granularity else FIT, one_unit)

    @property
    def searchable(self) -> Seeds:
        """The seeds in the form that is quickest for `nearest_seed`."""
        return self.space.searchable(self.count, self._searches)

    def learn(
        self, batch: Batch, times: Floats, labels: Ints, distances: Floats, on_tick: Callable[[], bool | None]
    ) -> int:
        """Fill in the points' labels and distances (in the space's unit), and return how many were learned.

        At each tick, cells fade, `on_tick` runs, and cells are recycled. If it returns True, learning stops.
        """
        size = len(times)
        homes = np.empty(size, np.int32)
        space, status, points = self.space, self.status, self.space.encode(batch)
        row, stop = 0, None
        while row < size and not stop:
            start = row
            row, reason = self._learn_run(points, times, start, labels, distances, homes)
            space.learned(batch, start, row, homes)
            if reason == DONE:
                break
            if reason == TIME_TICK:
                stop = self.tick(status["tick_time"], on_tick)
            elif reason == COUNT_TICK:
                stop = self.tick(status["now"], on_tick)
            elif reason == NO_ROOM and self.count >= status["max_cells"]:
                self._evict()
                stop = self.tick(status["now"], on_tick)
            elif reason == NO_ROOM:
                self._grow(self.count)
            elif reason == STATES_FULL:
                self.memory.free_rows(1)
            elif self.sample:
                self.sample.resize()
        return row

    def _learn_run(
        self, points: Points, times: Floats, start: int, labels: Ints, distances: Floats, homes: Rows
    ) -> tuple[int, int]:
        cells, status, squares, tracker = self.cells, self.status, self.squares, self.tracker
        room = self.sample.room if self.sample else NO_COLUMNS
        if tracker is None:
            row, reason = learn(
                cells, status, self.searchable, squares, room, points, times, start, labels, distances, homes
            )
            self._searches += row - start
        else:
            held = (cells, status, self.space.seeds, squares, room, self.memory.states, tracker.track)
            row, reason, tracker.position = learn_tracked(
                *held, self.tracking, tracker.position, points, times, start, labels, distances, homes
            )
        return row, reason

    def predict(self, batch: Batch) -> Ints:
        labels = np.empty(len(batch), np.int64)
        seeds = self.searchable
        self._searches += len(batch)
        predict(self.cells, self.status, seeds, self.squares, self.space.encode(batch), labels)
        return labels

    def advance(self, time: float, on_tick: Callable[[], bool | None]) -> None:
        status = self.status
        time -= status["origin"]
        while status["tick_time"] <= time:
            self.tick(status["tick_time"], on_tick)
        status["clock"] = max(status["clock"], time)

    def tick(self, time: float, on_tick: Callable[[], bool | None]) -> bool | None:
        fade(self.cells, self.status, time, 1 - self.status["slack"])
        stop = on_tick()
        self._recycle()
        if _schedule(self.status):
            self._recenter()
        return stop

    def _recycle(self) -> None:
        self.thin_sample()  # or it would matter whether the model has been saved
        before = self.count
        homes = self.sample.room.homes[: self.sample.count] if self.sample else NO_COLUMNS.homes
        # The spare last places serve NONE.
        kept, moves = np.empty(before, np.int32), np.full(before + 1, NONE, np.int32)
        sampled = np.zeros(before + 1, np.bool_)
        sampled[homes] = True
        count = plan_recycling(self.cells, self.status, sampled, kept, moves)
        if count < before:
            homes[:] = moves[homes]
            kept = kept[:count]
            for column, blank in zip(columns(self.cells), BLANK, strict=True):
                column[:count] = column.take(kept)
                column[count:before] = blank
            self.space.keep(kept)
            self.status["count"] = count

    def _recenter(self) -> None:
        if self.space.recenter(self.count, self.active_cells(), self.status["radius"]):
            self.relink()
            if self.sample:  # its points were rounded too coarsely
                self.sample.keep(np.zeros(0, np.bool_))

    def rescale(self, units: Floats) -> None:
        """Divide each feature by its place in `units` from now on. Every cell keeps its cluster and weight.

        The seeds and the sample stay where they are in the input's units. Reaches, the radius and tau grow
        as the distances around them do. Only the euclidean metric has units.
        """
        self.thin_sample()  # or it would matter whether the model has been saved
        count, status = self.count, self.status
        sample = self.sample.columns if self.sample else None
        seeds = self.space.coordinates(count)
        stretch = self.space.rescale(count, units)
        growths, usual = measure_growth(take_rows(self.cells, slice(count)), seeds, sample, stretch)
        reach = self.cells.reach[:count]
        reach[:] = np.where(reach < 0, reach, np.minimum(reach * growths, LONGEST_REACH))
        for name in ("radius", "tau", "reach"):
            status[name] *= usual
        if sample:
            sample.coordinates[:] = stretched(sample.coordinates, stretch)
        self.relink()

    def relink(self) -> None:
        """Build the tree anew."""
        relink(self.cells, self.space.seeds, self.count, self.squares)
        self.status["active"] = np.count_nonzero(self.cells.delta >= 0)

    def add_cells(self, coordinates: Singles) -> slice:
        """Append blank cells with these seeds, and return their rows."""
        rows = slice(self.count, self.count + len(coordinates))
        if rows.stop > len(self.squares):
            self._grow(rows.stop)
        self.space.add_seeds(rows.start, coordinates)
        self.status["count"] = rows.stop
        return rows

    def retire(self, rows: Array) -> None:
        """Have this tick, or the next, recycle these cells. Links to them must be mended."""
        cells = self.cells
        cells.delta[rows], cells.parent[rows], cells.seen[rows] = INACTIVE, NONE, EVICTED

    def _grow(self, needed: int) -> None:
        cells, count = self.cells, self.count
        self._allocate(needed)
        for column, old in zip(columns(self.cells), columns(cells), strict=True):
            column[:count] = old[:count]
        self.space.reserve(count, len(self.squares))

    def _evict(self) -> None:
        """Have the next tick recycle the lightest cells, down to seven eighths of max_cells."""
        cells = self.cells
        lightest = np.argsort(-cells.weight[: self.count], kind="stable")[self.status["max_cells"] * 7 // 8 :]
        self.retire(lightest)
        self.status["evicted"] += len(lightest)

    def stop_tracking(self) -> None:
        self.tracker = None
        self.memory.forget(np.flatnonzero(self.memory.states.counts < CONFIRMING_POINTS))

    def set_half_life(self, half_life: float) -> None:
        """Decay at a new pace from the newest point or tick on. No weight changes."""
        status = self.status
        status["phase"] = exponent_at(status, status["now"])
        status["epoch"], status["half_life"] = status["now"], half_life

    @property
    def time(self) -> float:
        """The user's time of the newest point or tick."""
        return float(self.status["origin"] + self.status["now"])

    @property
    def next_due(self) -> float | None:
        """The user's time of the next tick, while there is a tree that it could change."""
        if not self.status["active"]:
            return None
        origin, due = float(self.status["origin"]), float(self.status["tick_time"])
        time = origin + due
        return time if time - origin >= due else math.nextafter(time, math.inf)

    def active_cells(self) -> Rows:
        return np.flatnonzero(self.cells.delta[: self.count] >= 0).astype(np.int32)

    def weights(self) -> Floats:
        """Every cell's weight in points, as of the clock."""
        factor = 2.0 ** -float(exponent_at(self.status, self.status["clock"]))
        return np.multiply(self.cells.weight[: self.count], factor)

    def sections(self) -> list[Section]:
        count = self.count
        cells = [column[:count] for column in columns(self.cells)]
        self.thin_sample()
        return [
            self.status,
            *cells,
            *self.space.sections(count),
            *(self.sample.columns if self.sample else ()),
            pack_spreads(self.spreads),
            *self.memory.sections(),
            *pack_tracker(self.tracker),
        ]

    def thin_sample(self) -> None:
        if self.sample and self.status["dormant"]:
            self.sample.thin(self.cells.label[: self.count])

    def memory_bytes(self) -> int:
        sample: tuple[Array, ...] = self.sample.room if self.sample else ()
        arrays = [*columns(self.cells), self.squares, *sample, *(self.spreads[:4] if self.spreads else ())]
        remembered = self.memory.memory_bytes() + (self.tracker.memory_bytes() if self.tracker else 0)
        return sum(array.nbytes for array in arrays) + self.space.memory_bytes() + remembered

    @classmethod
    def restore(cls, space: Space, parameters: Parameters, reader: Reader) -> "Summary":
        status, saved = (format_1.read_cells if reader.version == 1 else _read_cells)(reader)
        summary = cls(space, parameters, status)
        count = summary.count
        for column, stored in zip(columns(summary.cells), saved, strict=False):
            column[:count] = stored
        check_cells(summary.cells, status)
        space.restore(reader, count, len(summary.squares))
        if status["sampled"] != NONE:
            require(space.width, "texts have no sample")
            summary.sample = Sample.restore(reader, space.width, status)
        summary.memory = Memory(space.width)
        if reader.version >= 3:
            summary.spreads = read_spreads(reader, space.width)
            summary.memory = Memory.restore(reader, space.width, int(status["points"]))
            summary.tracker = read_tracker(reader, summary.memory)
            require(not summary.tracker or summary.sample, "its sample is missing")
        return summary


def _read_cells(reader: Reader) -> tuple[Record, list[Array]]:
    status = reader.record(STATUS)
    return status, [reader.view(blank.dtype, int(status["count"])) for blank in BLANK]


@kernel
def _schedule(status: Record) -> bool:
    """Set the next tick, and say whether it is time to look at the precision of the seeds."""
    status["tick_points"] = max(status["tick_points"], status["points"] + 1)
    if status["strays"] >= STRAYS_FOR_A_TICK:
        status["strays"] = 0
    status["tick_time"] = next_tick(status) if status["count"] else math.inf
    if not status["active"]:  # with no tree left, a late tick is enough to empty the reservoir
        status["tick_time"] += 2 * status["half_life"]
    if status["active"] and status["points"] - status["recentered"] >= RECENTER_POINTS:
        status["recentered"] = status["points"]
        return True
    return False
