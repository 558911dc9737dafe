"""What docs/paper.md says of `method="paper"`."""

from collections import Counter

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from benchmarks.labelled import read_streams, score_edmstream
from benchmarks.sds import DYNAMIC, STATIC, STORY, clusters_by_second, events
from edm_core import EDMStream
from edm_core.methods.paper.dependency import root_delta
from tests.core.headlines import stories
from tests.core.scenes import blobs, learn


@pytest.mark.parametrize(("setting", "row"), [({"initial_tau": 5}, DYNAMIC), ({"tau": 5}, STATIC)])
def test_sds_has_the_papers_numbers_of_clusters(setting, row):
    assert Counter(clusters_by_second(seed, **setting) for seed in range(10))[row] >= 9


def test_sds_mostly_has_the_papers_events_and_no_other():
    assert Counter(tuple(kind for kind, _ in events(seed)) for seed in range(10))[STORY] >= 6


@pytest.mark.parametrize("count", [1, 2, 5])
@pytest.mark.parametrize("dimensions", [2, 10])
def test_with_no_pick_it_finds_each_blob_and_no_more(count, dimensions):
    random = np.random.default_rng(0)
    points = random.normal(size=(8_000, dimensions))
    points[:, 0] += 20 * random.integers(count, size=len(points))
    assert len(learn(points, method="paper")[0].clusters) == count


@pytest.mark.parametrize("seed", range(3))
def test_the_roots_delta_reaches_the_farthest_active_cell(seed):
    model, _ = learn(blobs(np.random.default_rng(seed), 3_000), method="paper")
    cells = model.cells
    farthest = cdist(cells.seeds[cells.parents < 0], cells.seeds).max()
    assert model._summary.space.to_user(root_delta(model._summary)) == pytest.approx(farthest, rel=1e-5)


def test_a_cell_is_active_from_its_second_point_in_a_light_stream():
    model = EDMStream(method="paper", radius=1, tau=5, half_life=346)
    model.learn_many([[0, 0]] * 10 + [[50, 0]] * 2 + [[90, 0]])
    model.settle()
    assert model.cell_counts == (2, 1)


def test_a_light_cells_point_is_an_outlier_but_is_predicted_by_the_cell_beside_it():
    model = EDMStream(method="paper", radius=1, tau=5, half_life=1_000)
    model.learn_many([[0, 0]] * 500)
    assert model.learn_one([1.5, 0]).labels == [-1]
    assert model.predict_many([[1.5, 0], [-1.9, 0], [2.1, 0]]).tolist() == [1, 1, -1]


def test_a_new_cluster_is_told_within_100_points():
    model = EDMStream(method="paper", radius=1, tau=5, half_life=100_000, beta=1e-6)
    model.learn_many([[0, 0]] * 5_000)
    (event,) = model.learn_many([[50, 0]] * 102).events
    assert event.type == "emerge"


def test_it_warns_when_the_radius_leaves_most_texts_outliers():
    texts = stories(3_000, lifetime=500)[0]
    narrow, wide = (learn(texts, metric="jaccard", method="paper", radius=each)[0] for each in (0.4, 0.8))
    assert np.mean(narrow.predict_many(texts) < 0) > 0.5
    assert "raise radius" in "".join(narrow.warnings) and not wide.warnings


@pytest.mark.parametrize("count", [2, 5])
def test_it_warns_when_every_blob_fits_in_one_cell(count):
    random = np.random.default_rng(0)
    points = random.normal(100 * random.integers(count, size=(3_000, 1)), 0.1, (3_000, 2))
    lumped, fine = (learn(points, method="paper", radius=each)[0] for each in (1, 0.1))
    assert len(lumped.clusters) < count and "lower radius" in "".join(lumped.warnings)
    assert len(fine.clusters) == count and not fine.warnings


@pytest.mark.slow
def test_its_score_on_public_data(shared_data):
    assert np.mean([score_edmstream(each, method="paper")[0] for each in read_streams(shared_data)]) > 0.5
