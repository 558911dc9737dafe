"""The core against a bare nearest-seed scan, the cost of small calls, and start-up."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numba import njit

import edm_core
from benchmarks.defaults import gaussians
from benchmarks.timing import BATCH, HALF_LIFE, learn, met_or_not, microseconds, missing_data, streams, table
from edm_core import EDMStream
from edm_core.arrays import Floats, Ints, Singles

TARGET = 3
_FIRST_USE = """
import time
import numpy as np
from edm_core import EDMStream
points = np.random.default_rng(0).normal(size=(3000, 2)) + [[0, 0], [20, 0]] * 1500
model = EDMStream()
model.learn_many(points, np.arange(3000))
assert EDMStream.from_bytes(model.to_bytes()).clusters
print(time.process_time())
"""


@njit(fastmath=True)  # type: ignore[untyped-decorator]
def _bare_scan(seeds: Singles, points: Singles, nearest: Ints) -> None:
    """The plain way to write it: seeds lie one dimension a row, and the compiler vectorises over them."""
    squares = np.empty(seeds.shape[1], np.float32)
    for row in range(len(points)):
        for cell in range(len(squares)):
            squares[cell] = 0
        for axis in range(len(seeds)):
            value, coordinates = points[row, axis], seeds[axis]
            for cell in range(len(squares)):
                gap = coordinates[cell] - value
                squares[cell] += gap * gap
        best, least = 0, squares[0]
        for cell in range(len(squares)):
            if squares[cell] < least:
                best, least = cell, squares[cell]
        nearest[row] = best


def _scan_stream(points: Singles, counts: list[int]) -> None:
    """Scan each batch against as many of its points as the model had cells after it."""
    for index, count in enumerate(counts):
        batch = points[index * BATCH : (index + 1) * BATCH]
        seeds = batch[np.linspace(0, len(batch) - 1, count).astype(int)]
        _bare_scan(np.ascontiguousarray(seeds.T), batch, np.empty(len(batch), np.int64))


def _against_scan(name: str, points: Floats, radius: float) -> list[object]:
    counts = learn(points, radius=radius)
    bare = partial(_scan_stream, points.astype(np.float32), counts)
    ours, scan = microseconds([partial(learn, points, radius=radius), bare], len(points))
    figures = [f"{np.mean(counts):.0f}", f"{ours:.2f}", f"{scan:.2f}", f"{ours / scan:.1f}"]
    return [name, points.shape[1], *figures, f"at most {TARGET}", met_or_not(ours <= TARGET * scan)]


def _small_calls() -> str:
    random, calls = np.random.default_rng(0), 2_000
    points = (
        random.normal(size=(110_000, 10)) + 8 * random.normal(size=(5, 10))[random.integers(5, size=110_000)]
    )
    times = np.arange(len(points), dtype=np.float64)
    model = EDMStream(half_life=HALF_LIFE)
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
        "`learn_many`, 10 points": partial(feed, 10),
        "`to_bytes`": lambda: all(model.to_bytes() for _ in range(calls)),
        "`from_bytes`": lambda: all(EDMStream.from_bytes(state) for _ in range(calls)),
    }
    costs = [f"{cost:.0f}" for cost in microseconds(list(works.values()), calls)]
    costs.insert(0, f"{microseconds([feed_singly], len(singles))[0]:.1f}")
    what = f"call on a model of {sum(model.cell_counts)} cells in 10 dimensions ({len(state) / 1000:.0f} kB)"
    return table(
        [what, "µs"], zip(["`learn_one`, reviews included (target: under 10)", *works], costs, strict=True)
    )


def _start_up() -> str:
    """A copy of the package has no compiled code until its first use."""
    with tempfile.TemporaryDirectory() as folder:
        source, ignore = Path(edm_core.__file__).parent, shutil.ignore_patterns("*.nbc")
        shutil.copytree(source, Path(folder, "edm_core"), ignore=ignore)
        env = {**os.environ, "PYTHONPATH": folder, "XDG_CACHE_HOME": folder, "NUMBA_CACHE_DIR": folder}
        command = [sys.executable, "-c", _FIRST_USE]
        cold, *warm = (float(subprocess.check_output(command, env=env, cwd=folder)) for _ in range(4))
    rows = [["first use, which compiles", f"{cold:.1f}"], ["later, from the cache", f"{min(warm):.2f}"]]
    return table(["a new process that learns, saves and restores 3,000 points", "processor s"], rows)


def measure() -> str:
    header = ["stream", "dimensions", "cells", "µs a point", "bare scan, µs", "ratio", "target", "met"]
    rows = [_against_scan("5 Gaussians", gaussians(5, 10), 3.5)]
    rows += [_against_scan(f"`{name}`", points[:100_000], radius) for name, points, radius in streams()]
    speed = table(header, rows) + missing_data()
    return "\n\n".join([speed, _small_calls(), _start_up()])


if __name__ == "__main__":
    print(measure())
