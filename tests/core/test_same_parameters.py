import numpy as np
import pytest

from edm_core import EDMStream
from tests.core.streams import stream_for


def assert_nothing_changes(points, **settings):
    model = EDMStream(**settings)
    model.learn_many(points[:1500])
    twin = EDMStream.from_bytes(model.to_bytes())
    twin.reconfigure(twin.parameters)
    one, other = model.learn_many(points[1500:]), twin.learn_many(points[1500:])
    np.testing.assert_array_equal(one.labels, other.labels)
    np.testing.assert_array_equal(one.distances, other.distances)
    assert one.events == other.events
    assert model.to_bytes() == twin.to_bytes()


@pytest.mark.parametrize("settings", [{}, {"granularity": 2}, {"method": "paper"}, {"tau": 5}, {"peaks": 3}])
def test_a_model_that_is_given_its_own_parameters_goes_on_as_before(settings):
    points = np.random.default_rng(0).normal(size=(4500, 2)) + [[0, 0], [10, 0], [5, 9]] * 1500
    assert_nothing_changes(points, **settings)


@pytest.mark.parametrize("metric", ["cosine", "haversine", "jaccard"])
def test_so_does_one_of_another_metric(metric):
    assert_nothing_changes(stream_for(metric, 3000), metric=metric)
