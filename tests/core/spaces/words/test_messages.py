import json
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score

from edm_core import EDMStream
from edm_core.spaces.words.messages import message_in
from tests.core.headlines import learned

MESSAGES = ["payment declined", "user registered", "upload finished", "cache entry expired"]
FORMS = {
    "json": lambda fields: json.dumps(fields),
    "json after a prefix": lambda fields: f"2026-03-01T10:00:00Z stdout F {json.dumps(fields)}",
    "json in json": lambda fields: json.dumps({"stream": "stdout", "log": json.dumps(fields)}),
    "long json": lambda fields: json.dumps({"headers": "x" * 2_000} | fields),
    "pairs": lambda fields: " ".join(f"{key}={json.dumps(value)}" for key, value in fields.items()),
}
TRACES = {
    "java": [
        "shop.StoreException: table is locked",
        "\tat shop.store.Table.lock(Table.java:88)",
        "Caused by: shop.WaitException: gave up waiting",
        "\tat shop.pool.Lease.take(Lease.java:19)",
        "\t... 4 more",
    ],
    "python": [
        "Traceback (most recent call last):",
        '  File "shop.py", line 8, in save',
        "    table.lock()",
        "requests.exceptions.ReadTimeout: table is locked",
    ],
    "node": ["TypeError: table is locked", "    at save (/app/shop.js:8:3)", "    at /app/main.js:1:1"],
}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('{"user": {"message": "inner one"}, "message": "outer one"}', "outer one"),
        ('{"event": "login", "msg": "user came"}', "user came"),
        ('{"what": "disk is full", "host": "a b"}', "disk is full"),
        ('{"msg": "caf\\u00e9 \\"open\\"", "cut": "sho', 'café "open"'),
        ("level=info msg=started port=80", "started"),
        ("event=login user=ann", "login"),
        ("event=0 flags=1", None),
        ("activity: eventTime=261843648, event=touch, flags=0x1, uid=1000", None),
        ("type=SYSCALL msg=audit(1364481363.1:1): arch=c000003e", None),
        ('10:00:00 INFO Payment failed for order 7 {"name": "John Smith", "message": "no"}', None),
        ('Mar  1 10:00:00 web shop[12]: {"msg": "cache expired"}', "cache expired"),
        ('{"action": "login", "name": "John Smith"}', None),
        (
            json.dumps({"log": json.dumps({"msg": "cut short", "items": ["ab"] * 20_000})})[:100_001],
            "cut short",
        ),
        ('{"a": 1, "b": "c"}', None),
        ("The minister said that msg=hello and x=1 were found written on the wall of the house", None),
        ('She said "no": "never again"', None),
    ],
    ids=lambda value: str(value)[:40],
)
def test_the_message_of_a_line(line, message):
    assert message_in(line) == message


@given(st.text(min_size=1).filter(lambda text: text.strip() and not set(text) & set("\0=:")))
def test_any_message_comes_out_of_its_json(message):
    assert message_in(json.dumps({"level": "info", "msg": message, "n": 1})) == message.strip()


@pytest.mark.parametrize("form", FORMS)
def test_structured_lines_are_grouped_by_their_message(form):
    chance = random.Random(0)
    messages = chance.choices(MESSAGES, k=700)
    lines = [
        FORMS[form](
            {"ts": row, "level": "info", "user_id": chance.randrange(99), "msg": message, "method": "GET"}
        )
        for row, message in enumerate(messages)
    ]
    model = learned(lines)
    assert adjusted_rand_score(messages, model.predict_many(lines)) == 1
    assert {frozenset(each.keywords) for each in model.clusters} == {
        frozenset(each.split()) for each in MESSAGES
    }


def log_with(trace, count=400):
    lines, owners = [], []
    for row, message in enumerate(random.Random(0).choices(MESSAGES, k=count)):
        own = [
            f"2026-03-01 10:{row // 60:02}:{row % 60:02} INFO {message}",
            *trace * (message == MESSAGES[0]),
        ]
        lines, owners = lines + own, owners + [message] * len(own)
    return lines, owners


@pytest.mark.parametrize("language", TRACES)
def test_a_trace_belongs_to_the_message_above_it_across_restores(language):
    lines, owners = log_with(TRACES[language])
    model = EDMStream(metric="jaccard")
    labels = model.learn_many(lines[:500]).warm_up[0].tolist()
    for line in lines[500:]:
        model = EDMStream.from_bytes(model.to_bytes())
        labels.append(model.learn_one(line).labels[0])
    assert adjusted_rand_score(owners, labels) == 1 and len(model.clusters) == len(MESSAGES)


@pytest.mark.parametrize("language", TRACES)
def test_a_trace_within_a_record_is_left_out(language):
    lines, owners = log_with([], 600)
    records = ["\n".join([line, *TRACES[language] * (row % 2)]) for row, line in enumerate(lines)]
    assert adjusted_rand_score(owners, learned(records).predict_many(records)) == 1


def test_an_error_is_its_own_message_where_lines_have_no_stamps():
    lines = ["ValueError: bad value given", "user registered", "upload has finished"] * 200
    assert len(learned(lines).clusters) == 3


@pytest.mark.parametrize("form", ['{{"msg": "{}"}}', 'level=error msg="{}"', "[error] {}"])
def test_a_trace_follows_a_message_of_any_form(form):
    model = learned([form.format(each) for each in MESSAGES] * 150)
    labels = model.learn_many([form.format(MESSAGES[0]), *TRACES["python"]]).labels
    assert set(labels) == {model.predict_one(form.format(MESSAGES[0]))} != {-1}


@pytest.mark.parametrize(
    "text", [" at least 5 dead as storm floods coast", "at Cardiff (Wales) storm floods", "RT storm"]
)
def test_prose_is_no_trace(text):
    model = learned(["storm floods coast", "fed holds interest rates"] * 20)
    assert (
        model.predict_many(["fed holds rates", text]).tolist()
        == model.predict_many(["fed rates", "storm"]).tolist()
    )


def test_long_prose_is_not_cut_down_to_the_data_after_it():
    text = "Storm floods the Welsh coast as rivers burst. " * 25 + '{"caption": "photo by staff"}'
    assert learned([text] * 20).clusters[0].example == text[:1_000]
