"""A run of unusual points, found by a cumulative sum (CUSUM). It is told only if no cluster comes of it."""

from edm_core._numba.jit import inline
from edm_core.scalars import Scalars

ALLOWANCE = 0.02  # the share of the points that may be unusual
# A run is given until it has this many points, or until this many usual ones have followed it.
MOST_POINTS, LONGEST_PAUSE = 60, 100
MOST_IN_A_KNOT = 300  # points that lie together get longer, since the next survey may make a cluster of them
GATHERING, WAITING, CLOSED = range(3)


class Run(Scalars, stored_as="run"):
    stage: int = GATHERING
    excess: float = 0.0  # its points beyond the allowance
    length: int = 0  # its points
    pause: int = 0  # usual points since the last of them
    since: float = 0.0  # the user's time of the first, which may be negative
    highest: float = 0.0  # score
    patience: int = MOST_POINTS

    def is_sound(self) -> bool:
        stage, excess, length, pause, since, highest, patience = self.item()
        sizes = stage, excess, length, pause, highest, patience
        return bool(abs(since) < 1e101 and sum(sizes) < 2**62 and min(sizes) >= 0)

    def extend(self) -> bool:
        """Give a knot more points. Return whether there were any to give."""
        self.patience = MOST_IN_A_KNOT
        return not is_due(self)

    def close(self) -> None:
        """Nothing more is told of it."""
        self.stage = CLOSED


@inline
def is_under_way(run: Run) -> bool:
    return bool(run.stage != GATHERING)


@inline
def is_due(run: Run) -> bool:
    return bool(run.stage == WAITING and (run.length >= run.patience or run.pause >= LONGEST_PAUSE))


@inline
def note_usual(run: Run) -> None:
    if run.length:
        run.excess, run.pause = max(run.excess - ALLOWANCE, 0.0), run.pause + 1
        if not run.excess and run.stage != WAITING:
            run.stage, run.length = GATHERING, 0


@inline
def note_unusual(run: Run, time: float, score: float, least: float) -> None:
    """`least` is the excess that makes a run."""
    if not run.length:
        run.since, run.highest, run.patience = time, score, MOST_POINTS
    run.excess, run.length, run.pause = min(run.excess + 1, least), run.length + 1, 0
    run.highest = max(run.highest, score)
    if run.stage == GATHERING and run.excess >= least:
        run.stage = WAITING
