"""With default settings, events tell of real changes only, and soon."""

from collections import Counter

import numpy as np
import pytest

from edm_core import EDMStream
from edm_job.tools.demo.sds import sds_story
from tests.core.scenes import TRIANGLE, blobs, ids, learn, seeds, since, types

pytestmark = pytest.mark.slow


@pytest.fixture(params=seeds(4))
def random(request):
    return np.random.default_rng(request.param)


def test_steady_blobs_in_noise_keep_their_ids(random):
    model, events = learn(blobs(random, 200_000, noise=0.05))
    assert types(events) == ["emerge"] * 3
    assert ids(model) == [1, 2, 3] and not since(5_000, events)


def test_the_warm_up_finds_no_chance_clusters():
    for seed in range(100):
        _, events = learn(blobs(np.random.default_rng(seed), 1_500, ((0, 0), (12, 0))))
        assert types(events) == ["emerge"] * 2, seed


@pytest.mark.parametrize("dimensions", [1, 2, 8, 40])
def test_one_blob_is_one_cluster(random, dimensions):
    model, events = learn(random.normal(size=(30_000, dimensions)))
    assert len(model.clusters) == 1 and not since(5_000, events)


@pytest.mark.parametrize("thickness", [0.0, 0.05, 0.3])
@pytest.mark.parametrize("shape", ["line", "ring"])
def test_a_dense_line_or_ring_is_one_cluster(random, shape, thickness):
    along = random.uniform(0, 2 * np.pi, 30_000)
    path = 3 * np.c_[along, along] if shape == "line" else 5 * np.c_[np.cos(along), np.sin(along)]
    model, events = learn(path + thickness * random.normal(size=path.shape))
    assert len(model.clusters) == 1 and not since(5_000, events)


@pytest.mark.parametrize("noise", [0, 0.05])
def test_an_added_blob_emerges_and_a_stopped_one_disappears(random, noise):
    phases = [TRIANGLE, (*TRIANGLE, (16, 10)), (*TRIANGLE[1:], (16, 10))]
    model, events = learn(np.concatenate([blobs(random, 15_000, centres, noise) for centres in phases]))
    assert types(events) == ["emerge"] * 4 + ["disappear"]
    added, stopped = events[3:]
    assert 0 < added.time - 15_000 <= 2 * model.half_life
    assert 0 < stopped.time - 30_000 <= (3 if noise else 2) * model.half_life  # noise prolongs it
    assert np.allclose(stopped.clusters[0].center, TRIANGLE[0], atol=1)
    assert ids(model) == sorted({1, 2, 3, 4} - set(stopped.before))


@pytest.mark.parametrize("journey", [2_000, 10_000])
def test_blobs_that_meet_merge_and_split_when_they_part(random, journey):
    met, leaving = 10_000 + journey, 20_000 + journey
    times = np.arange(leaving + journey + 10_000)
    points = random.normal(size=(len(times), 2))
    gaps = np.interp(times, [10_000, met, leaving, leaving + journey], [6, 0, 0, 6])
    points[:, 0] += gaps * random.choice([-1, 1], len(times))
    model, events = learn(points)
    assert types(events) == ["emerge", "emerge", "merge", "split"]
    assert 10_000 < events[2].time <= met + 2 * model.half_life
    assert leaving < events[3].time <= leaving + journey + 2 * model.half_life


@pytest.mark.parametrize("seed", range(8))
def test_the_story_of_sds(seed):
    _, events = learn(*sds_story(seed))
    assert types(events) == ["emerge", "emerge", "merge", "emerge", "disappear", "split"]
    merge, emerge, disappear, split = events[2:]
    assert (disappear.before, split.before) == (merge.after, emerge.after)


def test_silence_makes_touching_clusters_disappear_and_not_merge(random):
    model, _ = learn(blobs(random, 10_000, ((0, 0), (6, 0), (3, 5))))
    events = [event for event in model.advance(100_000) if event.type != "adjust"]
    assert types(events) == ["disappear"] * 3


def test_a_pause_of_the_whole_stream_changes_nothing(random):
    times = np.arange(20_000) + 2_500 * (np.arange(20_000) >= 10_000)
    assert types(learn(blobs(random, 20_000), times)[1]) == ["emerge"] * 3


def test_a_tick_gives_at_most_one_adjust_of_each_kind(random):
    events = EDMStream().learn_many(blobs(random, 50_000, noise=0.05), np.arange(50_000)).events
    adjusts = Counter((event.time, event.kind) for event in events if event.type == "adjust")
    assert set(adjusts.values()) == {1}
    assert len(adjusts) < 50_000 / 100
