"""The radius and the half-life follow the stream, and a setting that does not suit it is named."""

import numpy as np
import pytest

from edm_core import EDMStream, Parameters
from tests.core.scenes import TRIANGLE, blobs, ids, learn, seeds, since, types

pytestmark = pytest.mark.slow

FAR_APART = 10 * np.array(TRIANGLE)
DAY = 86_400_000


@pytest.fixture(params=seeds(3))
def random(request):
    return np.random.default_rng(request.param)


@pytest.mark.parametrize(("before", "after"), [(1, 10), (10, 1)])
def test_clusters_keep_their_ids_when_their_width_changes_tenfold(random, before, after):
    model, _ = learn(blobs(random, 10_000, FAR_APART, deviation=before))
    radius, names = model.radius, model.predict_many(FAR_APART).tolist()
    update = model.learn_many(blobs(random, 15_000, FAR_APART, deviation=after), np.arange(10_000, 25_000))
    assert 0.5 < model.radius / radius / (after / before) < 2
    assert model.predict_many(FAR_APART).tolist() == names and ids(model) == sorted(names)
    assert set(types(update.events)) == {"adjust"}
    assert (update.labels[-5_000:] >= 0).mean() > 0.95


@pytest.mark.parametrize("factor", [10, 0.1])
def test_the_radius_recovers_when_all_values_change_tenfold(random, factor):
    points = blobs(random, 25_000) + 20
    points[10_000:] *= factor
    model, events = learn(points)
    assert sorted(model.predict_many((np.array(TRIANGLE) + 20) * factor)) == ids(model)
    assert not since(18_000, events)


@pytest.mark.parametrize("deviation", [0, 0.001, 300])
def test_the_radius_recovers_from_untypical_first_rows(random, deviation):
    points = blobs(random, 20_000)
    points[:1_000] = deviation * random.normal(size=(1_000, 2))
    model, events = learn(points)
    assert sorted(model.predict_many(TRIANGLE)) == ids(model)
    assert not since(12_000, events)


@pytest.mark.parametrize("factor", [100, 0.01])
def test_the_half_life_follows_a_hundredfold_change_of_rate(random, factor):
    points = np.concatenate([blobs(random, 20_000), blobs(random, 5_000, TRIANGLE[1:])])
    times = np.cumsum(random.exponential(size=25_000) * np.where(np.arange(25_000) < 10_000, 1, factor))
    model, events = learn(points, times)
    assert 500 <= model.half_life / factor <= 2_000
    assert types(events) == ["emerge"] * 3 + ["disappear"]
    assert events[-1].time > times[20_000]


@pytest.mark.parametrize("size", [30, 700, 5_000])
def test_daily_batches_of_one_instant_keep_their_clusters(random, size):
    days = 40 if size < 500 else 8
    model, events = learn(blobs(random, days * size), np.arange(days * size) // size * DAY)
    assert types(events) == ["emerge"] * 3
    assert DAY <= model.half_life <= 100 * DAY


def test_one_outage_does_not_lengthen_the_half_life(random):
    model, _ = learn(blobs(random, 12_000), np.arange(12_000) + 1e9 * (np.arange(12_000) >= 8_000))
    assert model.half_life <= 2_000 and len(model.clusters) == 3


@pytest.mark.parametrize("count", [30, 40, 100, 300])
def test_a_few_points_in_two_blobs_are_two_clusters(random, count):
    model, _ = learn(random.normal(size=(count, 2)) + [[0, 0], [20, 0]] * (count // 2))
    assert sorted(model.predict_many([[0, 0], [20, 0]])) == ids(model)


def test_a_few_repeated_points_are_a_cluster_each(random):
    assert len(learn(blobs(random, 3_000, deviation=0))[0].clusters) == 3


def test_whole_numbers_do_not_break_a_blob_up(random):
    assert len(learn(blobs(random, 10_000, FAR_APART, deviation=2).round())[0].clusters) == 3


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"radius": 1e-4}, "raise radius"),
        ({"radius": 99}, "lower radius"),
        ({"half_life": 0.3}, "raise half_life"),
    ],
)
def test_a_setting_that_does_not_suit_is_named(settings, advice):
    points = blobs(np.random.default_rng(0), 2_000)
    (warning,) = learn(points, **settings)[0].warnings
    assert warning.endswith(advice)


def test_a_healthy_or_silent_stream_has_no_warning(random):
    model, _ = learn(blobs(random, 5_000, noise=0.05))
    assert model.warnings == []
    model.advance(50_000)
    assert model.warnings == []


def test_adapting_depends_on_neither_batches_nor_restarts(random):
    points = np.concatenate([blobs(random, 3_000, deviation=deviation) for deviation in (0.1, 1, 0.1)])
    times = np.cumsum(np.repeat([1, 100, 0, 0.1], 2_250))
    whole, pieces, labels, events = EDMStream(), EDMStream(), [], []
    expected = whole.learn_many(points, times)
    for rows in np.split(np.arange(9_000), np.sort(random.integers(9_000, size=300))):
        update = pieces.learn_many(points[rows], times[rows])
        labels += update.labels.tolist()
        events += update.events
        pieces = EDMStream.from_bytes(pieces.to_bytes())
    assert (labels, events) == (expected.labels.tolist(), expected.events)
    assert pieces.to_bytes() == whole.to_bytes()


def test_the_method_can_change_on_a_running_model(random):
    model, _ = learn(blobs(random, 5_000), method="paper", tau=5)
    for start, parameters in ((5_000, Parameters()), (10_000, Parameters(method="paper", tau=5))):
        model.reconfigure(parameters)
        model.learn_many(blobs(random, 5_000), np.arange(start, start + 5_000))
        assert ids(model) == [1, 2, 3]
