import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from edm_core import EDMStream
from tests.core.monitor.sources import groups


@pytest.mark.parametrize("width", [2, 10, 100])
@pytest.mark.parametrize("tails", [1000, 2])
def test_scores_are_calibrated_whatever_the_widths_and_tails(width, tails):
    random = np.random.default_rng(width)
    kinds = random.integers(3, size=30_000)
    noise = random.standard_t(tails, (len(kinds), width)) * np.array([0.1, 1, 5])[kinds, None]
    update = EDMStream().learn_many(100 * random.normal(size=(3, width))[kinds] + noise)
    scores, kinds = update.scores[500:], kinds[500:]
    assert 0.005 < np.mean(scores > 2) < 0.02 and 0.0003 < np.mean(scores > 3) < 0.003
    assert all(0.003 < np.mean(scores[kinds == kind] > 2) < 0.03 for kind in range(3))
    assert not update.alerts


def test_a_score_has_no_ceiling_and_names_its_cause():
    points = pd.DataFrame(groups(5_000), columns=list("abcd"))
    points.loc[[4_000, 4_400, 4_800], "c"] = [-6, -60, -6_000]
    update = EDMStream().learn_many(points)
    assert 2 < update.scores[4_000] < update.scores[4_400] < update.scores[4_800]
    assert set(update.causes) - set(range(500)) == set(np.flatnonzero(update.scores >= 2))
    (cause,) = update.causes[4_400]
    assert (cause.name, cause.value) == ("c", -60) and -3 < cause.low < -0.5 and 0.5 < cause.high < 3


def test_a_small_knot_of_anomalies_does_not_hide_itself():
    points, knot = groups(12_000), np.arange(2_000, 12_000, 250)
    points[knot] = [10, -10, 10, -10] + 0.01 * np.random.default_rng(1).normal(size=(len(knot), 4))
    assert EDMStream().learn_many(points).scores[knot].min() > 2


def test_the_warm_ups_points_are_scored_once_it_ends():
    points, model = groups(500), EDMStream()
    points[100, 1] = 90
    assert np.isnan(model.learn_many(points[:300]).scores).all()
    update = model.learn_many(points[300:])
    assert update.warm_up_scores.argmax() == 100 and update.causes[100 - 300][0][:2] == (1, 90)


def test_a_text_with_unknown_words_scores_highest():
    random = np.random.default_rng(0)
    texts = [" ".join(f"t{row % 5}w{word}" for word in random.permutation(8)[:6]) for row in range(3_000)]
    texts[2_500] = "nothing like these has come before"
    scores = EDMStream(metric="jaccard").learn_many(texts).scores
    assert np.nanargmax(scores) == 2_500 and scores[2_500] > 3


def test_an_embedding_in_another_direction_scores_highest():
    random = np.random.default_rng(0)
    points = 3 * random.normal(size=(4, 96))[np.arange(3_000) % 4] + random.normal(size=(3_000, 96))
    points[2_500] = random.normal(size=96)
    update = EDMStream(metric="cosine").learn_many(points)
    assert np.nanargmax(update.scores) == 2_500 and not update.causes


@pytest.mark.slow
def test_public_anomalies(shared_data):
    tables = map(pd.read_csv, sorted((shared_data / "anomalies").glob("*.csv.gz")))
    areas = [
        roc_auc_score(table.label[500:], EDMStream().learn_many(table.drop(columns="label")).scores[500:])
        for table in tables
    ]
    assert np.mean(areas) > 0.87
