"""What the exact pruning of the search for the nearest seed gains, in models with many cells."""

from functools import partial
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.timing import microseconds
from edm_core import EDMStream
from edm_core.arrays import Floats
from edm_core.spaces.vectors import pruning

CLUSTERS = 20
# Points, dimensions, radius and half-life.
MODELS = [
    (80_000, 3, 0.22, 30_000),
    (80_000, 10, 0.42, 30_000),
    (20_000, 100, 0.8, 3_500),
    (10_000, 1_000, 0.8, 3_500),
]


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


def _gain(points: Floats, **settings: Any) -> float:
    """Time the second half of a stream with plain scans only, and as it is by default."""
    half, times = len(points) // 2, np.arange(len(points))
    costs, states = [], set()
    for fewest in (10**9, pruning.FEWEST_CELLS) * 4:
        with mock.patch.object(pruning, "FEWEST_CELLS", fewest):
            model = EDMStream(**settings)
            model.learn_many(points[:half], times[:half])
            costs += microseconds([partial(model.learn_many, points[half:], times[half:])], half, rounds=1)
        states.add(model.to_bytes())
    if len(states) > 1:
        raise AssertionError("pruning changed the model")
    return min(costs[::2]) / min(costs[1::2])


def measure() -> str:
    gains = [
        _gain(_flat_clusters(size, dimensions), radius=radius, half_life=half_life)
        for size, dimensions, radius, half_life in MODELS
    ]
    return (
        f"With thousands of cells in {MODELS[0][1]} to {MODELS[-1][1]:,} dimensions, skipping far seeds "
        f"makes a model {min(gains):.1f} to {max(gains):.1f} times as fast as full scans do."
    )
