"""The cost of small calls on a model."""

from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.labelled import gaussians
from benchmarks.timing import microseconds, table
from edm_core import EDMStream


def measure() -> str:
    points, calls = gaussians(5, 10, 110_000).points, 2_000
    times = np.arange(len(points), dtype=np.float64)
    model = EDMStream()
    model.learn_many(points[:10_000], times[:10_000])
    state = model.to_bytes()

    def feed(size: int) -> None:
        fed = EDMStream.from_bytes(state)
        for start in range(10_000, 10_000 + calls * size, size):
            fed.learn_many(points[start : start + size], times[start : start + size])

    def feed_singly() -> None:
        fed = EDMStream.from_bytes(state)
        for point, time in singles:
            fed.learn_one(point, time)

    singles = list(zip(points[10_000:], times[10_000:].tolist(), strict=True))
    works: dict[str, Callable[[], object]] = {
        "`learn_many`, 1 point": partial(feed, 1),
        "10 points": partial(feed, 10),
        "`to_bytes`": lambda: all(model.to_bytes() for _ in range(calls)),
        "`from_bytes`": lambda: all(EDMStream.from_bytes(state) for _ in range(calls)),
    }
    costs = [f"{cost:.0f}" for cost in microseconds(list(works.values()), calls)]
    costs.insert(0, f"{microseconds([feed_singly], len(singles))[0]:.1f}")
    return table([f"a model of {len(state) / 1000:.0f} kB", "`learn_one`", *works], [["µs", *costs]])
