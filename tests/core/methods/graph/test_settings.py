"""What the settings do under the default method, and when it warns."""

import dataclasses
import itertools

import numpy as np
import pytest

from edm_core import EDMStream
from tests.core.scenes import TRIANGLE, blobs, ids, learn, types

pytestmark = pytest.mark.slow


@pytest.fixture
def random():
    return np.random.default_rng(0)


def nested(random, count):
    """Four sections of five stories each, in 40 dimensions."""
    stories = np.repeat(2 * random.normal(size=(4, 40)), 5, axis=0) + 0.6 * random.normal(size=(20, 40))
    return stories[random.integers(20, size=count)] + random.normal(size=(count, 40))


def test_granularity_chooses_the_level(random):
    points = nested(random, 6_000)
    counts = [len(learn(points, granularity=each)[0].clusters) for each in (0.03, 1, 3)]
    assert counts == sorted(counts) and counts[0] == 4 and 18 <= counts[-1] <= 24


@pytest.mark.parametrize("seed", range(3))
def test_a_higher_granularity_joins_no_overlapping_groups(seed):
    random = np.random.default_rng(seed)
    centres = 2 * random.normal(size=(30, 8))
    points = centres[random.integers(30, size=2_000)] + random.normal(size=(2_000, 8))
    counts = [len(learn(points, granularity=each)[0].clusters) for each in (0.3, 1, 2, 3, 5, 7, 10)]
    assert (counts >= np.maximum.accumulate(counts) - 1).all() and counts[0] < 30 < counts[-1]


def test_a_higher_granularity_lets_as_many_faint_stories_start(random):
    words = ["".join(letters) + "x" for letters in itertools.product("bcdfghklmnprstv", repeat=3)]
    texts = [
        " ".join(
            words[each] for each in [*(1000 + 30 * story + random.choice(30, 4)), *random.choice(1000, 4)]
        )
        for story in random.integers(40, size=3_000)
    ]
    counts = [len(learn(texts, metric="jaccard", granularity=each)[0].clusters) for each in (0.3, 1, 3, 10)]
    assert (counts >= 0.95 * np.maximum.accumulate(counts)).all() and counts[0] >= 40


def test_granularity_can_change_on_a_running_model(random):
    points = nested(random, 12_000)
    model, _ = learn(points[:6_000], granularity=0.03)
    sections = ids(model)
    model.reconfigure(dataclasses.replace(model.parameters, granularity=3))
    model.learn_many(points[6_000:])
    assert set(sections) <= set(ids(model)) and len(model.clusters) > 2 * len(sections)


def test_granularity_moves_the_tau_of_texts():
    texts = [f"storm flood w{row % 7}" for row in range(600)]
    coarse, usual, fine = (learn(texts, metric="jaccard", granularity=each)[0].tau for each in (0.3, 1, 3))
    assert coarse > usual > fine and usual == pytest.approx(learn(texts, metric="jaccard")[0].tau)


@pytest.mark.parametrize("other", [{"tau": 1}, {"peaks": 2}, {"method": "paper"}])
def test_granularity_is_refused_where_tau_cuts(other):
    with pytest.raises(ValueError, match="granularity cannot be combined with"):
        EDMStream(granularity=2, **other)


def test_a_given_radius_is_the_size_of_every_cell(random):
    model, events = learn(blobs(random, 8_000), radius=0.7)
    seeds = model.cells.seeds
    assert model.radius == 0.7 and types(events) == ["emerge"] * 3
    assert np.sort(np.linalg.norm(seeds[:, None] - seeds, axis=2), axis=1)[:, 1].min() > 0.699


def test_a_given_beta_keeps_light_cells_in_the_reservoir(random):
    points = blobs(random, 8_000, (*TRIANGLE * 33, (40, 40)))
    assert [len(learn(points, radius=2, beta=beta)[0].clusters) for beta in (0.001, 0.06)] == [4, 3]


@pytest.mark.parametrize("most", [16, 100])
def test_max_cells_makes_the_cells_coarser(random, most):
    model, _ = learn(blobs(random, 8_000), max_cells=most)
    assert sum(model.cell_counts) <= most and sorted(model.predict_many(TRIANGLE)) == ids(model)


def test_cells_do_not_follow_the_half_life(random):
    points = blobs(random, 40_000, 8 * random.normal(size=(5, 10)))
    short, long = (learn(points, half_life=each)[0] for each in (1_000, 600_000))
    assert sum(long.cell_counts) < 1.5 * sum(short.cell_counts) < 300


@pytest.mark.parametrize("dimensions", [2, 10])
def test_noise_is_no_cluster(random, dimensions):
    centres = np.pad(TRIANGLE, ((0, 0), (0, dimensions - 2)))
    assert types(learn(blobs(random, 30_000, centres, noise=0.05))[1]) == ["emerge"] * 3


def test_mostly_outliers_are_warned_of(random):
    (warning,) = learn(np.c_[np.arange(10_000), random.normal(size=10_000)], beta=1e-5)[0].warnings
    assert warning.startswith("most points are outliers") and "half_life" not in warning


def test_a_feature_that_only_grows_makes_no_events(random):
    model, events = learn(np.c_[np.arange(10_000), random.normal(size=10_000)])
    assert (len(events), len(model.clusters), model.warnings) == (1, 1, [])


def test_one_cluster_over_plain_groups_is_warned_of(random):
    model, _ = learn(blobs(random, 5_000, ((0, 0), (4.5, 0), (2, 4))), granularity=0.02)
    assert len(model.clusters) == 1
    assert model.warnings == ["one cluster covers groups that are plainly apart; raise granularity"]


def test_more_groups_than_the_sample_resolves_are_warned_of(random):
    model, _ = learn(blobs(random, 60_000, 30 * np.c_[np.divmod(np.arange(2_000), 50)]))
    assert len(model.clusters) < 1_000
    assert model.warnings == ["one cluster covers many small, tight groups; to part them, set radius and tau"]


def test_clusters_that_flap_are_warned_of(random):
    points = blobs(random, 40_000, [(x, 30 * pair) for pair in range(4) for x in (-1, 1)], deviation=0)
    points[:, 0] *= 4 + 4 * np.sin(np.arange(40_000) / 700)
    model, _ = learn(points + random.normal(size=points.shape), half_life=300)
    assert any(warning.startswith("clusters keep splitting and merging") for warning in model.warnings)
