import json
import pickle
import random

import numpy as np
import pytest

from edm_job.inputs.parsing import documents, json_records, names, shapes
from edm_job.inputs.parsing.messages import MessageParser
from edm_job.settings import load_settings

TIME = 1_706_693_400_000


def parser(*pairs):
    return MessageParser(load_settings(pairs=pairs))


def results(parser, messages):
    """What became of each message."""
    batch = parser.parse(messages, range(len(messages)))
    found = [
        (each.position, (each.reason.value, each.detail, each.tenant, each.raw)) for each in batch.rejections
    ]
    for records in batch.records:
        points = records.points
        assert points.positions.tolist() == records.rows.tolist()
        assert points.raws == [messages[row] for row in records.rows]
        assert len(set(records.tenant_names)) == len(records.tenant_names) == len(set(records.tenant_codes))
        tenants = [records.tenant_names[code] for code in records.tenant_codes]
        values = np.where(points.values == points.values, points.values, None).tolist()  # NaN equals nothing
        fields = tenants, points.times.tolist(), points.ids, values, points.ranks.tolist()
        found += zip(records.rows.tolist(), zip(*fields, strict=True), strict=True)
    assert sorted(row for row, _ in found) == list(range(len(messages)))
    return [result for _, result in sorted(found)]


def message(**fields):
    return json.dumps({"tenant": "a", "timestamp": TIME, "id": 1, "features": [1, 2.5]} | fields).encode()


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (None, "empty"),
        (b" ", "empty"),
        (message()[:-1], "malformed"),
        (message() + message(), "malformed"),
        (message().replace(b"2.5", b"02.5"), "malformed"),
        (b"[1, 2]", "malformed"),
        (b'{"a":' * 5000, "malformed"),
        (message().replace(b'"a"', b'"\xff"'), "bad_encoding"),
        (message(note="x" * 2**20), "too_large"),
        (message(features=[0] * 16_385), "too_large"),
        (message(tenant=["a"]), "bad_tenant"),
        (message(tenant="\ud800"), "bad_tenant"),
        (message(tenant="a\0"), "bad_tenant"),
        (message(tenant="é" * 513), "bad_tenant"),
        (message(id={}), "bad_id"),
        (message(timestamp=None), "missing_time"),
        (message(timestamp="soon"), "bad_time"),
        (message(timestamp=True), "bad_time"),
        (message(features=[]), "missing_value"),
        (message(features=[1, None]), "missing_value"),
        (message(features=[1, "N/A"]), "missing_value"),
        (message(features=[1, float("nan")]), "bad_value"),
        (message(features=[1, [2]]), "bad_value"),
        (message(features=[1, True]), "bad_value"),
        (message().replace(b"2.5", b"1e999"), "bad_value"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_record_is_rejected_and_its_batch_goes_on(bad, reason):
    first, rejected, again, last = results(parser(), [message(), bad, bad, message()])
    assert first == last == ("a", TIME, b"1", [1, 2.5], 1)
    assert rejected[0] == again[0] == reason


@pytest.mark.parametrize(
    "literal", ['"007"', '"NA"', '"null"', "9223372036854775809", "1.50", '"東京🙂"', '"a\\"b"']
)
def test_tenants_and_ids_stay_as_written(literal):
    record = f'{{"tenant":{literal},"id":{literal},"timestamp":1,"x":1}}'.encode()
    name = json.loads(literal) if literal[0] == '"' else literal
    assert {(tenant, id_) for tenant, _, id_, *_ in results(parser(), [record] * 2)} == {
        (name, literal.encode())
    }


def test_records_with_no_tenant_are_the_default_tenants():
    tenants = [None, "b", "", "default", "c"]
    found = results(parser(), [message(tenant=tenant) for tenant in tenants])
    assert [each[0] for each in found] == ["default", "b", "default", "default", "c"]


def test_a_parser_can_be_sent_to_a_worker():
    used = parser()
    expected = results(used, [message()] * 2)
    assert results(pickle.loads(pickle.dumps(used)), [message()] * 2) == expected


@pytest.mark.parametrize("field", ["x", "timestamp"])
def test_a_megabyte_of_digits_that_is_no_number_does_not_stall_the_parser(field):
    """Backtracking over them would take hours."""
    (found,) = results(parser("features=x"), [message(**{"x": 1, field: "1" * 10**6 + "x"})])
    assert found[0] == {"x": "bad_value", "timestamp": "bad_time"}[field]
    assert results(parser(), [message(features=None, x=1, y="1" * 10**6 + "x")])[0][3] == [1]


def test_keys_are_not_searched_anew_for_each_feature(monkeypatch):
    folded, fold = [], names.fold
    for module in (names, documents):
        monkeypatch.setattr(module, "fold", lambda name: folded.append(name) or fold(name))
    keys = {f"K_{n}": n for n in range(500)}
    features = ",".join(f"{path}k{n}" for path in ("", "at.") for n in range(100))
    (found,) = results(parser(f"features={features}"), [message(**keys, At=keys)])
    assert found[3] == [*range(100)] * 2
    assert len(folded) < 3000


def fail_on(monkeypatch, is_at_fault):
    add = json_records.JsonParser.add

    def failing(self, assembly, messages):
        add(self, assembly, messages)
        if is_at_fault(messages):
            raise ZeroDivisionError("injected \ud800")

    monkeypatch.setattr(json_records.JsonParser, "add", failing)


@pytest.mark.parametrize("rows", [[0], [10], [3, 4, 9], range(11)])
def test_a_message_that_makes_the_parser_fail_is_rejected_and_logged(monkeypatch, caplog, rows):
    messages = [message(id=n, tenant="ab"[n % 2], features=[n] * (n % 3)) for n in range(11)]
    expected = results(parser(), messages)
    for row in rows:
        detail = r"the parser failed on it: ZeroDivisionError 'injected \ud800'"
        expected[row] = "malformed", detail, None, messages[row].decode()
    fail_on(monkeypatch, lambda some: any(messages[row] in some for row in rows))

    batch = parser().parse(messages, range(100, 111), lambda row: f"topic-{row}")
    places = [(each.source, each.position) for each in batch.rejections]
    assert places == [(f"topic-{row}", 100 + row) for row in sorted({*rows, 0, 3, 6, 9})]
    for row, line in zip(rows, caplog.records, strict=True):
        assert f"topic-{row} at position {100 + row}" in line.getMessage()
        assert line.exc_info[0] is ZeroDivisionError
    assert results(parser(), messages) == expected


def test_a_batch_that_fails_only_as_a_whole_loses_nothing(monkeypatch):
    messages = [message(id=n) for n in range(11)]
    expected = results(parser(), messages)
    fail_on(monkeypatch, lambda some: len(some) > 2)
    assert results(parser(), messages) == expected


def test_a_parser_that_fails_on_everything_blames_no_message(monkeypatch):
    fail_on(monkeypatch, lambda _: True)
    with pytest.raises(ZeroDivisionError):
        parser().parse([message()] * 5)


def random_messages(chance, count):
    scalars = [
        1,
        -0.0,
        2.5e-7,
        10**20,
        "3",
        " 4 ",
        "+5",
        "1e2",
        "007",
        "a",
        "",
        "é\n🙂",
        "1-2",
        "\\",
        None,
        True,
    ]
    splices = [
        b"",
        *(bytes([byte]) for byte in b'"\\{}[],:-+.e0 \t\n\0\x01\xff\xc3'),
        b"NaN",
        b"\\u00e9",
        b"\\ud83d",
    ]
    for _ in range(count):
        fields = {
            "tenant": chance.choice(["a", "b", *scalars]),
            "timestamp": chance.choice([TIME, TIME, TIME / 1000, str(TIME), "2024-01-31T09:30:00Z", 0.5]),
            "id": chance.choice(scalars),
            "features": [
                chance.choice([chance.random()] * 60 + scalars) for _ in range(chance.randint(1, 3))
            ],
            "x": chance.choice(scalars),
            "at": {"y": chance.choice([1.5, *scalars])},
            "note": chance.choice(scalars),
        }
        kept = [item for item in fields.items() if chance.random() < 0.85]
        if chance.random() < 0.2:
            chance.shuffle(kept)
        text = bytearray(json.dumps(dict(kept), ensure_ascii=chance.random() < 0.5).encode())
        for _ in range(chance.choice([0, 0, 1, 1, 2])):
            at = chance.randrange(len(text) + 1)
            text[at : at + chance.randrange(2)] = chance.choice(splices)
        yield bytes(text)


@pytest.mark.parametrize(
    "pairs", [(), ("features=x,at.y",), ("text=note",), ("tenant=none", "ignore=features")]
)
def test_a_result_depends_on_neither_the_batch_nor_the_fast_path(monkeypatch, pairs):
    messages = list(random_messages(random.Random(1), 3000))
    with monkeypatch.context() as patch:
        patch.setattr(shapes.Shapes, "places", lambda *_: None)
        one_by_one = results(parser(*pairs), messages)
    assert 200 < sum(len(each) == 5 for each in one_by_one) < 2700

    used = parser(*pairs)
    assert results(used, messages * 2) == one_by_one * 2
    assert [results(used, [each])[0] for each in messages[:300]] == one_by_one[:300]
    monkeypatch.setattr(json_records, "_PIECE_BYTES", 5000)
    monkeypatch.setattr(shapes, "_KEPT_BYTES", 50_000)
    assert results(parser(*pairs), messages) == one_by_one


def test_ordinary_records_are_read_once_a_shape(monkeypatch):
    monkeypatch.setattr(json_records, "load", None)
    messages = [message(tenant=f"é{n}", id=f"r{n}", features=[n, str(n / 7)]) for n in range(100)]
    assert results(parser(), messages)[7] == ("é7", TIME, b'"r7"', [7, 1], 2**63 - 1)
