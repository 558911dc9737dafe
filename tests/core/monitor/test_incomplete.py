import numpy as np
import pandas as pd
import pytest

from edm_core import EDMStream
from tests.core.monitor.sources import groups, machine


def changes(update):
    return [event.type for event in update.events if event.type != "adjust"]


def test_a_sensor_that_dies_and_comes_back_changes_no_cluster():
    frame, model = pd.DataFrame(groups(12_000), columns=list("abcd")), EDMStream()
    frame.loc[2_000:8_999, "c"] = np.nan
    first = model.learn_many(frame[:2_000])
    assert first.missing is None and not model.warnings
    dead = model.learn_many(frame[2_000:9_000])
    assert (dead.missing == [False, False, True, False]).all() and "no value for 'c'" in model.warnings[0]
    back = model.learn_many(frame[9_000:])
    assert not model.warnings and frame.c.isna().sum() == 7_000
    for update in (dead, back):
        assert not changes(update) and not update.alerts and np.mean(update.scores > 2) < 0.02
        assert np.mean(update.labels == np.resize(first.labels[-2:], len(update.labels))) > 0.98


@pytest.mark.parametrize("seed", range(3))
def test_a_machine_keeps_its_states_without_a_sensor(seed):
    points = machine([0, 1, 2] * 5, seed=seed)
    points[3_900:7_000, 2] = np.nan
    update = EDMStream().learn_many(points)
    origins = update.origins.reshape(5, 3, 600)[:, :, 30:]
    assert np.mean(origins[2:] == origins[1, :, -1:]) > 0.98
    assert [each.time < 1_800 for each in update.alerts] == [True, True]


def test_gaps_in_the_warm_up_and_in_predictions():
    points, model = groups(1_000), EDMStream()
    points[np.arange(1_000), np.random.default_rng(0).integers(4, size=1_000)] = np.nan
    model.learn_many(points[:300])
    model = EDMStream.from_bytes(model.to_bytes())
    model.learn_many(points[300:])
    low, high = sorted(model.clusters, key=lambda cluster: cluster.center[0])
    assert np.allclose([low.center, high.center], [[0], [20]], atol=0.5)
    before = model.to_bytes()
    assert model.predict_many([[None, 20, 20, None], [0, 0, None, 0]]).tolist() == [high.id, low.id]
    assert model.to_bytes() == before


def test_a_dict_may_lack_a_key_but_not_have_another():
    model = EDMStream()
    model.learn_many(pd.DataFrame(groups(600), columns=list("abcd")))
    update = model.learn_one({"d": 20, "a": 20, "c": 20})
    assert update.missing.tolist() == [[False, True, False, False]]
    assert update.labels[0] == model.predict_one([20] * 4) != -1
    with pytest.raises(ValueError, match="unknown 'e'"):
        model.learn_one({"d": 20, "a": 20, "e": 20})


@pytest.mark.parametrize(
    ("settings", "point", "is_taken"),
    [
        ({}, [1, 1, None, None, None, None], True),
        ({}, [1, 1, None, None, None, None, None], False),
        ({}, [1, None], False),
        ({}, [1, 1, None, np.inf], False),
        ({"missing": "reject"}, [1, 1, 1, None], False),
        ({"metric": "cosine"}, [1, 1, 1, None], False),
    ],
)
def test_what_is_too_little(settings, point, is_taken):
    model = EDMStream(**settings)
    assert model.unusable([point]).tolist() == [not is_taken]
    if is_taken:
        assert model.learn_one(point).missing.any()
    else:
        with pytest.raises(ValueError, match="point 0 has a value that is not finite"):
            model.learn_one(point)
