import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score

from edm_core import EDMStream
from edm_core.stories import archive, counting
from tests.core.headlines import learned, stories

FILLER = [f"filler{word}" for word in range(60)]


def posts(name, count, seed=0):
    """They share only their story's name, and have twice as many words that all stories use."""
    chance = random.Random(seed)
    return [" ".join([name, f"{name}town", *chance.sample(FILLER, 4)]) for _ in range(count)]


def mixed(*lists):
    texts = [text for each in lists for text in each]
    random.Random(0).shuffle(texts)
    return texts


def background(count, seed=0):
    return mixed(*(posts(f"story{each}", count // 10, 10 * seed + each) for each in range(10)))


def changes(update):
    return [event.type for event in update.events if event.type != "adjust"]


def test_a_rare_name_counts_for_more_than_common_words():
    model = learned(background(2_000))
    assert len(model.clusters) == 10
    for each in range(10):
        assert model.predict_one(
            " ".join([f"story{each}", f"story{each}town", *FILLER[:5]])
        ) == model.predict_one(f"story{each}")
    assert model.predict_one(" ".join(["orchid", "peru", *FILLER[:3]])) == -1


def test_the_paper_keeps_plain_jaccard():
    model = learned(["@ann aa bb cc"] * 20, method="paper")
    assert model.learn_one("@ann aa dd ee", 20).distances[0] == pytest.approx(1 - 2 / 6)


def test_retweets_and_mentions_neither_break_nor_join_stories():
    chance, names = random.Random(0), ["quake", "flood", "strike"] * 400
    texts = [
        f"RT @{chance.choice(['cnn', 'bbc'])}: @reporter {posts(name, 1, row)[0]} via @wire http://t.co/{row}"
        for row, name in enumerate(names)
    ]
    model = learned([*background(600), *texts])
    assert adjusted_rand_score(names, model.predict_many(texts)) == 1
    assert not {"rt", "cnn", "bbc", "reporter", "wire"} & {
        word for each in model.clusters for word in each.keywords
    }


def test_a_new_story_has_its_own_answer_within_a_few_texts_and_one_alert():
    model = EDMStream(metric="jaccard")
    model.learn_many(background(3_000))
    texts, new_id = mixed(posts("quake", 100), background(900, 1)), model.next_id
    update = model.learn_many(texts)
    assert set(update.labels[["quake" in text for text in texts]][3:]) == {new_id}
    assert [(alert.type, alert.cluster.id) for alert in update.alerts] == [("new", new_id)]
    assert "quake" in update.alerts[0].message


def test_a_story_that_flares_up_is_a_surge():
    model = EDMStream(metric="jaccard")
    calm = mixed(background(6_000), posts("quake", 120))
    model.learn_many(calm, np.arange(len(calm)))
    burst = mixed(background(300, 1), posts("quake", 400, 1))
    update = model.learn_many(burst, len(calm) + np.linspace(0, 300, len(burst)))
    assert [(alert.type, alert.cluster.id) for alert in update.alerts] == [
        ("surge", model.predict_one("quake"))
    ]


@pytest.mark.parametrize("restored", [False, True])
def test_a_story_that_comes_back_has_its_origin_and_is_no_news(restored):
    model = EDMStream(metric="jaccard", half_life=300)
    model.learn_many(mixed(background(1_000), posts("quake", 100)))
    origin = model.predict_one("quake quaketown")
    assert "disappear" in changes(model.learn_many(background(6_000, 1)))
    model = EDMStream.from_bytes(model.to_bytes()) if restored else model
    update = model.learn_many(posts("quake", 30, 1))
    assert update.labels[-1] > origin and set(update.origins[3:]) == {origin}
    assert "new" not in [alert.type for alert in update.alerts]


def test_two_stories_that_come_to_share_their_words_merge():
    model = learned([*background(1_000), *["mh370 jet missing"] * 30, *["malaysia plane search"] * 30])
    before = sorted(model.predict_many(["mh370 jet", "malaysia plane"]).tolist())
    update = model.learn_many(["mh370 jet missing malaysia plane search"] * 100)
    assert [event.before for event in update.events if event.type == "merge"] == [before]


@pytest.mark.parametrize("seed", range(3))
def test_stories_that_chance_joined_at_the_start_come_apart(seed):
    texts, classes = stories(3_000, 50, seed)
    assert adjusted_rand_score(classes, learned(texts).predict_many(texts)) > 0.98


@pytest.mark.parametrize("seed", range(3))
def test_the_common_words_of_an_unknown_language_join_no_stories(seed):
    chance, weights = random.Random(seed), 1 / np.arange(1, 301)
    classes = chance.choices(range(12), k=2_000)
    words = [
        [f"t{each}w{word}" for word in chance.sample(range(8), 3)]
        + [f"common{word}" for word in chance.choices(range(300), weights, k=6)]
        for each in classes
    ]
    labels = EDMStream(metric="jaccard").learn_many(list(map(" ".join, words))).labels
    assert adjusted_rand_score(classes[500:], labels[500:]) > 0.9


@pytest.mark.parametrize("forms", [1, 3])
def test_near_copies_are_one_story_however_often_they_come(forms):
    starts = ["Tokyo quake toll", "Fed holds rates", "United wins final"][:forms]
    texts = [f"{starts[row % forms]} {FILLER[row // forms % 60]}x" for row in range(600)]
    assert len(learned(texts).clusters) == forms


def test_what_is_kept_of_stories_is_bounded(monkeypatch):
    monkeypatch.setattr(archive, "MOST_ENDED", 50)
    model = EDMStream(metric="jaccard", half_life=100)
    model.learn_many(
        [f"anchor steady word{row}" if row % 2 else f"one{row} off{row}" for row in range(12_000)]
    )
    assert len(model.clusters) == 1
    kept = model._stage.summary.archive
    assert kept.table.lookup.sizes.max() <= counting.MOST_ENTRIES
    assert np.count_nonzero(kept.stories.texts) <= 200


@settings(max_examples=15)
@given(st.integers(0, 99), st.lists(st.integers(1, 2_499), max_size=6))
def test_neither_batches_nor_restores_change_anything(seed, cuts):
    texts = stories(2_500, 20, seed, lifetime=700)[0]
    whole, parts, answers = (
        EDMStream(metric="jaccard", half_life=150),
        EDMStream(metric="jaccard", half_life=150),
        [],
    )
    expected = whole.learn_many(texts)
    for start, stop in zip([0, *sorted(cuts)], [*sorted(cuts), None], strict=True):
        update = parts.learn_many(texts[start:stop])
        answers += zip(update.labels.tolist(), update.origins.tolist(), strict=True)
        parts = EDMStream.from_bytes(parts.to_bytes())
    assert answers[500:] == list(zip(expected.labels.tolist(), expected.origins.tolist(), strict=True))[500:]
    assert hash(parts.to_bytes()) == hash(whole.to_bytes())


@pytest.mark.slow
def test_real_stories_on_arrival(shared_data):
    import pandas as pd

    table = pd.read_csv(shared_data / "stories" / "text_crisislex26.csv.gz", keep_default_na=False)
    origins = EDMStream(metric="jaccard").learn_many(list(table.text)).origins
    known = (table.label != "noise").to_numpy() & (table.index >= 500)
    assert (
        adjusted_rand_score(table.label[known], np.where(origins < 0, -1 - table.index, origins)[known]) > 0.7
    )
