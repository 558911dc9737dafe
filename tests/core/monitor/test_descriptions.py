import copy
import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest

from edm_core import Alert, EDMStream, Feature
from tests.core.monitor.sources import groups, machine


def test_a_cluster_tells_its_size_its_age_and_what_sets_it_apart():
    random = np.random.default_rng(0)
    frame = pd.DataFrame(
        random.normal([20, 5_000, 1], [1, 100, 0.01], (3_000, 3)), columns=["heat", "rpm", "flow"]
    )
    frame.loc[1::3, "flow"] += 0.5
    model = EDMStream()
    model.learn_many(frame, 1_000.0 + np.arange(3_000))
    usual, odd = sorted(model.clusters, key=lambda cluster: cluster.center[2])
    assert (usual.first_seen, odd.first_seen) == (1_000, 1_001)
    assert 1_950 < usual.points <= 2_000 and 950 < odd.points <= 1_000
    ((name, value, low, high, _),) = odd.features
    assert name == "flow" and abs(value - 1.5) < 0.005 and 0.96 < low < 0.995 and 1.005 < high < 1.04
    assert list(odd.ranges) == ["heat", "rpm", "flow"] and np.allclose(
        odd.ranges["rpm"], [4_820, 5_180], atol=120
    )


def test_a_state_that_comes_back_keeps_its_count_and_its_first_time():
    model = EDMStream(half_life=100)
    model.learn_many(machine([0, 1, 1, 1, 1, 1, 0]))
    back = max(model.clusters, key=lambda cluster: cluster.weight)
    assert back.id != back.origin and back.first_seen < 50 and 1_100 < back.points <= 1_230


def test_clusters_that_end_together_are_all_described():
    model, random = EDMStream(), np.random.default_rng(0)
    model.learn_many(random.normal(100 * random.normal(size=(40, 6))[random.integers(40, size=8_000)]))
    ended = [event.clusters[0] for event in model.advance(1e9) if event.type == "disappear"]
    assert len(ended) == 40 and all(each.points > 100 and each.ranges for each in ended)


def test_an_embedding_has_no_ranges():
    for model in (EDMStream(), EDMStream(metric="cosine")):
        model.learn_many(groups(600, 384) + np.arange(384) % 7)
        assert model.clusters and all(each.ranges is None and each.points for each in model.clusters)


def test_a_message_has_the_digits_that_tell_a_value_from_its_range():
    features = (
        Feature("pressure", 101_391.27, 101_320.0, 101_330.5),
        Feature(2, "off", None, None, ("on", "idle")),
    )
    assert Alert("outliers", 9, 5, 1_200, [], features=features).message == (
        "1,200 unusual points have come, and form no cluster."
        " There, pressure is 101391 (usually 101320 to 101330); feature 2 is off (usually on or idle)."
    )


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, dataclasses.replace, lambda c: pickle.loads(pickle.dumps(c))]
)
def test_ranges_are_of_the_moment_at_which_a_cluster_was_described_however_late_they_are_read(clone):
    random, model = np.random.default_rng(0), EDMStream()
    model.learn_many(random.normal(size=(600, 3)))
    (read,), (unread,), (cloned,) = model.clusters, model.clusters, model.clusters
    ranges = dict(read.ranges)
    model.learn_many(random.normal(0.3, size=(3_000, 3)))
    assert model.clusters[0].ranges != ranges and list(ranges) == [0, 1, 2]
    assert dataclasses.asdict(unread)["ranges"] == clone(cloned).ranges == ranges
    assert not hasattr(unread, "range")


@pytest.mark.parametrize("seed", range(3))
def test_a_cluster_is_not_described_by_the_part_that_has_split_from_it(seed):
    random, model = np.random.default_rng(seed), EDMStream(peaks=1)
    points = random.normal(size=(6_400, 2)) + [12, 0] * random.integers(2, size=(6_400, 1))
    model.learn_many(points[:5_800])
    assert np.ptp(model.clusters[0].ranges[0]) > 12
    model.reconfigure(dataclasses.replace(model.parameters, peaks=2))
    model.learn_many(points[5_800:])
    assert [np.ptp(cluster.ranges[0]) < 6 for cluster in model.clusters] == [True, True]
