"""Twenty clusters in 10 to 1,000 dimensions, and what exact pruning gains there and with many cells."""

from functools import partial
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.timing import HALF_LIFE, met_or_not, microseconds, table
from edm_core import EDMStream
from edm_core.arrays import Floats
from edm_core.spaces.vectors import pruning

CLUSTERS = 20


def _round_clusters(size: int, dimensions: int) -> Floats:
    random = np.random.default_rng(0)
    centers = 4 * random.normal(size=(CLUSTERS, dimensions))
    return centers[random.integers(CLUSTERS, size=size)] + random.normal(size=(size, dimensions))


def _flat_clusters(size: int, dimensions: int) -> Floats:
    """Each spreads along three directions of its own, with a little noise in all others."""
    random = np.random.default_rng(0)
    groups = random.integers(CLUSTERS, size=size)
    points = 30 * random.normal(size=(CLUSTERS, dimensions))[groups] + random.normal(
        0, 0.1, (size, dimensions)
    )
    for group in range(CLUSTERS):
        rows = np.flatnonzero(groups == group)
        points[rows] += random.normal(size=(len(rows), 3)) @ random.normal(size=(3, dimensions))
    return np.asarray(points / dimensions**0.5)


def _compare(points: Floats, **settings: Any) -> tuple[EDMStream, float, float]:
    """Time the second half of a stream with plain scans only, and as it is by default."""
    half, times = len(points) // 2, np.arange(len(points))
    costs, states = [], set()
    for fewest in (10**9, pruning.FEWEST_CELLS) * 2:
        with mock.patch.object(pruning, "FEWEST_CELLS", fewest):
            model = EDMStream(**settings)
            model.learn_many(points[:half], times[:half])
            costs += microseconds([partial(model.learn_many, points[half:], times[half:])], half, rounds=1)
        states.add(model.to_bytes())
    if len(states) > 1:
        raise AssertionError("pruning changed the model")
    return model, min(costs[::2]), min(costs[1::2])


def _by_dimension() -> str:
    rows = []
    for dimensions in (10, 30, 100, 300, 1000):
        model, plain, pruned = _compare(_round_clusters(8_000, dimensions), half_life=HALF_LIFE)
        costs = [f"{plain:.2f}", f"{pruned:.2f}", f"{plain / pruned:.1f}"]
        rows.append([f"{dimensions:,}", len(model.clusters), f"{sum(model.cell_counts):,}", *costs])
    first = f"dimensions of {CLUSTERS} Gaussians, radius learned"
    return table([first, "clusters found", "cells", "full scans, µs a point", "default", "gain"], rows)


def _large_models() -> str:
    rows = []
    for size, dimensions, radius, half_life in [
        (80_000, 3, 0.22, 30_000),
        (80_000, 10, 0.42, 30_000),
        (20_000, 100, 0.8, HALF_LIFE),
        (10_000, 1000, 0.8, HALF_LIFE),
    ]:
        model, plain, pruned = _compare(_flat_clusters(size, dimensions), radius=radius, half_life=half_life)
        counts = [f"{count:,}" for count in (dimensions, sum(model.cell_counts), model.cell_counts[0])]
        costs = [f"{plain:.2f}", f"{pruned:.2f}", f"{plain / pruned:.1f}"]
        rows.append([*counts, *costs, "above 1", met_or_not(pruned < plain)])
    first = f"dimensions of {CLUSTERS} flat clusters, small radius"
    return table(
        [first, "cells", "active", "full scans, µs a point", "pruned", "gain", "target", "met"], rows
    )


def measure() -> str:
    return f"{_by_dimension()}\n\n{_large_models()}"


if __name__ == "__main__":
    print(measure())
