import dataclasses
import itertools

import numpy as np
import pandas as pd
import pytest

from edm_core import EDMStream
from tests.core.monitor.sources import eventful, machine, timed


def kinds(points, times=None, **settings):
    return [alert.type for alert in EDMStream(**settings).learn_many(points, times).alerts]


def test_each_episode_gives_one_alert_with_its_evidence():
    points, times = eventful()
    update = EDMStream().learn_many(pd.DataFrame(points, columns=list("xyz")), times)
    new, surge, outliers = update.alerts
    assert [each.type for each in update.alerts] == ["new", "surge", "outliers"]

    assert 900 <= new.since < 950 and new.time < 1_100 and new.score > 3
    assert np.allclose(points[new.examples], -20, atol=5) and np.allclose(new.center, -20, atol=1)
    assert all(abs(each.value + 20) < 1 and each.low > -4 for each in new.features)
    assert new.message.startswith(
        f"Cluster {new.cluster.origin} is a state that has not been seen before. There, "
    )

    assert 1_800 < surge.time < 1_805 and 10 <= surge.rise < 100
    assert set(update.labels[surge.examples]) == {surge.cluster.id} and np.allclose(surge.center, 20, atol=1)

    assert outliers.points == 25 and 2_500 <= outliers.since < 2_502 and outliers.cluster is None
    assert (update.scores[outliers.examples] > 4).all() and outliers.features


