"""The cost of small calls on a model, such as a job makes for a tenant that is not in its cache."""

from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.labelled import gaussians
from benchmarks.sizing import changing_groups, machine
from benchmarks.timing import microseconds, table
from edm_core import EDMStream
from edm_core.arrays import Floats

_CALLS, _SINGLES, _GROWN = 200, 2_000, 40_100


def _row(name: str, points: Floats, learned: int, settles: bool = True) -> list[str]:
    model, times = EDMStream(), np.arange(len(points), dtype=np.float64)
    model.learn_many(points[:learned], times[:learned])
    if settles:
        model.settle()
    state, row = model.to_bytes(), slice(learned, learned + 1)

    def visit() -> None:
        loaded = EDMStream.from_bytes(state)
        loaded.learn_many(points[row], times[row])
        loaded.to_bytes()

    def feed_singly() -> None:
        fed = EDMStream.from_bytes(state)
        for point, time in singles:
            fed.learn_one(point, time)

    def feed() -> None:
        fed = EDMStream.from_bytes(state)
        for start in range(learned, learned + _CALLS):
            fed.learn_many(points[start : start + 1], times[start : start + 1])

    def repeat(call: Callable[[], object]) -> None:
        for _ in range(_CALLS):
            call()

    singles = list(zip(points[learned:], times[learned:].tolist(), strict=True))[:_SINGLES]
    calls = model.to_bytes, partial(EDMStream.from_bytes, state), visit
    costs = microseconds([feed, *(partial(repeat, call) for call in calls)], _CALLS, rounds=9)
    costs[:0] = microseconds([feed_singly], len(singles), rounds=9)
    return [name, f"{len(state) / 1000:.0f}", *(f"{cost:.0f}" for cost in costs)]


def measure() -> str:
    count = _GROWN + _SINGLES
    steady = gaussians(5, 10, count).points
    rows = [
        _row("steady", steady, _GROWN),
        _row("changing", changing_groups(count), _GROWN),
        _row("tracked", machine(count), _GROWN),
        _row("of 15 points", steady[: 15 + _CALLS], 15),
        _row("warming up, at 200 points", steady[: 200 + _CALLS], 200, settles=False),
    ]
    calls = ["`learn_one`", "`learn_many`, 1 point", "`to_bytes`", "`from_bytes`", "load, learn 1, store"]
    return table(["µs, on a 10-d model", "kB", *calls], rows)
