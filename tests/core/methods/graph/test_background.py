"""Uniform noise around clusters is none itself, and does not hide their coming and going."""

import numpy as np
import pytest

from tests.core.scenes import blobs, ids, learn, since, types

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("dimensions", "share"), [(2, 0.2), (16, 0.03), (16, 0.1), (32, 0.1)])
def test_one_blob_starts_and_one_stops_in_noise(dimensions, share):
    random = np.random.default_rng(1)
    centres = 10 * np.eye(6, dimensions) if dimensions > 2 else 15.0 * np.c_[np.divmod(np.arange(6), 3)]
    points = np.concatenate([blobs(random, 8_000, live) for live in (centres[:5], centres, centres[1:])])
    noisy, (low, high) = random.random(len(points)) < share, (0, 10) if dimensions > 2 else (-8, 38)
    points[noisy] = random.uniform(low, high, points[noisy].shape)
    model, events = learn(points)
    assert types(since(3_000, events)) == ["emerge", "disappear"]
    assert sorted(model.predict_many(centres[1:])) == ids(model)


def test_a_sparse_ring_around_a_blob_is_no_noise():
    random = np.random.default_rng(0)
    points, angles = random.normal(size=(8_000, 2)), random.uniform(0, 2 * np.pi, 1_000)
    points[::8] += 25 * np.c_[np.cos(angles), np.sin(angles)]
    model, _ = learn(points)
    assert sorted(model.predict_many([[0, 0], [25, 0]])) == ids(model)


def test_a_wide_blob_beside_a_tight_one_is_no_noise():
    points = np.random.default_rng(0).normal(size=(8_000, 16))
    points[::5] = 4 * points[::5] + 7
    model, _ = learn(points)
    assert sorted(model.predict_many([[0] * 16, [7] * 16])) == ids(model)
