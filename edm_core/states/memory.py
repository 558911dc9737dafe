"""A model's long memory: a bounded table of the states that it has seen. It gives clusters their origins."""

import functools

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Array, Ints
from edm_core.results import Event
from edm_core.state import Reader, Section, require
from edm_core.states.profiles import MEAN
from edm_core.states.table import CONFIRMING_POINTS, States, columns, free_states

MOST_STATES, FEWEST_STATES = 128, 16  # that are no cluster now
MOST_FEATURES = 2**14  # of all those together
SIZE_THAT_COUNTS = 1_000  # points; a state with more is no likelier to return
SPARE_ROWS = 4
LARGEST = 1e130  # of a stored measure
_NUMBER_TYPES = [column.dtype for column in columns(free_states(0, 0))[1:]]  # each of 8 bytes
_FREE_NUMBERS = [column.tobytes() for column in columns(free_states(1, 0))[1:]]


@functools.lru_cache(maxsize=16)
def _no_states(width: int) -> States:
    return free_states(0, width)


class Memory:
    """It counts points and not time, so no silence makes it forget."""

    def __init__(self, width: int, states: States | None = None) -> None:
        self.states = states or _no_states(width)
        # The origins of the clusters that have come back, by id. Updates share it, so it is only replaced.
        self.returned: dict[int, int] = {}

    @property
    def live(self) -> Ints:
        """The rows of the states that are clusters now."""
        return np.nonzero(self.states.ids != NONE)[0]

    @property
    def ended(self) -> Ints:
        """The rows of those that are not, but for candidates."""
        return np.nonzero((self.states.ids == NONE) & (self.states.counts >= CONFIRMING_POINTS))[0]

    @property
    def capacity(self) -> int:
        return min(max(MOST_FEATURES // max(self.states.profiles.shape[2], 1), FEWEST_STATES), MOST_STATES)

    def rows_of(self, ids: Ints) -> Ints:
        """Each id's row, or NONE."""
        rows = np.empty(len(ids), np.int64)
        _find_rows(self.states.ids, ids, rows)
        return rows

    def free_rows(self, count: int) -> Ints:
        """The first rows that are free. If it takes more, `states` is a new table."""
        old = self.states
        missing = count - np.count_nonzero(old.counts == 0)
        if missing > 0:
            added = free_states(missing + SPARE_ROWS, old.profiles.shape[2])
            self.states = States(*map(np.concatenate, zip(columns(old), columns(added), strict=True)))
        return np.flatnonzero(self.states.counts == 0)[:count]

    def put(self, rows: Ints, states: States) -> None:
        for column, values in zip(columns(self.states), columns(states), strict=True):
            column[rows] = values

    def forget(self, rows: Ints) -> None:
        if len(rows):
            self.put(rows, free_states(len(rows), self.states.profiles.shape[2]))

    def name(self, row: int, name: int, is_new: bool) -> None:
        """Make a state the cluster with this id. An id that is not new keeps its origin."""
        states = self.states
        if not is_new:
            states.origins[row] = self.returned.get(name, name)
        elif states.origins[row] == NONE:
            states.origins[row] = name
        states.emergences[row] += is_new
        states.ids[row] = name

    def end_all_but(self, ids: Ints) -> None:
        """The states that are none of these clusters are only remembered from now on."""
        kept = np.zeros(len(self.states.ids) + 1, np.bool_)  # the spare last place serves NONE
        kept[self.rows_of(ids)] = True
        self.states.ids[~kept[:-1]] = NONE

    def close_review(self, ids: Ints, events: list[Event], points: int) -> None:
        """Take note of the live clusters, and give those in the events their origins."""
        if not events or not len(self.states.ids):
            return
        self.end_all_but(ids)
        self.adopt(self._find_returned(), events)
        if len(self.states.ids) > self.capacity:
            self.forget(self.least_needed(self.ended, points))

    def adopt(self, returned: dict[int, int], events: list[Event]) -> None:
        before, self.returned = self.returned, returned
        for event in events:
            for cluster in event.clusters:
                cluster.origin = returned.get(cluster.id, before.get(cluster.id, cluster.id))

    def least_needed(self, rows: Ints, points: int) -> Ints:
        """Those of these rows that are beyond the capacity: small, seldom seen, and long ago."""
        states, excess = self.states, len(rows) - self.capacity
        if excess <= 0:
            return rows[:0]
        worth = np.minimum(states.counts[rows], SIZE_THAT_COUNTS) * np.maximum(states.emergences[rows], 1)
        order: Ints = np.argsort(worth / (points - states.seen[rows] + 1), kind="stable")
        return np.asarray(rows[order[:excess]])

    def _find_returned(self) -> dict[int, int]:
        pairs = zip(self.states.ids.tolist(), self.states.origins.tolist(), strict=True)
        return {name: origin for name, origin in pairs if NONE != name != origin}

    def memory_bytes(self) -> int:
        return sum(column.nbytes for column in columns(self.states))

    def sections(self) -> list[Section]:
        """The columns of numbers one after the other, and then the profiles."""
        used = self.states.counts.nonzero()[0]
        rows, (profiles, *numbers) = slice(used[-1] + 1 if len(used) else 0), columns(self.states)
        return [b"".join([column[rows].tobytes() for column in numbers]), profiles[rows]]

    @classmethod
    def restore(cls, reader: Reader, width: int, points: int) -> "Memory":
        data = reader.raw()
        rows, rest = divmod(len(data), 8 * len(_FREE_NUMBERS))
        profiles = reader.raw()
        require(not rest and len(profiles) == 24 * width * rows, "a section has the wrong size")
        if not rows:
            return cls(width)
        # With one free row, which the tracker needs for its next point.
        size, starts = 8 * rows, range(0, len(data), 8 * rows)
        parts = [data[start : start + size] + free for start, free in zip(starts, _FREE_NUMBERS, strict=True)]
        numbers = map(np.frombuffer, map(bytearray, parts), _NUMBER_TYPES)
        table: Array = np.ndarray((rows + 1, 3, width), np.float64, bytearray(profiles + bytes(24 * width)))
        memory = cls(width, States(table, *numbers))
        require(_is_sound(memory.states, points), "its memory of states is impossible")
        memory.returned = memory._find_returned()
        return memory


@kernel
def _find_rows(known: Ints, ids: Ints, rows: Ints) -> None:
    for place in range(len(ids)):
        found = NONE
        for row in range(len(known) if ids[place] != NONE else 0):
            found = max(found, row if known[row] == ids[place] else NONE)
        rows[place] = found


@kernel
def _is_sound(states: States, points: int) -> bool:
    sound = True
    for row in range(len(states.ids)):
        profile, name, origin = states.profiles[row], states.ids[row], states.origins[row]
        for part in range(len(profile)):
            for value in profile[part]:
                sound &= (abs(value) < LARGEST) & ((part == MEAN) | (value >= 0))
        for size in (states.counts[row], states.gap_sums[row], states.gap_counts[row], -states.scores[row]):
            sound &= 0 <= size < LARGEST
        for tally in (states.emergences[row], states.runs[row]):
            sound &= 0 <= tally <= 2 * points
        sound &= (0 <= states.seen[row] <= points) & (origin >= NONE)
        if name != NONE:
            sound &= (0 <= origin <= name) & (states.counts[row] >= CONFIRMING_POINTS)
            for earlier in range(row):
                sound &= states.ids[earlier] != name
    return bool(sound)
