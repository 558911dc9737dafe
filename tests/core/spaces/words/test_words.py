import pytest
from hypothesis import given
from hypothesis import strategies as st

from edm_core import EDMStream
from edm_core.spaces.words.jaccard import JaccardSpace
from edm_core.spaces.words.lexicon import MOST_WORDS, Lexicon, lexicon
from edm_core.spaces.words.stop_words import DEFAULT
from tests.core.headlines import learned


def words(text):
    spellings = lexicon(DEFAULT).spellings(text)
    return {spellings[key] for key in lexicon(DEFAULT).keys_of(text)}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("The Fed's rates: 'on hold' in 2014", "fed rates hold 2014"),
        ("Землетрясение в Крыму", "землетрясение крыму"),
        ("भारत में चुनाव", "भारत में चुनाव"),
        ("東京地震 M7", "東京 京地 地震 m7"),
        ("น้ำท่วม", "น้ํา าท่ ท่ว วม"),
        ("L’accord de Paris", "accord paris"),
        ("<i>Cosmos</i> &amp; caf&eacute; https://t.co/Ab12", "cosmos café"),
        ("price<cost and loss>gain", "price cost loss gain"),
        ("to be or not to be 🙂", ""),
    ],
)
def test_words(text, expected):
    assert words(text) == set(expected.split())


@pytest.mark.parametrize(
    "forms",
    [("Café", "cafe", "CAFE\u0301S"), ("Straße", "STRASSE"), ("ｉＰａｄ", "iPad's"), ("cities", "city")],
)
def test_forms_of_one_word_have_one_key(forms):
    keys = [lexicon(DEFAULT).keys_of(form) for form in forms]
    assert len(keys[0]) == 1
    assert all(each == keys[0] for each in keys)


many_words = st.lists(st.integers(10, 120).map(str), min_size=MOST_WORDS, max_size=200).map(" ".join)


@pytest.mark.slow
@given(st.lists(st.text(st.characters()) | st.text("ab 東'&;<>/") | many_words, max_size=8))
def test_any_texts_become_the_sets_that_the_lexicon_gives(texts):
    space = JaccardSpace(None)
    batch = space.check(texts)
    starts, keys = space.encode(batch)
    for row, text in enumerate(batch):
        assert keys[starts[row] : starts[row + 1]].tolist() == lexicon(DEFAULT).keys_of(text)


def test_the_cache_of_words_is_bounded():
    cache = Lexicon([])
    first = cache["w0"]
    for number in range(250_000):
        cache[f"w{number}"]
    assert len(cache) <= 100_000
    assert cache["w0"] == first


def test_stop_words_replace_the_built_in_ones():
    texts = ["Reuters Video: the Who", "REUTERS video: orchid"] * 10
    assert len(learned(texts).clusters) == 1
    clusters = learned(texts, stop_words=["Reuters", "video"]).clusters
    assert sorted(sorted(cluster.keywords) for cluster in clusters) == [["orchid"], ["the", "who"]]


@pytest.mark.parametrize(
    ("points", "cause"), [("one text", "list of texts"), (["a", None], "point 1 is None")]
)
def test_what_is_not_a_list_of_texts_is_refused(points, cause):
    with pytest.raises(ValueError, match=cause):
        EDMStream(metric="jaccard").learn_many(points, [0, 1])
