import numpy as np
import pandas as pd
import pytest

from edm_core import EDMStream
from edm_core.spaces.vectors import euclidean
from tests.core.streams import blobs


def learned(points, **settings):
    model = EDMStream(**settings)
    model.learn_many(points, np.arange(len(points)))
    return model


def distance(metric, seed, point):
    model = learned([seed] * 2000, metric=metric, radius=0.001)
    return model.learn_one(point).distances[0]


def test_three_groups_of_embeddings_are_found_with_default_settings():
    random = np.random.default_rng(0)
    topics, groups = random.normal(size=(3, 1536)), random.integers(3, size=3000)
    points = (topics[groups] + 0.7 * random.normal(size=(3000, 1536))) * random.uniform(0.1, 9, (3000, 1))
    model = learned(points, metric="cosine")
    assert len(model.clusters) == 3
    labels = model.predict_many(points)
    assert (labels >= 0).mean() > 0.5
    assert len(set(zip(labels[labels >= 0], groups[labels >= 0], strict=True))) == 3
    for cluster in model.clusters:
        assert np.linalg.norm(cluster.center) == pytest.approx(1)
        assert (topics @ cluster.center / np.linalg.norm(topics, axis=1)).max() > 0.8


@pytest.mark.parametrize(
    ("point", "expected"), [([5, 0], 0), ([1e-200, 1e-200], 1 - 0.5**0.5), ([0, 1e20], 1), ([-2, 0], 2)]
)
def test_cosine_distance_is_one_minus_the_cosine(point, expected):
    assert distance("cosine", [1, 0], point) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("seed", "point", "degrees"),
    [
        ([0, 179.5], [0, -179.5], 1),
        ([0, -10], [0, 350], 0),
        ([90, 0], [90, 123], 0),
        ([-89, 10], [-89, -170], 2),
        ([10, 20], [10.0001, 20], 0.0001),
        ([0, 0], [45, 90], 90),
    ],
)
def test_haversine_distance_is_the_great_circles_in_km(seed, point, degrees):
    assert distance("haversine", seed, point) == pytest.approx(degrees * 111.19508, rel=1e-5, abs=1e-6)


def test_a_radius_is_in_the_metrics_own_unit():
    for metric, radius, near, far in [("haversine", 5, 0.0449, 0.0450), ("cosine", 0.2, 0.749, 0.751)]:
        model = learned([[1, 0]] * 2000, metric=metric, radius=radius)
        model.learn_one([1, near])
        assert sum(model.cell_counts) == 1
        model.learn_one([1, far])
        assert sum(model.cell_counts) == 2


def test_clusters_on_the_date_line_and_at_the_poles_stay_whole():
    offsets = blobs(6000, [[0, 0]]) * 0.05
    places = np.c_[offsets[:, 0] - 17, (offsets[:, 1] + 360) % 360 - 180]
    polar = np.c_[90 - np.hypot(*offsets.T), np.degrees(np.arctan2(*offsets.T))]
    places[1::3], places[2::3] = polar[1::3], -polar[2::3]
    model = learned(places, metric="haversine", radius=5)
    south, fiji, north = sorted(cluster.center.tolist() for cluster in model.clusters)
    assert [south[0], fiji[0], abs(fiji[1]), north[0]] == pytest.approx([-90, -17, 180, 90], abs=0.03)


@pytest.mark.parametrize(
    ("metric", "points", "message"),
    [
        ("cosine", [[1, 2], [0, 0]], "point 1 is all zeros"),
        ("cosine", [[1, 2], [np.nan, 1]], "point 1 .* not finite"),
        ("haversine", [[37, -121], [-121, 37]], "point 1 is not a latitude"),
        ("haversine", [[37, -121], [37, np.nan]], "point 1 is not a latitude"),
    ],
)
def test_a_point_outside_the_metric_is_named(metric, points, message):
    model = EDMStream(metric=metric)
    assert model.unusable(points).tolist() == [False, True]
    with pytest.raises(ValueError, match=message):
        model.learn_many(points, [0, 1])


@pytest.mark.parametrize("width", [1, 3])
def test_places_of_another_width_are_all_unusable(width):
    assert EDMStream(metric="haversine").unusable(np.ones((2, width))).tolist() == [True, True]


def test_very_wide_points_get_fewer_cells_unless_max_cells_is_given(monkeypatch):
    monkeypatch.setattr(euclidean, "MOST_COORDINATES", 100 * 50)
    points = np.random.default_rng(0).normal(size=(1000, 50))
    assert 80 < sum(learned(points, radius=0.1).cell_counts) <= 100
    assert sum(learned(points, radius=0.1, max_cells=2000).cell_counts) == 1000


def test_standard_scale_gives_centres_in_the_users_units():
    units, offsets = np.array([1e6, 1e-3]), np.array([5e9, -2])
    model = learned(blobs(4000) * units + offsets, scale="standard")
    centers = sorted(((cluster.center - offsets) / units).round(-1).tolist() for cluster in model.clusters)
    assert centers == [[0, 0], [0, 30], [30, 0]]


@pytest.mark.parametrize("constant", [0, 0.1, 1e12])
def test_a_constant_column_is_harmless(constant):
    points = blobs(4000)
    wider = np.c_[points, np.full(4000, constant)]
    wider[::7, 2] = np.nextafter(constant, np.inf)  # constant but for rounding
    model, plain = learned(wider, scale="standard"), learned(points, scale="standard")
    assert model.predict_many(wider).tolist() == plain.predict_many(points).tolist()
    assert [cluster.center[2] for cluster in model.clusters] == pytest.approx([constant] * 3)


@pytest.mark.slow
@pytest.mark.parametrize("history", [12_000, 16_000, 24_000])
def test_the_loma_prieta_aftershocks_have_clusters_of_their_own_within_a_day(shared_data, history):
    """Whether those emerge, or grow from that of the summer's shocks, depends on the history."""
    rows = pd.read_csv(shared_data / "earthquakes_ncss_1987_1996.csv.gz", nrows=70_000)
    times, places = pd.to_datetime(rows["timestamp"]), rows[["latitude", "longitude"]]
    quake, day_after = times.searchsorted(pd.date_range("1989-10-18", periods=2, tz="UTC"))
    model, weights, epicentre = EDMStream(metric="haversine"), [], [37.04, -121.88]
    for part in (slice(quake - history, quake), slice(quake, day_after)):
        model.learn_many(places[part], times[part])
        near = [cluster for cluster in model.clusters if np.abs(cluster.center - epicentre).max() < 0.2]
        weights.append(sum(cluster.weight for cluster in near))
    aftershocks = places[part][(places[part] - epicentre).abs().max(axis=1) < 0.2]
    assert np.isin(model.predict_many(aftershocks), [cluster.id for cluster in near]).mean() > 0.75
    assert weights[1] - weights[0] > len(aftershocks) / 2
