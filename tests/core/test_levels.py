import dataclasses

import numpy as np
import pytest

from edm_core import EDMStream
from edm_core.levels import Level, NoLevel, next_level, regroup
from edm_core.parameters import CUT_SETTINGS
from tests.core.methods.paper.test_peaks import topics
from tests.core.scenes import blobs


def step(model, is_finer, earlier=None):
    level = next_level(model, is_finer, earlier)
    assert isinstance(level, Level), level
    model.reconfigure(dataclasses.replace(model.parameters, **dict.fromkeys(CUT_SETTINGS) | dict([level])))
    regroup(model)
    return len(model.clusters)


def trained(points, **settings):
    model = EDMStream(**settings)
    model.learn_many(points)
    return model


@pytest.mark.parametrize("width", [2, 3, 8])
@pytest.mark.parametrize("seed", range(2))
def test_plain_blobs_have_no_other_level_and_the_search_changes_nothing(seed, width):
    points = np.random.default_rng(seed).normal(size=(4000, width))
    points[::2, 0] += 20
    model = trained(points)
    before = model.to_bytes()
    assert "no finer level" in next_level(model, True).reason
    assert "empty gaps" in next_level(model, False).reason
    assert model.to_bytes() == before


@pytest.mark.parametrize("radius", [None, 0.5])
def test_touching_blobs_are_joined_and_parted_again(radius):
    points = blobs(np.random.default_rng(0), 16_000, ((0, 0), (3.2, 0), (30, 0)))
    model = trained(points[:6000], radius=radius)
    assert (len(model.clusters), step(model, False)) == (3, 2)
    model.learn_many(points[6000:9000])
    assert (len(model.clusters), step(model, True, earlier=3)) == (2, 3)
    model.learn_many(points[9000:])
    assert len(model.clusters) == 3


def test_states_and_stories_name_a_granularity_to_try():
    random = np.random.default_rng(0)
    walk = (
        np.repeat([[0, 0], [50, 50]], 1000, axis=0) + np.cumsum(random.normal(size=(2000, 2)), axis=0) / 100
    )
    texts = topics(random, 999, [])
    for model, kind in ((trained(walk), "states"), (trained(texts, metric="jaccard"), "stories")):
        for is_finer, value in ((True, 2.2), (False, 0.47)):
            reason = next_level(model, is_finer).reason
            assert kind in reason and f"set granularity={value} " in reason


def test_templates_are_joined_at_once():
    lines = [
        f"2026-01-01 10:00:00 INFO link eth{row} of port {row} is {('up', 'down')[row % 2]}"
        for row in range(900)
    ]
    model = trained(lines, metric="jaccard", granularity=8)
    assert "only as more messages come" in next_level(model, True).reason
    assert (len(model.clusters), step(model, False)) == (2, 1)


def test_a_model_with_no_clusters_has_no_level():
    assert isinstance(next_level(EDMStream(), True), NoLevel)
    assert regroup(EDMStream()) == []
