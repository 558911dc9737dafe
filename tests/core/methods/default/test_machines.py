"""Streams in their own order, with default settings and sensors in any units."""

import numpy as np
import pytest

from edm_core import Parameters
from tests.core.machines import (
    assert_one_answer_a_state,
    assert_replays,
    in_any_units,
    levels,
    machine,
    noise,
    rota,
    run,
)
from tests.core.scenes import seeds, since, types

ROWS, SETTLED = 30_000, 6_000


def long_visits(random):
    truth = rota(random, 5, ROWS, 300, 1_200)
    return machine(random, truth, 0.9), truth


def short_visits(random):
    truth = rota(random, 8, ROWS, 150, 400)
    return machine(random, truth, 0.5), truth


def white_noise_in_each_state(random):
    truth = rota(random, 4, ROWS, 300, 1_200)
    return machine(random, truth, 0.0), truth


def slow_wander(random):
    return noise(random, ROWS, 6, 0.99), np.zeros(ROWS, int)


def rare_fault(random):
    truth = np.repeat([0, 1, 0, 1], [10_000, 400, 60_000, 400])
    return machine(random, truth, 0.5), truth


def cycle_and_fault(random):
    truth = np.repeat([0, 1, 0], [20_000, 1_000, 3_000])
    cycle = 8 * np.sin(np.arange(len(truth))[:, None] / 230 + random.uniform(0, 7, 5))
    return np.where(truth[:, None], 25.0, cycle) + noise(random, len(truth), 5, 0.5), truth


def drifting_sensors(random):
    truth = rota(random, 3, 3 * ROWS, 300, 900)
    return machine(random, truth, 0.5) + np.linspace(0, 12, len(truth))[:, None], truth


def idle_at_first(random):
    truth = np.append(np.full(3_000, 3), rota(random, 3, ROWS, 300, 900))
    points = machine(random, truth, 0.5)
    points[:3_000] = -40 + random.normal(size=(3_000, 5)) / 1_000
    return points, truth


