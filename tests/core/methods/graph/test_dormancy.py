"""A steady stream needs little state, and a change after a long steady time is still seen soon."""

import dataclasses

import numpy as np
import pytest

from edm_core import EDMStream
from tests.core.scenes import blobs, ids, learn, seeds, since, types

pytestmark = pytest.mark.slow

STEADY = 30_000
APART = ((0, 0), (14, 0), (7, 13))


@pytest.fixture(params=seeds(3))
def random(request):
    return np.random.default_rng(request.param)


def places(dimensions, centres=APART):
    return np.pad(centres, [(0, 0), (0, dimensions - 2)])


def changes_after_steady(random, later, dimensions, noise=0.0):
    _, events = learn(np.concatenate([blobs(random, STEADY, places(dimensions), noise), later]))
    return since(STEADY / 2, events)


@pytest.mark.parametrize(("dimensions", "most"), [(10, 32_000), (384, 560_000)])
def test_a_steady_tenant_is_small_whatever_its_half_life(random, dimensions, most):
    parts, sizes = np.split(blobs(random, 20_000, 8 * random.normal(size=(5, dimensions))), 20), []
    for half_life in (None, 600_000):
        model = EDMStream(half_life=half_life)
        sizes.append(np.median([model.learn_many(part) and len(model.to_bytes()) for part in parts][5:]))
        assert len(model.clusters) == 5
    assert max(sizes) < most and sizes[1] < 1.5 * sizes[0]


@pytest.mark.parametrize("dimensions", [2, 10])
@pytest.mark.parametrize("noise", [0, 0.05])
def test_a_new_source_emerges_at_once(random, dimensions, noise):
    later = blobs(random, 8_000, places(dimensions, (*APART, (20, 19))), noise)
    (event,) = changes_after_steady(random, later, dimensions, noise)
    assert event.type == "emerge" and event.time < STEADY + 300


@pytest.mark.parametrize("dimensions", [2, 10])
def test_a_cluster_that_starts_to_move_keeps_its_id(random, dimensions):
    later = blobs(random, 10_000, places(dimensions))
    moving = np.linalg.norm(later[:, :2], axis=1) < 6
    later[moving, 0] -= np.flatnonzero(moving) / 400
    assert changes_after_steady(random, later, dimensions) == []


def test_a_cluster_whose_middle_empties_splits_though_it_has_no_outliers(random):
    points = 0.5 * random.normal(size=(STEADY + 4_000, 10))
    points[:STEADY, 0] = random.uniform(0, 10, STEADY)
    points[STEADY:, 0] = random.uniform(0, 3, 4_000) + 7 * random.integers(2, size=4_000)
    (event,) = since(STEADY / 2, learn(points)[1])
    assert event.type == "split" and event.time < STEADY + 2_000


def test_a_source_that_comes_in_bursts_stays(random):
    points = blobs(random, 60_000, places(10))
    paused = (np.linalg.norm(points[:, :2], axis=1) < 6) & (np.arange(len(points)) % 2_000 >= 500)
    assert types(since(10_000, learn(points[~paused])[1])) == []


@pytest.mark.parametrize("settings", [{}, {"radius": 3.5}, {"half_life": 50_000}])
def test_saving_changes_nothing_in_or_around_dormancy(random, settings):
    parts = [blobs(random, 12_000, places(10, centres), 0.01) for centres in (APART, (*APART[1:], (20, 19)))]
    points = np.concatenate(parts)
    whole, restored, labels, sizes = EDMStream(**settings), EDMStream(**settings), [], []
    expected = whole.learn_many(points).labels
    for part in np.split(points, np.sort(random.integers(len(points), size=60))):
        labels.append(restored.learn_many(part).labels)
        sizes.append(len(data := restored.to_bytes()))
        restored = EDMStream.from_bytes(data)
    assert np.array_equal(np.concatenate(labels), expected) and restored.to_bytes() == whole.to_bytes()
    assert (np.diff(sizes) < -100_000).any(), "it fell dormant"


@pytest.mark.parametrize("change", [{"granularity": 0.5}, {"tau": 5}, {"radius": 3.5}])
def test_new_settings_wake_a_dormant_model_and_its_clusters_stay(random, change):
    model, _ = learn(blobs(random, 14_000, places(10)))
    assert len(model.to_bytes()) < 30_000
    model.reconfigure(dataclasses.replace(model.parameters, **change))
    model = EDMStream.from_bytes(model.to_bytes())
    model.learn_many(blobs(random, 3_000, places(10)))
    assert ids(model) == [1, 2, 3] and (model.cuts_at_tau or len(model.to_bytes()) > 100_000)
