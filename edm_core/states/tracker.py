"""The tracker of a stream whose points follow one another: how it starts, and what it stores."""

from dataclasses import dataclass

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Floats, Ints, Rows
from edm_core.state import Reader, Section, require
from edm_core.states.dependence import MOST_SOURCES, Order, measure_distances
from edm_core.states.fitted import Fit
from edm_core.states.following import (
    MOST_CANDIDATES,
    Position,
    Settings,
    Track,
    follow_all,
    join_alike,
    nearest_clusters,
)
from edm_core.states.memory import LARGEST, Memory
from edm_core.states.noise import WANDER_LAG, Noise, derive, first_noise
from edm_core.states.profiles import MEAN
from edm_core.states.table import CONFIRMING_POINTS, States, free_states

TRAINING_PASSES = 2  # the first has yet to learn the noise
_SIGNED = Noise._fields.index("lowest"), Noise._fields.index("highest")
_POSITIVE = Noise._fields.index("rounding"), Noise._fields.index("tolerance")


@dataclass
class Tracker:
    track: Track
    position: Position
    independent_points: int = 0  # how many of the latest points have shown no order

    def expect(self, order: Order, points: Floats) -> None:
        """Look back as far as this order needs, given the latest points."""
        rows = MOST_SOURCES if order is Order.SEVERAL_SOURCES else 1
        if rows != len(self.track.history):
            self.track = self.track._replace(history=np.roll(points[-rows:], self.position.steps, axis=0))
            self.position = self.position._replace(dwell=0)  # the window's steps were of the other kind

    def join_alike(self, states: States, fit: Fit, rows: Ints) -> Rows:
        """Join those of these states that have grown alike. Return the row that each row is now in."""
        among = rows[np.argsort(-states.counts[rows], kind="stable")].astype(np.int32)
        joined, heirs = np.empty_like(among), np.arange(len(states.counts) + 1, dtype=np.int32)
        join_alike(states, self.track.noise, fit, among, joined)
        heirs[among], heirs[NONE] = joined, NONE
        self.position = self.position._replace(state=int(heirs[self.position.state]))
        return heirs

    def nearest_clusters(self, states: States, fit: Fit, points: Floats, slack: float) -> Rows:
        rows = np.empty(len(points), np.int32)
        nearest_clusters(states, self.track.noise, fit, points, slack, rows)
        return rows

    def memory_bytes(self) -> int:
        noise, window, history = self.track
        return len(noise) * noise.steps.nbytes + window.nbytes + history.nbytes


def train(
    points: Floats, order: Order, within: Floats, rounding: Floats, settings: Settings
) -> tuple[Tracker, States]:
    """A tracker that has followed these points, and the states that it has found in them.

    `within` is the least variance that each feature is known to have within states.
    """
    count, width = points.shape
    lags = measure_distances(points, settings.one_unit).lags if order is Order.SEVERAL_SOURCES else 1
    before = np.arange(count)
    before[MOST_SOURCES:] -= lags
    # Enough for all the states and candidates that the passes can found, by points or by their window.
    rows = 2 * TRAINING_PASSES * count // CONFIRMING_POINTS + MOST_CANDIDATES + 1
    noise, states = first_noise(points, before, rounding), free_states(rows, width)
    # A cluster that is far wider than its steps could make it may be several states.
    np.maximum(noise.within, np.minimum(within, WANDER_LAG * noise.steps), out=noise.within)
    derive(noise, *settings)
    tracker = Tracker(Track(noise, np.zeros((3, width)), np.empty((0, width))), Position(count, NONE, 0))
    tracker.expect(order, points)
    for _ in range(TRAINING_PASSES):
        tracker.track.history[:] = points[: len(tracker.track.history)]
        tracker.position = follow_all(states, tracker.track, settings, Position(count, NONE, 0), points)
        tracker.join_alike(states, settings.fit, np.flatnonzero(states.counts >= CONFIRMING_POINTS))
    return tracker, states


def pack_tracker(tracker: Tracker | None) -> list[Section]:
    if tracker is None:
        return [b""]
    noise, window, history = tracker.track
    return [np.array([*tracker.position, tracker.independent_points]), np.concatenate(noise), window, history]


def read_tracker(reader: Reader, memory: Memory) -> Tracker | None:
    counts, (rows, _, width) = reader.view(np.int64).tolist(), memory.states.profiles.shape
    if not counts:
        return None
    require(len(counts) == 4 and width, "a section has the wrong size")
    table = reader.array(np.float64, len(Noise._fields), width)
    window, history = reader.array(np.float64, 3, width), reader.array(np.float64)
    require(len(history) in (width, MOST_SOURCES * width), "a section has the wrong size")
    track = Track(Noise(*[table[row] for row in range(len(table))]), window, history.reshape(-1, width))
    steps, state, dwell, independent_points = counts
    are_counts = min(steps, dwell, independent_points) >= 0 and max(counts) < 2**62 and NONE <= state < rows
    require(are_counts and _is_sound(table, window, history), "its tracker is impossible")
    return Tracker(track, Position(steps, state, dwell), independent_points)


@kernel
def _is_sound(noise: Floats, window: Floats, history: Floats) -> bool:
    """`noise` has a row for each of its fields."""
    sound = True
    for axis in range(noise.shape[1]):
        for field in range(len(noise)):
            sound &= abs(noise[field, axis]) < LARGEST and (field in _SIGNED or noise[field, axis] >= 0)
            sound &= field not in _POSITIVE or noise[field, axis] > 0
        for part in range(len(window)):
            sound &= abs(window[part, axis]) < LARGEST and (part == MEAN or window[part, axis] >= 0)
    for value in history:
        sound &= abs(value) < LARGEST
    return bool(sound)