def fleet(random, machines=10):
    truth = np.stack([rota(random, 4, ROWS // machines, 100, 600) for _ in range(machines)], axis=1).ravel()
    return levels(random, 4, 6)[truth] + noise(random, ROWS // machines, 6 * machines, 0.95).reshape(
        -1, 6
    ), truth


def fleet_in_no_fixed_turns(random):
    points, truth = fleet(random)
    order = np.argsort(np.arange(ROWS) + random.uniform(0, 10, ROWS))
    return points[order], truth[order]


def coarse_sensors(random):
    points, truth = long_visits(random)
    points[:, ::2] = 2 * np.round(points[:, ::2] / 2)
    return points, truth


def slow_whole_numbers(random):
    points, truth = long_visits(random)
    return np.c_[points, np.round(3 * np.sin(np.arange(ROWS) / 900))], truth


def glitches(random):
    points, truth = long_visits(random)
    points[random.random(ROWS) < 0.005, 0] = points[4_000:4_003, 1] = -9999
    return points, truth


def a_sensor_that_is_read_less_often(random):
    points, truth = long_visits(random)
    return np.c_[points, np.repeat(random.normal(size=ROWS // 60), 60)], truth


def many_constant_features(random):
    points, truth = long_visits(random)
    return np.c_[points, np.ones((ROWS, 50))], truth


def one_telling_feature_among_many(random):
    truth = rota(random, 3, ROWS, 600, 900)
    return np.c_[20.0 * truth, np.zeros((ROWS, 99))] + noise(random, ROWS, 100, 0.7), truth


def groups_in_any_order_beside_a_slow_feature(random):
    truth = random.integers(3, size=ROWS)
    return np.c_[machine(random, truth, 0.0, sensors=2, gap=20), noise(random, ROWS, 1, 0.99)], truth


def sixty_sources_in_turns(random):
    truth = np.arange(ROWS) % 60
    return levels(random, 60, 5, 20)[truth] + noise(random, ROWS // 60, 300, 0.99).reshape(-1, 5), truth


def a_counter_among_the_features(random):
    points, truth = long_visits(random)
    return np.c_[points, np.arange(ROWS)], truth


def one_sensor(random):
    truth = rota(random, 3, ROWS, 300, 1_200)
    return 14.0 * truth[:, None] + noise(random, ROWS, 1, 0.8), truth


SCENES = [
    *(long_visits, short_visits, white_noise_in_each_state, slow_wander, rare_fault, cycle_and_fault),
    *(drifting_sensors, idle_at_first, fleet, fleet_in_no_fixed_turns, coarse_sensors, slow_whole_numbers),
    *(glitches, a_counter_among_the_features, one_sensor, a_sensor_that_is_read_less_often),
    *(many_constant_features, one_telling_feature_among_many),
    *(groups_in_any_order_beside_a_slow_feature, sixty_sources_in_turns),
]


@pytest.fixture(params=seeds(4))
def random(request):
    return np.random.default_rng(request.param)


@pytest.mark.slow
@pytest.mark.parametrize("scene", SCENES)
def test_each_state_has_one_answer(random, scene):
    points, truth = scene(random)
    model, answers, events = run(in_any_units(random, points))
    assert_one_answer_a_state(truth, answers, SETTLED)
    assert_replays(events, model)
    assert model.warnings == []


def test_a_motion_that_only_quickens_is_another_state(random):
    truth = np.repeat([0, 1], 3_000)
    phase = np.cumsum(np.where(truth, 0.3, 0.05))[:, None] + random.uniform(0, 7, 4)
    _, answers, _ = run(np.sin(phase) + random.normal(size=phase.shape) / 100)
    assert_one_answer_a_state(truth, answers, wait=100)


def test_centres_are_in_the_units_of_the_input(random):
    truth, centres, units = rota(random, 3, 4_000, 300, 600), levels(random, 3, 4), np.logspace(-2, 2, 4)
    model, _, _ = run((centres[truth] + noise(random, 4_000, 4, 0.8)) * units)
    found = {cluster.id: cluster.center / units for cluster in model.clusters}
    assert np.abs([found[name] for name in model.predict_many(centres * units)] - centres).max() < 1
    assert model.scale == "auto" and model.predict_one(centres[0] * units + 1e4) == -1
    assert sum(cluster.weight for cluster in model.clusters) == pytest.approx(1_443 * (1 - 2**-4), rel=0.05)


@pytest.mark.parametrize(("scale", "count"), [("auto", 2), ("standard", 2), ("none", 1)])
def test_a_change_in_a_small_unit_counts_unless_the_units_are_kept(random, scale, count):
    points = noise(random, 3_000, 2, 0.8) * [1_000, 1]
    points[1_500:, 1] += 20
    assert len(run(points, scale=scale)[0].clusters) == count


def test_granularity_sets_how_near_two_states_may_be(random):
    points = machine(random, rota(random, 4, 4_000, 100, 200), 0.8, gap=10)
    coarse, usual = (len(run(points, granularity=each)[0].clusters) for each in (0.1, 1))
    assert coarse < usual == 4


def test_a_cluster_that_hides_jumps_is_named_with_its_remedy(random):
    points = machine(random, rota(random, 4, 4_000, 30, 60), 0.95, gap=10)
    model, _, _ = run(points[:2_000], granularity=0.05)
    (warning,) = model.warnings
    assert warning.endswith("raise granularity")
    model.reconfigure(Parameters(granularity=1.5))
    model.learn_many(points[2_000:])
    assert len(model.clusters) >= 4 and model.warnings == []


def test_more_sources_than_the_cells_allow_make_no_flood_of_events(random):
    truth = np.arange(8_000) % 20
    points = levels(random, 20, 5, 20)[truth] + noise(random, 400, 100, 0.99).reshape(-1, 5)
    model, _, events = run(points, max_cells=16)
    assert len(events) < 60 and "max_cells" in model.warnings[0]


def test_states_that_never_last_are_named_with_their_remedy(random):
    truth = np.arange(8_000) // 60
    (warning,) = run(machine(random, truth, 0.8, sensors=8, gap=60), granularity=5)[0].warnings
    assert "lower granularity" in warning


def test_points_that_fade_at_once_make_no_stream_of_events(random):
    model, _, events = run(noise(random, 3_000, 3, 0.9), half_life=0.3)
    assert types(since(1_000, events)) == []
    assert model.warnings[0].endswith("raise half_life")
