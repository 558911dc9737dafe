"""What a point of a steady stream costs with no setting at all, beside a product of matrices."""

from functools import partial
from statistics import median

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.labelled import STRIDE, Stream, gaussians, run_edmstream
from benchmarks.timing import microseconds, table
from edm_core import EDMStream
from edm_core.arrays import Floats

_SEEDS = 1_000
_FIRST = 20_000  # points, in which surveys are frequent
_LONG_HALF_LIFE = 600_000


def _multiply(points: Floats) -> None:
    seeds, products = points[:_SEEDS].T.astype(np.float32), np.empty((STRIDE, _SEEDS), np.float32)
    with threadpool_limits(1):
        for batch in np.split(points, len(points) // STRIDE):
            np.matmul(batch.astype(np.float32), seeds, out=products)


def _state_sizes(points: Floats, half_life: float | None) -> list[int]:
    model, sizes = EDMStream(half_life=half_life), []
    for batch in np.split(points, len(points) // STRIDE):
        model.learn_many(batch)
        sizes.append(len(model.to_bytes()))
    return sizes


def _row(stream: Stream, half_life: float | None = None) -> list[object]:
    sizes = _state_sizes(stream.points, half_life)
    young, runs = (
        [run_edmstream(each, half_life=half_life) for _ in range(3)]
        for each in (stream._replace(points=stream.points[:_FIRST]), stream)
    )
    first, whole = (median(run.microseconds for run in each) for each in (young, runs))
    (product,) = microseconds([partial(_multiply, stream.points)], len(stream.points))
    return [
        f"the same, half-life {half_life:,}" if half_life else stream.name,
        f"{len(stream.points):,}",
        f"{stream.ari(runs[0].labels):.2f}",
        *(f"{figure:.1f}" for figure in (whole, first, whole / product)),
        "/".join(f"{size / 1000:,.0f}" for size in (median(sizes), max(sizes))),
    ]


def measure() -> str:
    shapes = ((5, 2, 400_000), (5, 10, 400_000), (20, 10, 60_000), (100, 10, 400_000), (5, 384, 100_000))
    streams = [gaussians(*shape) for shape in shapes]
    rows = list(map(_row, streams))
    rows.insert(2, _row(streams[1], _LONG_HALF_LIFE))
    header = ["stream", "points", "ARI", "µs a point", f"first {_FIRST:,}", "× product"]
    return table([*header, "state, median/largest kB"], rows)
