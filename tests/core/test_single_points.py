"""`learn_one` takes a short way for plain points, which must show in nothing but time."""

import sys

import numpy as np
import pytest

from edm_core import EDMStream
from tests.core.scenes import blobs

pytestmark = pytest.mark.slow

FORMS = {"array": np.array, "list": list, "dict": lambda point: {"y": point[1], "x": point[0]}}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize(
    "settings", [{}, {"scale": "standard"}, {"alpha": 0.5}, {"radius": 0.3, "max_cells": 99}]
)
def test_one_at_a_time_is_all_at_once(form, timed, settings):
    random = np.random.default_rng(0)
    points = [FORMS[form](point) for point in blobs(random, 4_000, noise=0.02).tolist()]
    times = (np.arange(4_000) + random.integers(9, size=4_000)).tolist() if timed else None
    whole, single = EDMStream(**settings), EDMStream(**settings)
    expected = whole.learn_many(points, times)
    updates = [single.learn_one(point, times and times[row]) for row, point in enumerate(points)]
    assert np.array_equal([update.labels[0] for update in updates], expected.labels)
    assert np.array_equal([update.distances[0] for update in updates], expected.distances, equal_nan=True)
    assert [event for update in updates for event in update.events] == expected.events
    assert single.to_bytes() == whole.to_bytes()


@pytest.mark.parametrize(
    ("point", "time", "cause"),
    [
        ([1.0, np.nan], 1e3, "not finite"),
        ([1.0, 2.0, 3.0], 1e3, "3 dimensions"),
        ([[1.0, 2.0]], 1e3, "shape"),
        (["a", 1], 1e3, "numbers"),
        ({"x": 1, "z": 2}, 1e3, "unknown 'z'"),
        ([1.0, 2.0], np.nan, "finite"),
    ],
)
def test_a_bad_point_is_refused_with_its_cause_and_changes_nothing(point, time, cause):
    model = EDMStream()
    model.learn_many([{"x": x, "y": y} for x, y in blobs(np.random.default_rng(0), 999)], np.arange(999))
    model.learn_one([0.0, 0.0], 999.0)
    before = model.to_bytes()
    with pytest.raises(ValueError, match=cause):
        model.learn_one(point, time)
    assert model.to_bytes() == before


def test_a_model_knows_about_how_much_memory_it_holds():
    model = EDMStream()
    model.learn_many(np.random.default_rng(0).normal(size=(2_000, 50)))
    assert 1 < sys.getsizeof(model) / len(model.to_bytes()) < 2


def test_a_row_number_far_behind_the_clock_is_refused():
    model = EDMStream(half_life=100)
    model.learn_many(blobs(np.random.default_rng(0), 600))
    model.advance(1e9)
    with pytest.raises(ValueError, match="no time was given"):
        model.learn_one([0.0, 0.0])
