"""Floors under the answers on arrival in docs/quality.md, and under those on a generated stream like them."""

import numpy as np
import pytest

from benchmarks.arrival import Stream, read_stream, score_edmstream
from tests.core.machines import in_any_units, noise, rota

pytestmark = pytest.mark.slow


def test_public_streams(shared_data):
    scores = [
        score_edmstream(read_stream(path)) for path in sorted((shared_data / "streams").glob("*.csv.gz"))
    ]
    ari, outliers, names, _ = np.mean(scores, axis=0)
    assert ari > 0.45 and outliers < 0.04 and names < 2.5


def activities(random, rows=20_000):
    """Six motions that overlap, each with a posture, a size and a beat of its own, on sensors that drift."""
    truth = rota(random, 6, rows, 400, 1_200)
    postures, sizes = 2 * random.normal(size=(6, 8)), random.uniform(0.1, 2, (6, 8))
    phases = np.cumsum(random.uniform(0.03, 0.3, 6)[truth])[:, None] + random.uniform(0, 7, (6, 8))[truth]
    points = postures[truth] + sizes[truth] * np.sin(phases) + 0.3 * noise(random, rows, 8, 0.999)
    return Stream("", in_any_units(random, points + 0.1 * noise(random, rows, 8, 0.5)), truth)


def test_generated_streams():
    scores = [score_edmstream(activities(np.random.default_rng(seed))) for seed in range(4)]
    ari, outliers, names, _ = np.mean(scores, axis=0)
    assert ari > 0.75 and outliers < 0.02 and names < 1.5
