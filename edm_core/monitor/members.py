"""The points that a cluster is made of when the monitor first hears of it."""

from typing import NamedTuple

import numpy as np

from edm_core.arrays import NONE, Floats
from edm_core.state import require
from edm_core.summary.cells import EVICTED
from edm_core.summary.summary import Summary

FEWEST, MOST = 4, 256
LATEST = 8  # points, which the tracker has surely given to the state that it is in


class Members(NamedTuple):
    points: Floats  # at least one, as the space has checked them; texts have no columns
    total: int
    first_time: float  # the user's
    first_number: int  # in the stream


def find_members(summary: Summary, name: int) -> Members:
    """From the sample if it has enough of them, and otherwise from the cells."""
    cells, space, clock = summary.cells, summary.space, summary.clock
    if summary.sample:
        summary.thin_sample()
        sample = summary.sample.columns
        rows = np.flatnonzero((cells.label[sample.homes] == name) & (sample.homes != NONE))
        if len(rows) < FEWEST and summary.tracker and _tracked_id(summary) == name:
            rows = np.arange(len(sample.homes))[-LATEST:]
        if len(rows) >= FEWEST:
            points = space.to_input(sample.coordinates[rows[-MOST:]])
            return Members(
                points, len(rows), float(clock.start + sample.times[rows[0]]), int(sample.numbers[rows[0]])
            )
    rows = (cells.label[: summary.count] == name).nonzero()[0]
    require(len(rows) or not space.width, "a cluster has no cells")
    weights = summary.weights(rows)
    rows = rows[(-weights).argsort(kind="stable")[:MOST]]
    points = space.to_input(space.coordinates_of(rows)) if space.width else np.empty((1, 0))
    total = min(max(round(weights.sum().item()), 1), clock.points)
    first = min([clock.now, *[seen for seen in cells.seen[rows].tolist() if seen != EVICTED]])
    return Members(points, total, clock.start + first, clock.points)


def _tracked_id(summary: Summary) -> int:
    assert summary.tracker
    row = summary.tracker.position.state
    return NONE if row == NONE else int(summary.memory.states.ids[row])
