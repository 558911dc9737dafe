"""A cluster that comes back has a new id and its old origin."""

import numpy as np
import pytest

from edm_core import EDMStream, Parameters
from edm_core.states.memory import MOST_STATES
from tests.core.machines import assert_replays, machine, noise, run
from tests.core.scenes import blobs, seeds, since, types

HOME, AWAY, ELSEWHERE = (0, 0), (30, 5), (5, 30)


@pytest.fixture(params=seeds(4))
def random(request):
    return np.random.default_rng(request.param)


def phases(random, *stages):
    return np.concatenate([blobs(random, count, centres) for count, centres in stages])


@pytest.mark.parametrize("settings", [{}, {"radius": 1.0}, {"metric": "cosine"}, {"metric": "haversine"}])
def test_an_independent_source_is_known_within_a_few_points(random, settings):
    home, away = (40, 5), (5, 40)
    points = phases(random, (3_000, [home, away]), (20_000, [home]), (1_000, [home, away]))
    model, origins, events = run(points, **settings)
    gone, back = since(1_000, events)
    assert (gone.type, back.type, back.after) == ("disappear", "emerge", [3])
    assert back.clusters[0].origin == gone.before[0] == model.clusters[-1].origin
    answers = origins[23_000:][points[23_000:, 1] > 20]
    assert np.argmax(answers == gone.before[0]) <= 12 and np.mean(answers == gone.before[0]) > 0.9


def test_a_source_elsewhere_is_new(random):
    points = phases(random, (3_000, [HOME, AWAY]), (6_000, [HOME]), (1_000, [HOME, ELSEWHERE]))
    assert [(cluster.id, cluster.origin) for cluster in run(points)[0].clusters][1:] == [(3, 3)]


def test_a_knot_in_the_middle_of_an_old_ring_is_new(random):
    angles = random.uniform(0, 2 * np.pi, 3_000)
    ring = 10 * np.c_[np.cos(angles), np.sin(angles)] + random.normal(size=(3_000, 2)) / 2
    model, _, _ = run(ring)
    model.advance(50_000)
    model.learn_many(blobs(random, 1_000, [HOME]), 50_000 + np.arange(1_000))
    assert [(cluster.id, cluster.origin) for cluster in model.clusters] == [(2, 2)]


def test_noise_revives_nothing(random):
    points = np.concatenate([blobs(random, 3_000, [HOME, AWAY]), blobs(random, 30_000, [HOME])])
    stray = random.random(len(points)) < 0.03
    points[stray] = random.uniform(-10, 40, points[stray].shape)
    assert types(since(2_000, run(points)[2])) == ["disappear"]


@pytest.mark.parametrize("carry", [None, 0.9])
def test_no_silence_or_restart_clears_the_memory(random, carry):
    truth = np.arange(6_000) // 300 % 3 if carry else random.integers(3, size=6_000)
    points = machine(random, truth, carry or 0.0)
    model, before, _ = run(points[:3_000])
    assert types(model.advance(1e9)).count("disappear") == 3 and model.cell_counts == (0, 0)
    model = EDMStream.from_bytes(model.to_bytes())
    update = model.learn_many(points[3_000:], 1e9 + np.arange(3_000))
    assert sorted((cluster.id > 3, cluster.origin) for cluster in model.clusters) == [
        (True, n) for n in (1, 2, 3)
    ]
    names = np.array(
        [np.bincount(before[1_000:][truth[1_000:3_000] == state] + 1).argmax() - 1 for state in range(3)]
    )
    assert np.mean(update.origins == names[truth[3_000:]]) > 0.95


def test_origins_hold_for_single_points_and_under_another_method(random):
    model, _, _ = run(phases(random, (3_000, [HOME, AWAY]), (6_000, [HOME]), (1_000, [HOME, AWAY])))
    origin = model.clusters[-1].origin
    for parameters in (Parameters(), Parameters(tau=5.0)):
        model.reconfigure(parameters)
        model.learn_many(blobs(random, 1_000, [HOME, AWAY]))
        update = model.learn_one(list(map(float, AWAY)))
        assert (update.labels.tolist(), update.origins.tolist()) == ([3], [origin]) and origin < 3


def test_one_stray_reading_revives_nothing(random):
    truth = np.repeat([0, 1, 0, 1, 0], [1_000, 500, 8_000, 1, 500])
    assert types(run(machine(random, truth))[2]) == ["emerge", "emerge", "disappear"]


@pytest.mark.slow
def test_a_full_memory_keeps_the_state_that_is_seen_often(random):
    passing = 4 * MOST_STATES
    visits = np.concatenate([[0, 1, 0, 1], 2 + np.arange(passing), [1, 2]])
    truth = np.repeat(visits, [5_000] * 4 + [80] * passing + [300] * 2)
    points = 1e3 * random.normal(size=(passing + 2, 12))[truth] + noise(random, len(truth), 12, 0.8)
    model, origins, events = run(points, granularity=5)
    assert origins[-400] == origins[7_000] and origins[-100] > origins[20_070] > 0
    assert len(model.to_bytes()) < 800_000
    assert_replays(events, model)
