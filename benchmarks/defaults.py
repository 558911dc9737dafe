"""What a point costs with no setting but the half-life, reviews included, beside a product of matrices."""

from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.timing import BATCH, met_or_not, microseconds, missing_data, streams, table
from edm_core import EDMStream
from edm_core.arrays import Floats

TARGETS = {10: 4, 384: 2}  # times the product, by dimensions
POINTS, SEEDS = 400_000, 1_000
FIRST = 20_000  # points, in which surveys are frequent
LONG_HALF_LIFE = 600_000


def gaussians(count: int, dimensions: int) -> Floats:
    random, size = np.random.default_rng(0), POINTS if dimensions < 100 else POINTS // 4
    centres = 8 * random.normal(size=(count, dimensions))
    return centres[random.integers(count, size=size)] + random.normal(size=(size, dimensions))


def _learn(points: Floats, half_life: float | None) -> None:
    model = EDMStream(half_life=half_life)
    for start in range(0, len(points), BATCH):
        model.learn_many(points[start : start + BATCH])


def _multiply(points: Floats) -> None:
    seeds, products = points[:SEEDS].T.astype(np.float32), np.empty((BATCH, SEEDS), np.float32)
    with threadpool_limits(1):
        for start in range(0, len(points), BATCH):
            np.matmul(points[start : start + BATCH].astype(np.float32), seeds, out=products)


def _state_sizes(points: Floats, half_life: float | None) -> list[int]:
    model, sizes = EDMStream(half_life=half_life), []
    for part in np.split(points, len(points) // 1_000):
        model.learn_many(part)
        sizes.append(len(model.to_bytes()))
    return sizes


def _row(name: str, points: Floats, half_life: float | None = None) -> list[object]:
    sizes, target = _state_sizes(points, half_life), TARGETS.get(points.shape[1])
    (first,) = microseconds([partial(_learn, points[:FIRST], half_life)], FIRST)
    whole, product = microseconds(
        [partial(_learn, points, half_life), partial(_multiply, points)], len(points)
    )
    kilobytes = [f"{size / 1000:,.0f}" for size in (np.median(sizes), max(sizes))]
    verdict = [f"at most {target}", met_or_not(whole <= target * product)] if target else ["", ""]
    speed = [f"{figure:.1f}" for figure in (first, whole, whole / product)]
    return [name, f"{len(points):,}", points.shape[1], *kilobytes, *speed, *verdict]


def measure() -> str:
    shapes = ((5, 2), (100, 10), (5, 384), (5, 10))
    rows = [_row(f"{count} Gaussians", gaussians(count, dimensions)) for count, dimensions in shapes]
    rows.append(_row(f"the same, half-life {LONG_HALF_LIFE:,}", gaussians(5, 10), LONG_HALF_LIFE))
    rows += [_row(f"`{name}`", points[: POINTS // 4]) for name, points, _ in streams()]
    header = ["stream", "points", "dimensions", "state, median kB", "largest", f"µs a point, first {FIRST:,}"]
    return table([*header, "all", "× product", "target", "met"], rows) + missing_data()


if __name__ == "__main__":
    print(measure())
