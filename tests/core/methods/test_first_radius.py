import numpy as np
import pytest
from scipy.spatial.distance import pdist

from edm_core import EDMStream
from edm_core.methods.method import RADIUS_QUANTILE


@pytest.mark.parametrize("count", [10, 11, 51, 101, 499])
def test_the_papers_radius_is_a_quantile_of_the_distances_that_are_not_zero(count):
    points = np.random.default_rng(count).normal(size=(count, 3))
    points[0] = points[1]
    model, distances = EDMStream(method="paper"), pdist(points)
    model.learn_many(points)
    model.settle()
    assert model.radius == pytest.approx(np.quantile(distances[distances > 0], RADIUS_QUANTILE), rel=1e-5)
