"""What a point costs with no setting at all, reviews included."""

from functools import partial

import numpy as np

from benchmarks.timing import BATCH, met_or_not, microseconds, missing_data, streams, table
from edm_core import EDMStream
from edm_core.arrays import Floats

TARGETS = {10: 4, 384: 25}  # µs a point, by dimensions
POINTS = 400_000
FIRST = 20_000  # points, in which surveys are frequent


def _gaussians(count: int, dimensions: int) -> Floats:
    random, size = np.random.default_rng(0), POINTS if dimensions < 100 else POINTS // 4
    centres = 8 * random.normal(size=(count, dimensions))
    return centres[random.integers(count, size=size)] + random.normal(size=(size, dimensions))


def _learn(points: Floats, models: list[EDMStream]) -> None:
    models.append(model := EDMStream())
    for start in range(0, len(points), BATCH):
        model.learn_many(points[start : start + BATCH])


def _row(name: str, points: Floats) -> list[object]:
    models: list[EDMStream] = []
    (first,) = microseconds([partial(_learn, points[:FIRST], models)], FIRST, rounds=2)
    (whole,) = microseconds([partial(_learn, points, models)], len(points), rounds=2)
    model, target = models[-1], TARGETS.get(points.shape[1])
    sizes = [
        f"{len(points):,}",
        points.shape[1],
        sum(model.cell_counts),
        f"{len(model.to_bytes()) / 1000:,.0f}",
    ]
    verdict = [f"at most {target}", met_or_not(whole <= target)] if target else ["", ""]
    return [name, *sizes, f"{first:.1f}", f"{whole:.1f}", *verdict]


def measure() -> str:
    shapes = ((5, 2), (5, 10), (100, 10), (5, 384))
    rows = [_row(f"{count} Gaussians", _gaussians(count, dimensions)) for count, dimensions in shapes]
    rows += [_row(f"`{name}`", points[: POINTS // 4]) for name, points, _ in streams()]
    header = ["stream", "points", "dimensions", "cells", "state, kB", f"µs a point, first {FIRST:,}", "all"]
    return table([*header, "target", "met"], rows) + missing_data()


if __name__ == "__main__":
    print(measure())
