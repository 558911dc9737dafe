"""The laws hold while the graph and the tracker take over from each other."""

import numpy as np
import pytest

from edm_core import EDMStream, Parameters
from tests.core.machines import assert_replays, in_any_units, levels, machine, noise, rota, run
from tests.core.scenes import ids, seeds, since, types


@pytest.fixture(params=seeds(4))
def random(request):
    return np.random.default_rng(request.param)


def changing_order(random):
    """Three states: mixed, then one at a time, then mixed again, and then those of several machines."""
    fleet = np.stack([rota(random, 3, 500, 100, 200) for _ in range(8)], axis=1).ravel()
    mixed = random.integers(3, size=(2, 5_000))
    truth = np.concatenate([mixed[0], rota(random, 3, 5_000, 100, 200), mixed[1], fleet])
    parts = [noise(random, 5_000, 4, carry) for carry in (0, 0.9, 0)]
    spread = np.concatenate([*parts, noise(random, 500, 32, 0.95).reshape(-1, 4)])
    return levels(random, 3, 4, 20)[truth] + spread, truth


def test_the_clusters_go_on_whatever_the_order(random):
    points, truth = changing_order(random)
    model, origins, events = run(points)
    names = np.array([np.bincount(origins[truth == state] + 1).argmax() - 1 for state in range(3)])
    assert sorted(names) == [1, 2, 3] and np.mean(origins == names[truth]) > 0.97
    assert ids(model) == [1, 2, 3]
    assert_replays(events, model)


def test_shapes_are_found_again_once_the_points_are_independent(random):
    angles, radii = random.uniform(0, 2 * np.pi, 10_000), random.choice([4, 10], 10_000)
    rings = radii[:, None] * np.c_[np.cos(angles), np.sin(angles)] + random.normal(size=(10_000, 2)) / 3
    model, _, _ = run(np.concatenate([3 * noise(random, 2_000, 2, 0.9), rings]))
    assert len({*model.predict_many([[4, 0], [-4, 0], [10, 0], [0, -10]])}) == len(model.clusters) == 2


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, {"scale": "standard", "half_life": 60}, {"max_cells": 16}])
def test_the_output_depends_on_neither_batches_nor_restarts(random, settings):
    points = in_any_units(random, changing_order(random)[0])
    times = np.cumsum(np.where(random.random(len(points)) < 2e-4, 1e5, 1.0))
    whole, pieces, answers, events = EDMStream(**settings), EDMStream(**settings), [], []
    expected = whole.learn_many(points, times)
    cuts = np.sort(np.append(cuts := random.integers(len(points), size=200), cuts + 1))
    for rows in np.split(np.arange(len(points)), cuts):
        one = len(rows) == 1
        update = (
            pieces.learn_one(points[rows[0]], times[rows[0]])
            if one
            else pieces.learn_many(points[rows], times[rows])
        )
        answers.append(np.c_[update.labels, update.origins, update.distances])
        events += update.events
        pieces = EDMStream.from_bytes(pieces.to_bytes())
    np.testing.assert_array_equal(
        np.concatenate(answers), np.c_[expected.labels, expected.origins, expected.distances]
    )
    assert events == expected.events and pieces.to_bytes() == whole.to_bytes()
    assert_replays(events, whole)


@pytest.mark.parametrize(
    "parameters", [Parameters(granularity=1.2), Parameters(radius=3.0), Parameters(tau=8.0)]
)
def test_new_settings_keep_the_ids(random, parameters):
    points = machine(random, rota(random, 3, 5_000, 60, 120), 0.5, gap=30)
    model, _, _ = run(points[:3_000], scale="none")
    model.reconfigure(parameters)
    model = EDMStream.from_bytes(model.to_bytes())
    update = model.learn_many(points[3_000:])
    assert ids(model) == [1, 2, 3] and np.mean(update.labels > 0) > 0.9


@pytest.mark.parametrize(("before", "after"), [("auto", "none"), ("none", "auto")])
def test_a_change_of_scale_acts_alike_with_and_without_a_restart(random, before, after):
    points = noise(random, 4_000, 2, 0.8) * [3, 1]
    points[3_000:, 1] += 11
    model, _, _ = run(points[:2_000], scale=before)
    model.reconfigure(Parameters(scale=after))
    twin = EDMStream.from_bytes(model.to_bytes())
    for each in (model, twin):
        each.learn_many(points[2_000:])
    assert model.to_bytes() == twin.to_bytes()


def test_the_tree_is_the_papers_while_the_tracker_answers(random):
    model, _, events = run(machine(random, rota(random, 3, 3_100, 200, 400), sensors=2), scale="none")
    seeds, weights, deltas, parents, clusters = model.cells
    apart = np.linalg.norm(seeds[:, None] - seeds, axis=2)
    np.testing.assert_allclose(
        deltas, np.where(weights > weights[:, None], apart, np.inf).min(axis=1), rtol=1e-3
    )
    assert set(clusters) - {-1} == {1, 2, 3} and len(seeds) > 6 and np.count_nonzero(parents < 0) == 1
    assert types(since(1_500, events)) == []


@pytest.mark.parametrize("size", [1e-25, 1e25])
def test_the_size_of_the_values_changes_no_answer(random, size):
    points = machine(random, rota(random, 3, 3_000, 200, 400))
    assert np.mean(run(points * size)[1] == run(points)[1]) > 0.99
