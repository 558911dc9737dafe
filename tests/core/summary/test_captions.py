import numpy as np
import pandas as pd
import pytest

from edm_core import EDMStream
from edm_core.summary.captions import LATEST, PER_CLUSTER

TOPICS = [["parcel", "courier", "late"], ["invoice", "refund", "card"], ["password", "login", "locked"]]


def tickets(count, topics=3, seed=0):
    random = np.random.default_rng(seed)
    classes = random.integers(topics, size=count)
    texts = [" ".join(["please", "help", *random.permutation(TOPICS[each])[:2]]) for each in classes]
    return np.eye(8)[classes] + random.normal(0, 0.03, (count, 8)), texts


def assert_named(model, topics=3):
    assert sorted(sorted(each.keywords[:3]) for each in model.clusters) == sorted(
        map(sorted, TOPICS[:topics])
    )
    for cluster in model.clusters:
        assert (
            set(cluster.example.split()[2:])
            <= set(TOPICS[np.argmax(cluster.center)])
            <= set(cluster.keywords)
        )


@pytest.mark.parametrize(
    "settings",
    [{"metric": "cosine"}, {}, {"method": "paper", "radius": 0.2, "tau": 0.6}, {"radius": 0.2}],
    ids=str,
)
def test_texts_name_the_clusters_and_change_no_answer(settings):
    vectors, texts = tickets(12_000)
    named, plain = EDMStream(**settings), EDMStream(**settings)
    assert named.learn_many(vectors, texts=texts).labels.tolist() == plain.learn_many(vectors).labels.tolist()
    assert_named(named)
    assert plain.clusters[0].keywords is None
    assert len(named.to_bytes()) - len(plain.to_bytes()) < 60 * (2_000 + LATEST + 3 * PER_CLUSTER)


def test_a_new_cluster_has_its_name_in_its_event_and_its_alert():
    model, (vectors, texts) = EDMStream(metric="cosine"), tickets(3_000, 2)
    model.learn_many(vectors, texts=texts)
    vectors, texts = tickets(600, seed=1)
    update = model.learn_many(vectors, texts=texts)
    (event,), (alert,) = [each for each in update.events if each.type == "emerge"], update.alerts
    assert event.clusters[0].keywords[0] in TOPICS[2] and "password" in alert.message


def test_batches_and_restores_change_no_name():
    vectors, texts = tickets(1_500)
    texts = [text if row % 3 and row > 100 else None for row, text in enumerate(texts)]
    whole, parts = EDMStream(metric="cosine"), EDMStream(metric="cosine")
    whole.learn_many(vectors, texts=pd.Series(texts, dtype="string"))
    for row, (vector, text) in enumerate(zip(vectors, texts, strict=True)):
        parts.learn_one(vector, text=text)
        parts = parts if row % 130 else EDMStream.from_bytes(parts.to_bytes())
    assert hash(parts.to_bytes()) == hash(whole.to_bytes())
    assert_named(parts)


@pytest.mark.parametrize(
    ("metric", "texts", "cause"),
    [
        ("cosine", "ab", "must be a list of texts, not str"),
        ("cosine", ["a"], "has 1 items, but there are 2 points"),
        ("cosine", ["a", 1], "item 1 is int"),
        ("jaccard", ["a", "b"], "the points are the texts"),
    ],
)
def test_bad_texts_are_refused_before_anything_changes(metric, texts, cause):
    model = EDMStream(metric=metric)
    before = model.to_bytes()
    with pytest.raises(ValueError, match=cause):
        model.learn_many(["a", "b"] if metric == "jaccard" else [[1, 0], [0, 1]], texts=texts)
    assert model.to_bytes() == before


def test_clusters_keep_their_names_after_the_texts_stop():
    model, (vectors, texts) = EDMStream(), tickets(15_000)
    model.learn_many(vectors, texts=texts[:600] + [None] * 14_400)
    assert_named(model)


def test_a_later_text_in_the_batch_changes_no_earlier_event():
    vectors = np.concatenate([tickets(1_000, 2)[0], tickets(1_000, seed=1)[0]])
    events = EDMStream().learn_many(vectors, texts=[None] * 1_999 + ["hello"]).events
    assert [event.clusters[0].keywords for event in events if event.type == "emerge"] == [None] * 3
