"""`peaks=N` keeps N clusters, or warns."""

import dataclasses

import numpy as np
import pytest

from edm_core import EDMStream
from edm_core.methods.tau import LearnedAlpha
from tests.core.scenes import blobs

STEADY = ((0, 0), (12, 0), (6, 10))
METHODS = pytest.mark.parametrize("method", ["auto", "paper"])


def follow(model, points):
    """The numbers of clusters that it has had, and the events that have changed them."""
    counts, changes = set(), []
    for start in range(0, len(points), 250):
        events = model.learn_many(points[start : start + 250]).events
        changes += [event.type for event in events if event.type != "adjust"]
        counts.add(len(model.clusters))
    return counts, changes


def topics(random, count, common):
    words = [[f"{topic}word{letter}" for letter in "abcdefghijkl"] for topic in "xyz"]
    return [
        " ".join([*random.choice(words[each], 5, False), *common]) for each in random.integers(3, size=count)
    ]


@METHODS
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("peaks", [1, 2, 3, 5])
def test_a_steady_stream_keeps_the_number_and_its_clusters(method, peaks, seed):
    points, model = blobs(np.random.default_rng(seed), 20_000, STEADY), EDMStream(peaks=peaks, method=method)
    model.learn_many(points[:1000])
    counts, changes = follow(model, points[1000:])
    assert counts == {peaks} and len(changes) <= (2 if peaks > 3 else 0)  # an arbitrary cut may move once
    assert (model.alpha, model.warnings) == (None, [])


@METHODS
@pytest.mark.parametrize("common", [[], ["shared"]], ids=["no word in common", "one"])
@pytest.mark.parametrize("peaks", [1, 2, 3, 4])
def test_so_do_texts(method, common, peaks):
    texts = topics(np.random.default_rng(0), 5000, common)
    model = EDMStream(metric="jaccard", peaks=peaks, method=method)
    model.learn_many(texts[:1000])
    assert follow(model, texts[1000:]) == ({peaks}, [])


@METHODS
@pytest.mark.parametrize("width", [2, 30])
def test_a_new_source_takes_the_place_of_an_arbitrary_cut(method, width):
    random, centres = np.random.default_rng(0), np.pad([*STEADY, (6, -10)], ((0, 0), (0, width - 2)))
    model = EDMStream(peaks=4, method=method)
    for sources in (3, 4):
        model.learn_many(centres[random.integers(sources, size=5000)] + random.normal(size=(5000, width)))
    found = sorted(np.linalg.norm(centres - each.center, axis=1).argmin() for each in model.clusters)
    assert found == [0, 1, 2, 3]


@METHODS
@pytest.mark.parametrize("peaks", [2, 5])
def test_the_cut_is_the_same_in_any_batches_and_after_any_restore(method, peaks):
    random = np.random.default_rng(0)
    points, model = blobs(random, 6000, STEADY), EDMStream(peaks=peaks, method=method)
    whole = EDMStream(peaks=peaks, method=method)
    expected, events = whole.learn_many(points).events, []
    for part in np.split(points, np.sort(random.choice(6000, 20, replace=False))):
        events += model.learn_many(part).events
        model = EDMStream.from_bytes(model.to_bytes())
    assert (events, model.clusters) == (expected, whole.clusters)


@METHODS
def test_an_alpha_that_an_earlier_release_learned_is_dropped(method):
    points, model = blobs(np.random.default_rng(0), 4000, STEADY), EDMStream(peaks=5, method=method)
    model.learn_many(points[:2000])
    model._stage.method._learned = LearnedAlpha(alpha=0.4)
    model = EDMStream.from_bytes(model.to_bytes())
    assert (follow(model, points[2000:])[0], model.alpha) == ({5}, None)


def test_it_warns_whenever_there_is_another_number():
    points, model = blobs(np.random.default_rng(0), 4000, STEADY), EDMStream(peaks=1000)
    model.learn_many(points[:2000])
    assert f"make only {len(model.clusters)}; lower peaks" in model.warnings[0]
    model.reconfigure(dataclasses.replace(model.parameters, peaks=3))
    assert model.warnings[0].endswith("until more points come")
    model.learn_many(points[2000:])
    assert (len(model.clusters), model.warnings) == (3, [])
    model.advance(100_000)
    assert model.warnings == ["peaks asks for 3 clusters, but they fade while no points come"]


@pytest.mark.parametrize("seed", range(4))
def test_the_clusters_also_last_on_the_cells_that_the_default_method_leaves(seed):
    points, model = blobs(np.random.default_rng(seed), 25_000, STEADY), EDMStream()
    model.learn_many(points[:5000])
    model.reconfigure(dataclasses.replace(model.parameters, peaks=5))
    model.learn_many(points[5000:8000])
    counts, changes = follow(model, points[8000:])
    assert counts == {5} and len(changes) <= 4  # an arbitrary cut may move twice
