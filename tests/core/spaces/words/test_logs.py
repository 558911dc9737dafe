import csv
import gzip
import random

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from edm_core import EDMStream
from edm_core.spaces.words.logs import log_prefix
from edm_core.spaces.words.templates import template_of
from tests.core.headlines import stories

MESSAGES = [
    "Received block blk_{id} of size {n} from /{ip}",
    "Receiving block blk_{id} src: /{ip}:{n} dest: /{ip}:50010",
    "Invalid user {name} from {ip}",
    "Failed password for invalid user {name} from {ip} port {n} ssh2",
    "disk quota exceeded",
    "link is down",
    "request {id:x} to https://{name}.example.com/v1?q={name} took {n} ms",
]
PREFIXES = ["", "Mar 14 09:00:{n} gateway daemon[{n}]: ", "{n} {level} shop checkout production europe - "]


def messages(count, prefix="", forms=MESSAGES):
    chance = random.Random(1)
    kinds = [chance.randrange(len(forms)) for _ in range(count)]
    lines = [
        (prefix + forms[kind]).format(
            id=chance.getrandbits(60),
            n=chance.randrange(60),
            ip=f"10.0.{chance.randrange(9)}.7",
            name="".join(chance.choices("ghijklmnop", k=6)),
            level="WARN" if kind == 5 else "INFO",
        )
        for kind in kinds
    ]
    return lines, kinds


def learned(lines, **settings):
    model = EDMStream(metric="jaccard", **settings)
    model.learn_many(lines)
    model.settle()
    return model


@pytest.mark.parametrize(
    "line",
    [
        "sent 12 bytes to 10.0.0.1:80",
        "sent 1190 (1.16 KB) bytes to mail.example.com",
        "Sent 0x1f bytes to fe80::ab:cd.",
        "sent 3 4 bytes to /var/log/mail",
        r"sent deadbeef bytes to C:\Temp",
        "sent true bytes to ann@example",
    ],
)
def test_numbers_ids_and_addresses_are_no_words(line):
    assert template_of(line) == ("sent", "", "bytes", "to", "")


@pytest.mark.parametrize("prefix", PREFIXES)
def test_each_template_is_a_cluster(prefix):
    lines, kinds = messages(700, prefix)
    model = learned(lines)
    assert adjusted_rand_score(kinds, model.predict_many(lines)) == 1
    assert not {"gateway", "shop"} & {word for cluster in model.clusters for word in cluster.keywords}


def test_a_prefix_needs_no_variables():
    forms = ["disk quota exceeded", "link is down", "cache was flushed"]
    assert len(learned(messages(90, "shop checkout production europe: ", forms)[0]).clusters) == 3


def test_a_stream_that_starts_with_one_message_keeps_the_later_ones_apart():
    first, (lines, kinds) = messages(500, PREFIXES[1], MESSAGES[4:5])[0], messages(300, PREFIXES[1])
    assert adjusted_rand_score(kinds, learned(first + lines).predict_many(lines)) == 1


def test_one_template_with_a_name_in_it_is_one_cluster():
    assert len(learned(messages(100, forms=["{n} session opened for user {name}"])[0]).clusters) == 1


def test_a_new_template_is_an_outlier_once_and_then_emerges():
    model = learned(messages(600)[0])
    update = model.learn_many([f"kernel panic on core {n}" for n in range(5)])
    assert [event.type for event in update.events if event.type != "adjust"] == ["emerge"]
    assert (update.labels[0], update.labels[-1]) == (-1, model.next_id - 1)


def test_a_saved_model_reads_on_as_logs():
    lines = messages(900, PREFIXES[1])[0]
    model = learned(lines[:600])
    copy = EDMStream.from_bytes(model.to_bytes())
    assert copy.learn_many(lines[600:]).labels.tolist() == model.learn_many(lines[600:]).labels.tolist()
    assert (copy.to_bytes(), copy.clusters) == (model.to_bytes(), model.clusters)


def test_granularity_parts_messages_that_differ_in_a_word_and_a_radius_keeps_plain_words():
    lines = messages(100, forms=["{n} session opened for user root", "{n} session closed for user root"])[0]
    assert [len(learned(lines, granularity=each).clusters) for each in (1, 4)] == [1, 2]
    assert len(learned(messages(200, PREFIXES[2])[0], radius=0.8).clusters) < len(MESSAGES)


def test_repeated_headlines_and_shuffled_words_are_not_logs():
    chance, words = random.Random(1), ["storm", "flood", "coast", "rain", "wind"]
    assert log_prefix([" ".join([*chance.sample(words, 3), f"w{n}"]) for n in range(500)]) is None
    assert log_prefix([f"basket sku{n % 7} sku{n % 11}" for n in range(500)]) is None
    assert log_prefix(["Fed holds rates", "Rates on hold, says Fed", "Storm floods 3 towns"] * 100) is None


@pytest.mark.slow
def test_public_logs_are_grouped_by_template(shared_data):
    scores = []
    for path in sorted((shared_data / "logs").glob("*.csv.gz")):
        with gzip.open(path, "rt", newline="") as lines:
            texts, classes = zip(*list(csv.reader(lines))[1:], strict=True)
        labels = learned(texts).predict_many(texts)
        scores.append(adjusted_rand_score(classes, np.where(labels < 0, -1 - np.arange(len(texts)), labels)))
    assert len(scores) == 8
    assert min(scores) > 0.93


def test_threads_tails_and_visitors_part_no_template():
    forms = [
        f"{{n}} {thread} {form} env=prod app=shop"
        for form in MESSAGES
        for thread in ("INFO [main]", "WARN [IO worker 1]")
    ]
    lines, kinds = messages(700, forms=forms)
    assert adjusted_rand_score(np.array(kinds) // 2, learned(lines).predict_many(lines)) == 1
    routes = ["GET /health", "GET /v1/users/{n}?q={name}", "GET /v1/orders/{n}", "POST /v1/orders/{n}"]
    forms = [
        f'{{ip}} - {{name}} [31/Jan/2024:09:30:00 +0000] "{route} HTTP/1.1" 200 {{n}}' for route in routes
    ]
    lines, kinds = messages(200, forms=forms)
    assert adjusted_rand_score(kinds, learned(lines).predict_many(lines)) == 1


def prose(count):
    chance = random.Random(1)
    return [" ".join("".join(chance.choices("ghijklmnop", k=5)) for _ in range(6)) for _ in range(count)]


def test_spam_and_posts_that_are_passed_on_are_not_logs():
    assert log_prefix(prose(300) + [f"Win a free phone now! Code {n}" for n in range(200)]) is None
    assert log_prefix([f"RT @user{n}: {text}" for n, text in enumerate(prose(100) * 5)]) is None


def test_texts_that_fit_no_template_or_have_no_words_give_a_warning():
    assert "set radius 0.8" in learned(messages(500)[0] + prose(1000)).warnings[0]
    assert "no text has a word" in learned(["🙂"] * 100).warnings[0]


@pytest.mark.parametrize("form", ["2024-01-31 22:{n} {text}", "BREAKING NEWS: {text} - World Service"])
def test_what_all_headlines_start_or_end_with_is_left_out(form):
    texts = stories(600)[0]
    framed = [form.format(n=n % 60, text=text) for n, text in enumerate(texts)]
    model = EDMStream.from_bytes(learned(framed).to_bytes())
    assert model.predict_many(framed).tolist() == learned(texts).predict_many(texts).tolist()
