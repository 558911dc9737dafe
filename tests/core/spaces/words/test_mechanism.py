import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edm_core import EDMStream, StateError
from edm_core.spaces.words.lexicon import lexicon
from edm_core.spaces.words.stop_words import DEFAULT
from edm_core.state import Reader, pack
from tests.core.headlines import learned, stories

pytestmark = pytest.mark.slow

SETTINGS = [
    {},
    {"half_life": 60},
    {"half_life": 200, "radius": 0.5, "max_cells": 64},
    {"half_life": 100, "radius": 0.6, "method": "paper", "density_filter": False},
    {"half_life": 100, "peaks": 5},
]


def jaccard(one, other):
    return 1 - len(one & other) / len(one | other)


def word_set(text):
    return set(lexicon(DEFAULT).keys_of(text))


@pytest.mark.parametrize("arguments", SETTINGS, ids=str)
def test_nearest_seeds_and_the_tree_equal_brute_force(arguments):
    texts, _ = stories(1500, lifetime=500)
    model, links = learned(texts[:600], **arguments), 0
    for row in range(600, len(texts)):
        model.advance(row)
        seeds = list(map(word_set, model._stage.space._texts))
        evicted = model._summary.counts.evicted
        distance = model.learn_one(texts[row], row).distances[0]
        if evicted == model._summary.counts.evicted:
            assert distance == pytest.approx(min(jaccard(word_set(texts[row]), seed) for seed in seeds))
        if row % 20:
            continue
        cells = model.cells
        seeds = [word_set(model._stage.space._texts[cell]) for cell in model._summary.active_cells()]
        order = np.argsort(-cells.weights, kind="stable").tolist()
        for rank, cell in enumerate(order):
            options = [(jaccard(seeds[cell], seeds[other]), other) for other in order[:rank]]
            delta, parent = min((each for each in options if each[0] < 1), default=(math.inf, -1))
            assert (cells.deltas[cell], cells.parents[cell]) == (pytest.approx(delta), parent)
            links += parent != -1
    assert links > 200


def run(arguments, cuts=(), restore=False):
    texts, _ = stories(2000, lifetime=500)
    texts[::97] = ["", "the 🙂", "東京 \ud800\0地震", "long " * 500] * 5 + [""]
    model, labels, events = EDMStream(metric="jaccard", **arguments), [], []
    for start, stop in zip([0, *cuts], [*cuts, len(texts)], strict=True):
        update = model.learn_many(texts[start:stop], np.arange(start, stop))
        labels += update.labels.tolist()
        events += update.events
        if restore:
            model.predict_many(texts[:5])
            model = EDMStream.from_bytes(model.to_bytes())
    assert events
    return labels, events, model.clusters, model.to_bytes()


@pytest.mark.parametrize("arguments", SETTINGS, ids=str)
@settings(max_examples=4)
@given(cuts=st.lists(st.integers(0, 2000), min_size=1, max_size=30).map(sorted), restore=st.booleans())
def test_batch_sizes_and_restores_change_nothing(arguments, cuts, restore):
    assert run(arguments, cuts, restore) == run(arguments)


def test_a_restore_after_every_few_texts_changes_nothing():
    assert run(SETTINGS[1], range(0, 2000, 3), restore=True) == run(SETTINGS[1])


def test_a_label_is_always_a_live_cluster():
    texts, _ = stories(1500, lifetime=200)
    model = learned(texts[:500], half_life=40)
    for row in range(500, len(texts)):
        model.learn_one(texts[row], row)
        live = {cluster.id for cluster in model.clusters}
        assert set(model.predict_many(texts[row - 300 : row : 15]).tolist()) <= live | {-1}


def test_damaged_seeds_are_refused_or_harmless():
    texts, _ = stories(800)
    data, random = learned(texts[:700], half_life=200).to_bytes(), np.random.default_rng(0)
    reader = Reader(data)
    sections = [bytes(reader.raw()) for _ in range(int.from_bytes(data[6:8], "little"))]
    of_seeds, outcomes = [index for index, section in enumerate(sections) if section][-8:], []
    for _ in range(400):
        index = random.choice(of_seeds)
        section = bytearray(sections[index])
        for place in random.integers(len(section), size=random.integers(1, 4)):
            section[place] = random.choice([0, 255, random.integers(256)])
        try:
            model = EDMStream.from_bytes(pack([*sections[:index], bytes(section), *sections[index + 1 :]]))
        except StateError:
            outcomes.append("refused")
        else:
            outcomes.append("used")
            model.learn_many(texts[700:], np.arange(700, 800))
            assert all(cluster.example is not None for cluster in model.clusters)
    assert min(outcomes.count("refused"), outcomes.count("used")) > 40


@pytest.mark.parametrize("arguments", [{"half_life": 300}, {"half_life": 1e9, "max_cells": 500}], ids=str)
def test_endless_new_words_take_bounded_room(arguments):
    model, stored, held = EDMStream(metric="jaccard", **arguments), [], []
    for start in range(0, 9_000, 100):
        rows = range(start, start + 100)
        # Most texts are alone; every fiftieth has a twin, and so makes a cluster.
        model.learn_many([f"a{row - (row % 50 == 1)} b{row - (row % 50 == 1)} c{row}" for row in rows], rows)
        if not model.warming_up:
            stored.append(len(model.to_bytes()))
            held.append(sum(array.nbytes for array in model._stage.space.seeds))
    assert max(stored[65:]) < 1.2 * max(stored[:65])
    assert max(held[40:]) < 1.2 * max(held[:40])


def test_a_warm_up_with_no_words_leaves_a_model_that_works():
    model = EDMStream.from_bytes(learned(["", "the"] * 300).to_bytes())
    assert (model.warming_up, model.cell_counts) == (False, (0, 0))
    labels = model.learn_many(["Tokyo quake"] * 2000, 600 + np.arange(2000)).labels
    assert labels[-1] == model.clusters[0].id
