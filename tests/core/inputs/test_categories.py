import numpy as np
import pandas as pd
import pytest

from edm_core import EDMStream
from edm_core.coding import CATEGORY, MOST_VALUES, NUMBER, Coding, shortest_arc


def modes(count, values, spread=1.0):
    random = np.random.default_rng(0)
    loads = spread * random.normal(5, 1, (count, 2))
    return pd.DataFrame(
        {"load": loads[:, 0], "mode": random.choice(np.array(values, object), count), "speed": loads[:, 1]}
    )


def test_coding_by_hand():
    rows = np.array([[7, 0, 6], [8, 1, 12], [9, 2, 18.0]])
    coding = Coding((NUMBER, CATEGORY, 24.0), ((), ("a", "b", "c"), ())).fitted(rows[:2])
    points, _ = coding.encode(rows, None)
    radius = 24 / (2 * np.pi)
    assert np.allclose(points, [[7, 1, 0, 0, radius], [8, 0, 1, -radius, 0], [9, 2, 0, 0, -radius]])
    assert np.allclose(coding.decode(points), rows)
    assert shortest_arc(np.array([350.0, 5, 20]), 360) == (350, 20)


@pytest.mark.parametrize("spread", [0.001, 1, 1_000])
@pytest.mark.parametrize("values", [["heating", "cooling", "venting"], [True, False], [200, 404, 500]])
def test_a_category_alone_parts_the_clusters_whatever_the_numbers_units(values, spread):
    model = EDMStream(categories=["mode"])
    model.learn_many(modes(2_000, values, spread))
    texts = sorted(str(value).lower() for value in values)
    assert sorted(each.categories["mode"] for each in model.clusters) == texts
    for cluster in model.clusters:
        (mark,) = cluster.features
        assert sorted([mark.value, *mark.usual]) == texts and mark[:2] == ("mode", cluster.categories["mode"])
        assert np.allclose(cluster.center, 5 * spread, rtol=0.1) and list(cluster.ranges) == ["load", "speed"]
    assert model.cells.seeds.shape[1] == 2


def test_a_value_that_comes_late_is_unusual_and_then_new():
    frame = modes(6_000, ["on", "off"])
    frame.loc[3_000::3, "mode"] = "fault"
    frame.loc[1_000::50, "mode"] = None
    whole = (once := EDMStream(categories=["mode"])).learn_many(frame)
    assert whole.scores[3_003] > 3 and whole.causes[3_003][0][:2] == ("mode", "fault")
    (alert,) = whole.alerts
    assert alert.type == "new" and "mode is fault (otherwise o" in alert.message

    model, alerts = EDMStream(categories=["mode"]), []
    for start in range(0, 6_000, 170):
        alerts += model.learn_many(
            frame[start : start + 170].to_dict("split")["data"] if start else frame[:170]
        ).alerts
        model = EDMStream.from_bytes(model.to_bytes())
    assert alerts == whole.alerts and model.to_bytes() == once.to_bytes()


@pytest.mark.parametrize(("angles", "period"), [([0], 360), ({0: 24}, 24)])
def test_an_angle_wraps_round(angles, period):
    random = np.random.default_rng(0)
    turns = random.normal(np.arange(3_000) % 2 / 2, 0.03) % 1
    model = EDMStream(angles=angles)
    model.learn_many(np.c_[turns * period, random.normal(size=3_000)])
    north, south = sorted(model.clusters, key=lambda cluster: -abs(cluster.center[0] - period / 2))
    assert np.allclose(
        np.divide([north.ranges[0], south.ranges[0]], period), [[0.95, 0.05], [0.45, 0.55]], atol=0.04
    )
    assert model.predict_many([[-period / 100, 0], [period * 1.01, 0]]).tolist() == [north.id] * 2


def test_a_category_with_too_many_values_is_warned_of():
    model = EDMStream(categories=[2])
    model.learn_many([[row % 7, row % 5, f"user {row}"] for row in range(MOST_VALUES + 50)])
    assert "feature 2 (from 0) has 1,000 values" in model.warnings[0]


def test_bad_input_is_named_and_changes_nothing():
    with pytest.raises(ValueError, match="categories names 'mood', but the features are 'load', 'mode'"):
        EDMStream(categories=["mood"]).learn_many(modes(5, ["a"]))
    model = EDMStream(categories=["mode"])
    model.learn_many(modes(600, ["a"]))
    before = model.to_bytes()
    for points, cause in (
        ([[1, "b", "x"]], "rows of numbers"),
        ([[1, "b"]], "2 dimensions"),
        ([[1, "b", np.inf]], "finite"),
    ):
        with pytest.raises(ValueError, match=cause):
            model.learn_many(points)
    model.predict_one([1, "c", 1])
    assert model.to_bytes() == before
    for settings in ({"categories": "mode"}, {"angles": {"a": 0}}, {"angles": ["a"], "categories": ["a"]}):
        with pytest.raises(ValueError, match=f"^{next(iter(settings))}"):
            EDMStream(**settings)
