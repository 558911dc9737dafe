import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edm_job.tools.evaluation.cmm import cmm

PLACES = np.array([0.0, 1, 2, 3, 10, 11, 12, 13, 30])
CLASSES = np.array([0, 0, 0, 0, 1, 1, 1, 1, -1])


def measure(places, classes, clusters, weights=None):
    weights = np.ones(len(places)) if weights is None else weights
    return cmm(np.abs(places[:, None] - places), classes, np.array(clusters), weights)


@pytest.mark.parametrize(
    ("clusters", "by_moa"),
    [
        pytest.param([-1, 0, 0, 0, 1, 1, 1, 1, -1], 0.929764382, id="missed"),
        pytest.param([0, 0, 0, 1, 1, 1, 1, 1, -1], 0.911111111, id="misplaced"),
        pytest.param([0, 0, 0, 0, 1, 1, 1, 1, 1], 0.898412698, id="noise included"),
        pytest.param([0, 0, 0, 0, 0, 0, 0, 0, -1], 0.630802496, id="two classes as one"),
        pytest.param([0, 1, 2, 3, 4, 5, 6, 7, -1], 1, id="each point a cluster"),
        pytest.param([-1] * 9, 0.438115059, id="no clusters"),
    ],
)
def test_the_values_of_moa(clusters, by_moa):
    assert measure(PLACES, CLASSES, clusters) == pytest.approx(by_moa, abs=1e-9)


def test_a_fault_counts_by_its_weight():
    weights = np.array([0.25, *[1] * 8])
    found = measure(PLACES, CLASSES, [-1, 0, 0, 0, 1, 1, 1, 1, -1], weights)
    assert found == pytest.approx(1 - 0.25 * (1 - np.exp(-1)) / 8.25)


@given(
    st.lists(st.tuples(st.integers(0, 6), st.integers(-1, 3), st.integers(-1, 3)), min_size=1, max_size=25)
)
def test_it_lies_between_0_and_1_and_is_1_for_the_truth(rows):
    places, classes, clusters = np.array(rows).T
    places = places.astype(float)
    assert 0 <= measure(places, classes, clusters) <= 1
    assert measure(places, classes, classes) == 1
