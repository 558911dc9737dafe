"""What a point costs with default settings, on streams that dwell and change, beside three yardsticks."""

from collections.abc import Callable
from functools import partial
from statistics import geometric_mean
from typing import Any

import numba
import numpy as np
import pandas as pd
from river.cluster import KMeans

from benchmarks.arrival import read_stream
from benchmarks.labelled import STRIDE
from benchmarks.timing import DATA, data_file, microseconds, table
from edm_core import EDMStream
from edm_core.arrays import Floats, Singles

_ROWS, _RIVER_ROWS, _SEEDS, _ROUNDS = 100_000, 10_000, 120, 5
_RADII = {"kddcup99_10pct": 100.0, "covertype_2class_286k": 250.0, "souza_4cre_v2": 0.3}


def _learn(points: Floats, **settings: Any) -> None:
    model = EDMStream(**settings)
    for start in range(0, len(points), STRIDE):
        model.learn_many(points[start : start + STRIDE])


def _learn_in_river(rows: list[dict[int, float]]) -> None:
    model = KMeans(8, seed=0)
    for row in rows:
        model.learn_predict_one(row)


@numba.njit(fastmath=True)  # type: ignore[untyped-decorator]
def _scan(points: Singles, seeds: Singles, nearest: Any) -> None:
    for row in range(len(points)):
        least = np.float32(3e38)
        for seed in range(len(seeds)):
            square = np.float32(0)
            for axis in range(points.shape[1]):
                square += (points[row, axis] - seeds[seed, axis]) ** 2
            if square < least:
                least, nearest[row] = square, seed


def _costs(works: list[tuple[Callable[[], object], int]]) -> list[float]:
    """Each work comes with its number of points. The first round loads the compiled code."""
    for work, _ in works:
        work()
    totals = microseconds([work for work, _ in works], 1, _ROUNDS)
    return [total / count for total, (_, count) in zip(totals, works, strict=True)]


def _measure(points: Floats, radius: float | None = None) -> list[float]:
    """The costs of our defaults and of River. With a radius, those of the paper's method and the scan too."""
    rows = [dict(enumerate(point)) for point in points[:_RIVER_ROWS].tolist()]
    works: list[tuple[Callable[[], object], int]]
    works = [(partial(_learn, points), len(points)), (partial(_learn_in_river, rows), len(rows))]
    if radius:
        singles = points.astype(np.float32)
        scan = partial(_scan, singles, singles[:_SEEDS], np.empty(len(points), np.int64))
        works += [(partial(_learn, points, method="paper", radius=radius), len(points)), (scan, len(points))]
    return _costs(works)


def _first_rows(name: str) -> Floats:
    return np.ascontiguousarray(pd.read_csv(data_file(name), nrows=_ROWS).drop(columns="label"), np.float64)


def measure() -> dict[str, str]:
    streams = map(read_stream, sorted((DATA / "streams").glob("*.csv.gz")))
    points = {name: _first_rows(name) for name in _RADII} | {each.name: each.points for each in streams}
    costs = {name: _measure(each, _RADII.get(name)) for name, each in points.items()}
    rows = [
        [
            name,
            f"{len(points[name]):,}",
            points[name].shape[1],
            f"{ours:.1f}",
            f"{river:.1f}",
            f"{river / ours:.1f}",
        ]
        for name, (ours, river, *_) in costs.items()
    ]
    ours, river = (geometric_mean(each[column] for each in costs.values()) for column in (0, 1))
    rows.append(["geometric mean", "", "", f"{ours:.1f}", f"{river:.1f}", f"{river / ours:.1f}"])
    papers = [
        [
            f"{name}, radius {_RADII[name]:g}",
            f"{paper:.1f}",
            f"{ours / paper:.1f}",
            f"{scan:.2f}",
            f"{paper / scan:.1f}",
        ]
        for name in _RADII
        for ours, _, paper, scan in [costs[name]]
    ]
    return {
        "speed": table(["stream", "points", "features", "µs a point", "River's", "times as fast"], rows),
        "speed.paper": table(
            ["stream", "`method: paper`, µs", "defaults, × that", "scan, µs", "paper, × that"], papers
        ),
    }
