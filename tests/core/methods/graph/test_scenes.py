"""Floods, rare sources and many clusters, with default settings. Sources send at random times."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from edm_core import EDMStream
from tests.core.scenes import learn, seeds, since, types

pytestmark = pytest.mark.slow

END = 4_000.0


class Source(NamedTuple):
    rate: float
    start: float = 0.0
    end: float = END
    deviation: float = 1.0


def centres_for(random, count, dimensions):
    """On a grid in a plane, and elsewhere at random, so that no two are within 14."""
    if dimensions == 2:
        return 16.0 * np.c_[np.divmod(np.arange(count), 10)] + random.random((count, 2))
    centres = random.normal(size=(count, dimensions))
    nearest = min(np.linalg.norm(centres[:row] - centres[row], axis=1).min() for row in range(1, count))
    return centres * max(20, 3 * dimensions**0.5) / nearest


def play(random, sources, centres, rhythm=None):
    """Check that each live source ends with a cluster of its own, and return the events after the start."""
    times = [random.uniform(s.start, s.end, random.poisson(s.rate * (s.end - s.start))) for s in sources]
    if rhythm:
        times = [each[random.random(len(each)) < rhythm(each)] for each in times]
    order = np.argsort(np.concatenate(times))
    truth = np.repeat(np.arange(len(sources)), list(map(len, times)))[order]
    times = np.concatenate(times)[order]
    deviations = np.array([source.deviation for source in sources])[truth, None]
    model = EDMStream()
    update = model.learn_many(centres[truth] + deviations * random.normal(size=centres[truth].shape), times)
    live = [number for number, source in enumerate(sources) if source.end == END]
    names = model.predict_many(centres[live])
    assert sorted(names) == [cluster.id for cluster in model.clusters]
    late = times > 0.9 * END
    shares = [
        np.mean(update.labels[late & (truth == n)] == name) for n, name in zip(live, names, strict=True)
    ]
    assert np.mean(shares) > 0.9
    assert model.warnings == []
    return Counter(types(since(END / 4, [event for event in update.events if event.type != "adjust"])))


@pytest.fixture(params=seeds(2))
def random(request):
    return np.random.default_rng(request.param)


@pytest.mark.parametrize("factor", [100, 1_000])
@pytest.mark.parametrize("dimensions", [2, 5])
def test_a_flood_leaves_the_other_clusters_alone(random, factor, dimensions):
    sources = [Source(1), Source(1), Source(2 * factor, 1_500, 1_550)]
    assert play(random, sources, centres_for(random, 3, dimensions)) == {"emerge": 1, "disappear": 1}


@pytest.mark.parametrize("share", [0.02, 0.005])
def test_a_rare_source_is_a_cluster(random, share):
    assert not play(random, [Source(20), Source(20 * share)], centres_for(random, 2, 4))


@pytest.mark.parametrize(("count", "dimensions"), [(100, 2), (200, 16), (200, 64)])
def test_many_sources_are_a_cluster_each(count, dimensions):
    random = np.random.default_rng(dimensions)
    assert not play(random, [Source(20 / count)] * count, centres_for(random, count, dimensions))


def test_sources_with_a_long_tail_of_rates(random):
    assert not play(random, [Source(5 / rank) for rank in range(1, 41)], centres_for(random, 40, 8))


def test_tight_and_wide_sources(random):
    centres = np.array([[0.0, 0, 0], [14, 0, 0], [1_500, 1_500, 1_500]])
    assert not play(random, [Source(3), Source(3), Source(3, deviation=100)], centres)


def test_day_and_night(random):
    def rhythm(times):
        return 30 ** (np.cos(times * np.pi / 500) / 2 - 0.5)

    assert not play(random, [Source(6)] * 5, centres_for(random, 5, 4), rhythm)


def test_one_of_many_sources_starts_and_one_stops(random):
    sources = [Source(0.5)] * 30 + [Source(0.5, start=1_500), Source(0.5, end=2_000)]
    assert play(random, sources, centres_for(random, 32, 32)) == {"emerge": 1, "disappear": 1}


def test_groups_that_come_one_after_another_are_no_outliers(random):
    points = np.repeat(centres_for(random, 6, 2), 300, axis=0) + random.normal(size=(1_800, 2))
    update = EDMStream().learn_many(points)
    assert np.mean(np.r_[update.warm_up[0], update.labels[500:]] < 0) < 0.1


@pytest.mark.parametrize(
    "shape", ["uniform 2", "uniform 12", "uniform 300", "normal 300", "ring 5", "ring 50"]
)
def test_a_shape_with_no_parts_is_one_cluster(shape):
    random, (kind, dimensions) = np.random.default_rng(0), shape.split()
    points = (random.random if kind == "uniform" else random.standard_normal)((13_000, int(dimensions)))
    if kind == "ring":
        angles = random.uniform(0, 2 * np.pi, len(points))
        points[:, :2] += 16 * np.c_[np.cos(angles), np.sin(angles)]
    model, events = learn(points)
    assert types(events) == ["emerge"] and model.warnings == []


def test_the_geysers_keep_their_id_through_the_loma_prieta_aftershocks(shared_data):
    quakes = pd.read_csv(shared_data / "earthquakes_ncss_1987_1996.csv.gz", nrows=70_000)
    times, model, names, start = pd.to_datetime(quakes.timestamp), EDMStream(metric="haversine"), set(), 0
    for stop in times.searchsorted(pd.date_range("1989-09-01", "1990-02-01", freq="3D", tz="UTC")):
        model.learn_many(quakes[["latitude", "longitude"]][start:stop], times[start:stop])
        names.add(model.predict_one([38.80, -122.79]))
        start = stop
    assert start < len(quakes) and len(names) == 1 and names != {-1}