@pytest.mark.parametrize("seed", [0, 1])
def test_only_a_first_visit_is_new(seed):
    states = [0, 1, 0, 1, 2, 0, 2, 1, 3, 0, 3, 2, 1]
    alerts = EDMStream().learn_many(machine(states, seed=seed)).alerts
    assert [(each.type, int(each.time) // 600) for each in alerts] == [("new", 1), ("new", 4), ("new", 8)]


def test_a_cluster_that_drifts_or_is_cut_in_two_is_not_new():
    count = 20_000
    apart = np.linspace(0, 12, count) * np.where(np.arange(count) % 2, 1, -1)
    points = np.random.default_rng(0).normal(size=(count, 2)) + np.c_[apart, np.linspace(0, 10, count)]
    update = EDMStream().learn_many(points)
    assert "split" in [event.type for event in update.events] and not update.alerts


def test_a_rise_that_all_clusters_share_is_no_surge():
    days = [(place, 30, day + 500, day + 600) for place in (0, 20, 40) for day in (0, 1_000, 2_000)]
    assert kinds(*timed(*days, *[(place, 1, 0, 3_000) for place in (0, 20, 40)])) == []


def test_a_cluster_that_takes_a_larger_share_of_a_fixed_rate_is_no_surge():
    random = np.random.default_rng(0)
    is_rare = random.random(20_000) < np.repeat([0.02, 0.5, 0.02], [15_000, 500, 4_500])
    assert kinds(random.normal(size=(20_000, 3)) + 20 * is_rare[:, None]) == []


@pytest.mark.parametrize("length", [30, 140, 300])
def test_a_stream_that_pauses_does_not_surge_when_it_goes_on(length):
    assert kinds(*timed(*[(0, 1, day, day + length) for day in range(0, 800_000, 20_000)])) == []


def test_batches_that_share_a_time_are_no_surge_until_one_is_far_larger():
    sizes = [200] * 150 + [20_000] + [200] * 5
    points = np.random.default_rng(0).normal(size=(sum(sizes), 3))
    alerts = EDMStream().learn_many(points, np.repeat(np.arange(len(sizes)) * 60.0, sizes)).alerts
    assert [(each.type, each.time) for each in alerts] == [("surge", 150 * 60)]


def test_a_surge_that_keeps_coming_is_usual_until_one_is_higher():
    bursts = [(0, 50, start, start + 5) for start in range(1_000, 9_000, 1_000)]
    points, times = timed((0, 1, 0, 10_000), *bursts, (0, 500, 9_000, 9_002))
    assert [int(each.time) // 1_000 for each in EDMStream().learn_many(points, times).alerts] == [1, 2, 3, 9]


def test_sensitivity_changes_the_alerts_and_nothing_else():
    points, times = timed((0, 1, 0, 3_000), (0, 5, 1_000, 1_100), (0, 25, 2_000, 2_030))
    updates = [EDMStream(sensitivity=each).learn_many(points, times) for each in (0.02, 1, 10)]
    assert [len(update.alerts) for update in updates] == [0, 1, 2]

    model = EDMStream()
    first = model.learn_many(points[:800], times[:800])
    model.reconfigure(dataclasses.replace(model.parameters, sensitivity=10))
    rest = model.learn_many(points[800:], times[800:])
    assert rest.alerts == updates[2].alerts and first.events + rest.events == updates[1].events
    assert np.array_equal(rest.scores, updates[1].scores[800:])


def test_a_run_at_the_streams_end_is_told_as_time_passes():
    points, times = timed((0, 1, 0, 2_000))
    points[-15:] = 300 * np.random.default_rng(1).normal(size=(15, 3))
    model = EDMStream()
    assert not model.learn_many(points, times).alerts
    assert [(each.type, each.points) for each in model.advance(5_000).alerts] == [("outliers", 15)]


@pytest.mark.parametrize("sizes", [[1], [7, 1, 450, 2_000]])
def test_batches_and_restores_change_nothing(sizes):
    points, times = eventful()
    if len(sizes) > 1:
        points[np.random.default_rng(0).random(len(points)) < 0.1, 1] = np.nan
    whole, model = (once := EDMStream()).learn_many(points, times), EDMStream()
    start, scores, causes, alerts, events = 0, [], {}, [], []
    for size in itertools.cycle(sizes):
        if start >= len(points):
            break
        rows = slice(start, start + size)
        update = (
            model.learn_one(points[start], times[start])
            if size == 1
            else model.learn_many(points[rows], times[rows])
        )
        assert update.first_row == start
        causes |= {start + place: features for place, features in update.causes.items()}
        start, alerts, events = rows.stop, alerts + update.alerts, events + update.events
        scores += update.scores.tolist()
        if size > 1 or start % 97 == 0:
            model = EDMStream.from_bytes(model.to_bytes())
    assert (alerts, events, causes) == (whole.alerts, whole.events, whole.causes) and len(alerts) == 3
    assert scores[500:] == whole.scores[500:].tolist() and model.to_bytes() == once.to_bytes()


def test_a_new_story_is_told_with_its_words():
    random = np.random.default_rng(0)
    topics = [random.integers(3 + (row > 2_000)) for row in range(4_000)]
    texts = [
        " ".join(f"{'abcd'[topic]}word{'klmnopqr'[word]}" for word in random.permutation(8)[:6])
        for topic in topics
    ]
    (alert,) = EDMStream(metric="jaccard").learn_many(texts).alerts
    assert alert.type == "new" and "Its words are dword" in alert.message
    assert {topics[row] for row in alert.examples} == {3}


@pytest.mark.slow
def test_the_great_earthquakes_are_told_within_hours(shared_data):
    quakes = pd.read_csv(shared_data / "earthquakes_ncss_1987_1996.csv.gz", parse_dates=["timestamp"])
    alerts = (
        EDMStream(metric="haversine").learn_many(quakes[["latitude", "longitude"]], quakes.timestamp).alerts
    )
    assert len(alerts) <= 200
    for moment, place in (("1989-10-18 00:04Z", (37.0, -121.9)), ("1992-04-25 18:06Z", (40.3, -124.3))):
        soon = [each for each in alerts if 0 < each.time - pd.Timestamp(moment).timestamp() < 3 * 3_600]
        assert np.allclose(soon[0].center, place, atol=0.5)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_end_of_a_flood_is_no_surge_of_the_others(seed):
    random = np.random.default_rng(seed)
    times = np.concatenate([random.uniform(0, 2_000, 4_000), random.uniform(1_500, 1_520, 40_000)])
    sources = np.concatenate([random.integers(2, size=4_000), np.full(40_000, 2)])[times.argsort()]
    points = 25 * sources[:, None] + random.normal(size=(len(times), 3))
    assert [alert.type for alert in EDMStream().learn_many(points, np.sort(times)).alerts] == ["new"]
