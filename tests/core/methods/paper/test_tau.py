"""The paper's section 5."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edm_core import EDMStream
from edm_core.methods.tau import best_tau
from tests.core.scenes import blobs, learn

PAIRS = ((0, 0), (8, 0), (60, 0), (68, 0))


def objective(deltas, tau, alpha):
    mean = deltas.mean()
    return alpha * mean / deltas[deltas > tau].mean() + (1 - alpha) * deltas[deltas <= tau].mean() / mean


@given(st.lists(st.integers(1, 1000), min_size=2, max_size=30, unique=True), st.floats(0.01, 0.99))
def test_the_chosen_tau_minimises_the_objective(lengths, alpha):
    deltas = np.sort(np.array(lengths, float))
    least = min(objective(deltas, tau, alpha) for tau in deltas[:-1])
    assert objective(deltas, best_tau(deltas, alpha), alpha) == pytest.approx(least)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", ["auto", "paper"])
@pytest.mark.parametrize(
    ("choice", "count"),
    [({"initial_tau": 20}, 2), ({"initial_tau": 4}, 4)],
)
def test_the_first_choice_teaches_alpha_and_lasts(seed, method, choice, count):
    points = blobs(np.random.default_rng(seed), 10_000, PAIRS)
    first, _ = learn(points[:500], method=method, **choice)
    last, _ = learn(points, method=method, **choice)
    assert len(first.clusters) == len(last.clusters) == count
    assert 0 < first.alpha == last.alpha < 1


def test_a_learned_tau_follows_blobs_that_close_in_and_a_fixed_one_does_not():
    points = np.random.default_rng(0).normal(size=(20_000, 2))
    points[::2, 0] += np.linspace(30, 8, 10_000)
    assert len(learn(points, method="paper", initial_tau=15)[0].clusters) == 2
    fixed, _ = learn(points, method="paper", tau=15)
    assert (len(fixed.clusters), fixed.tau) == (1, 15)


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_light_cells_among_active_ones_are_outliers_only_in_the_paper(method):
    random = np.random.default_rng(0)
    points = random.normal(size=(12_000, 10))
    points[:, 0] += random.choice([0, 60], len(points))
    model = EDMStream(radius=2.8, half_life=3000, tau=20, method=method)
    labels = model.learn_many(points).labels
    assert (np.mean(labels[-2000:] < 0) < 0.02) == (method == "auto")
    assert len(model.clusters) == 2 and model.predict_one([30] * 10) == -1
