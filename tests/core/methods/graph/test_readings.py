"""Readings that sit on a grid or repeat make no structure by themselves, and true categories still do."""

import numpy as np
import pytest

from edm_core import EDMStream
from edm_core.methods.graph.grid import find_steps
from edm_core.methods.graph.readings import find_readings
from tests.core.scenes import blobs, ids, learn, since

CENTRES = np.array([(0.3, 0.1, 0.7), (14.2, 9.6, 3.1)])


@pytest.fixture
def random():
    return np.random.default_rng(0)


def assert_two_blobs(points, centres):
    model = EDMStream()
    update = model.learn_many(points)
    assert sorted(model.predict_many(centres)) == ids(model)
    assert np.mean(update.labels[500:] < 0) < 0.1
    assert not since(len(points) / 2, [event for event in update.events if event.type != "adjust"])


def test_steps_are_found_in_measurements_and_counts_but_not_in_codes(random):
    normal = random.normal(size=2_000)
    columns = [
        normal,
        (normal / 2).round() * 0.37,
        random.poisson(1.5, 2_000),
        random.integers(40, size=2_000) * 5,
        random.integers(2, size=2_000),
        random.integers(6, size=2_000),
        np.zeros(2_000),
    ]
    assert find_steps(np.array(columns, np.float32).T) == pytest.approx([0, 0.37, 1, 5, 0, 0, 0])


@pytest.mark.parametrize("step", [0.5, 2])
@pytest.mark.parametrize(("dimensions", "rounded"), [(1, 1), (2, 1), (3, 2), (3, 3)])
def test_rounding_does_not_break_blobs_up(random, step, dimensions, rounded):
    points, unit = blobs(random, 5_000, CENTRES[:, :dimensions]), 0.013
    points[:, :rounded] = (points[:, :rounded] / step).round() * step
    assert_two_blobs(points * unit, CENTRES[:, :dimensions] * unit)


@pytest.mark.parametrize("jitter", [0, 0.003])
@pytest.mark.parametrize(
    ("copies", "scatter"), [(3, 0), (8, 0), (15, 0), (40, 0), (15, 300), (3, 1e9), (15, 1e9), (40, 1e9)]
)
def test_copies_count_as_one_reading(random, jitter, copies, scatter):
    points = np.repeat(blobs(random, 6_000 // copies, CENTRES[:, :2]), copies, axis=0)
    order = np.argsort(np.arange(6_000) + scatter * random.random(6_000))
    assert_two_blobs(points[order] + jitter * random.normal(size=points.shape), CENTRES[:, :2])


@pytest.mark.parametrize("jitter", [0, 0.003])
def test_long_runs_of_copies_are_a_reading_each(random, jitter):
    points = np.repeat(random.normal(size=(100, 4)), 50, axis=0) + jitter * random.normal(size=(5_000, 4))
    readings = find_readings(points.astype(np.float32), np.arange(5_000), 5_000, 0.0)
    assert readings.places.tolist() == (np.arange(5_000) // 50).tolist() and set(readings.counts) == {1}


@pytest.mark.parametrize("codes", [2, 5])
def test_a_column_of_codes_parts_groups(random, codes):
    points = np.c_[random.integers(codes, size=4_000), 0.1 * random.normal(size=(4_000, 2))]
    model, _ = learn(points)
    assert sorted(model.predict_many(np.c_[np.arange(codes), np.zeros((codes, 2))])) == ids(model)


def test_a_value_that_keeps_coming_is_a_cluster(random):
    points = blobs(random, 6_000, CENTRES)
    points[random.random(6_000) < 0.05] = -20
    model, _ = learn(points)
    assert sorted(model.predict_many([*CENTRES, [-20] * 3])) == ids(model)


@pytest.mark.slow
def test_tiny_groups_are_no_copies_once_they_outlast_any(random):
    model, _ = learn(blobs(random, 20_000, 100 * random.random((100, 2)), deviation=0.001))
    assert len(model.clusters) > 90
