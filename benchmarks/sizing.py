"""What one tenant costs in state and processor time, with default settings and no Flink around it."""

import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from benchmarks.timing import table
from edm_job.outputs.streams import Output
from edm_job.records.chunks import pack_points
from edm_job.records.points import Points
from edm_job.settings import load_settings
from edm_job.tenant.plan import Plan
from edm_job.tenant.tenant import Tenant

_SETTLED, _TIMED = 40_000, 5_000
_random = np.random.default_rng(0)


def _blobs(width: int, count: int, apart: float = 8) -> NDArray[Any]:
    centres = apart * _random.normal(size=(5, width))
    return np.asarray(centres[_random.integers(5, size=count)] + _random.normal(size=(count, width)))


def changing_groups(count: int) -> NDArray[Any]:
    """Five groups at a time, in 10 dimensions. Every 3,000 points one ends for good, and a new one starts."""
    random, oldest = np.random.default_rng(0), np.arange(count) // 3_000
    centres = 8 * random.normal(size=(oldest[-1] + 5, 10))
    return np.asarray(centres[oldest + random.integers(5, size=count)] + random.normal(size=(count, 10)))


def machine(count: int) -> NDArray[Any]:
    """Readings of 10 sensors, which wander within one of five states for 1,000 points at a time."""
    random = np.random.default_rng(0)
    states = random.integers(1, 5, count // 1_000 + 1).cumsum().repeat(1_000)[:count] % 5
    noise = lfilter([0.44], [1, -0.9], random.normal(size=(count, 10)), axis=0)
    return np.asarray(8 * random.normal(size=(5, 10))[states] + noise)


def _headlines(count: int) -> NDArray[Any]:
    def headline(topic: int) -> str:
        own = [f"t{topic}w{word}" for word in _random.permutation(8)[:5]]
        return " ".join([*own, *(f"w{word}" for word in _random.integers(5_000, size=2))])

    return np.array([headline(topic) for topic in _random.integers(100, size=count)], object)


def _feeder(tenant: Tenant, values: NDArray[Any]) -> Callable[[int, int, int], float]:
    def feed(start: int, stop: int, size: int) -> float:
        """Return the microseconds that a point took, in chunks of this size."""
        rows = np.arange(start, stop)
        points = Points(rows, rows, rows, [b"%d" % row for row in rows], values[rows], [b""] * len(rows))
        chunks = [pack_points(points.slice(first, first + size)) for first in range(0, len(rows), size)]
        began = time.process_time()
        for first, chunk in zip(range(start, stop, size), chunks, strict=True):
            output = Output(tenant.name)
            tenant.accept(chunk, output)
            tenant.advance(first + size - 1, output)
        return (time.process_time() - began) / len(rows) * 1e6

    return feed


def _row(name: str, metric: str, values: NDArray[Any]) -> list[str]:
    plan = Plan(load_settings(None, [f"metric={metric}"]), has_text=metric == "jaccard")
    tenant = Tenant("t", plan)
    feed = _feeder(tenant, values)
    feed(0, _SETTLED, 1000)
    busy, quiet = feed(_SETTLED, _SETTLED + _TIMED, 1000), feed(_SETTLED + _TIMED, len(values), 1)
    state = tenant.changes().state or b""
    Tenant.restored("t", plan, state)  # loads the compiled code that restoring needs
    tracemalloc.start()
    restored = Tenant.restored("t", plan, state)
    memory = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    sizes = [f"{size / 1000:,.0f}" for size in (len(state), memory)]
    return [name, f"{restored.cells:,}", *sizes, f"{busy:.1f}", f"{quiet:.0f}"]


def measure() -> str:
    count = _SETTLED + 2 * _TIMED
    rows = [_row(f"5 blobs, {width} dimensions", "euclidean", _blobs(width, count)) for width in (2, 10, 100)]
    rows.append(
        _row("groups that come and go, 21 in all, 10 dimensions", "euclidean", changing_groups(count))
    )
    rows.append(_row("a machine with 5 states, 10 dimensions", "euclidean", machine(count)))
    rows.append(_row("5 blobs, 384 dimensions, cosine", "cosine", _blobs(384, count)))
    rows.append(_row("5 topics that overlap, 384 dimensions, cosine", "cosine", _blobs(384, count, 0.5)))
    rows.append(_row("headlines on 100 topics", "jaccard", _headlines(count)))
    costs = ["µs a point, 1,000 at a time", "µs a point, one at a time"]
    return table(["tenant", "cells", "state, kB", "in memory, kB", *costs], rows)


if __name__ == "__main__":
    print(measure())
