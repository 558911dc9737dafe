"""The job's output against the published schemas."""

import io
import json
from datetime import datetime
from functools import cache

import fastavro
import jsonschema
import numpy as np
import orjson
import pytest

from edm_core import EDMStream, Feature
from edm_job.avro.encoder import Encoder
from edm_job.inputs.parsing.messages import MessageParser
from edm_job.launch.live_plan import live_plan
from edm_job.outputs.schemas import published
from edm_job.outputs.shorten import shorten
from edm_job.outputs.streams import STREAMS, Answers, Output
from edm_job.settings import Settings, load_settings
from tests import ROOT
from tests.core.monitor.sources import eventful
from tests.job.avro.harness import Schemas
from tests.job.tenant.harness import Harness
from tests.job.tenant.test_steering import control
from tests.streams import START, blobs

FOLDER = ROOT / "docs" / "schemas"
ROOM = 15_904
IDS = [
    "1.50",
    "1e400",
    "-3",
    '"x"',
    '"\\u0000é"',
    "null",
    str(2**63),
    "9" * 40,
    str(-(2**63) - 1),
    f'"{"y" * 20_000}"',
]


@cache
def lines():
    """Of every kind that the job writes."""
    harness = Harness("half_life=3s", "snapshot_cells=30", lateness=9000, faulty=("b",))
    harness.control(control(9000, tau=50, half_life="2s"), control(12_000, tau=5), control(9, peaks=0))
    harness.control(control(13_000) | {"step": "coarser"})
    harness.control(
        control(1, "none", reset=True, stop_words=["a"], beta=0.1) | {"id": 7}, control(9000, "b", tau=1)
    )
    harness.send([*blobs("a", 1500), *blobs("b", 1000), *blobs("a", 1, ((1, 2, 3),)), "{", "é" * 20_000])
    harness.send(record | {"features": [0] * 3000} for record in blobs("wide", 30))
    harness.send(f'{{"tenant":"ids","timestamp":{START},"id":{each},"features":[1]}}' for each in IDS)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(EDMStream, "reconfigure", lambda model, _: 1 / (model.cell_counts[0] * 0))
        harness.faulty = ("a", "b")
        harness.advance(START + 9500)
    harness.advance(START + 16_000).send(blobs("a", 2, start=START + 15_500)).advance(
        START + 200_000
    ).finish()
    texts = Harness("text=text").send(
        {"timestamp": START + row, "text": "red green blue" if row < 600 else "cat dog cow"}
        for row in range(700)
    )
    # A long name makes an alert too long for a message.
    pairs = f"features=x,y,{'z' * 20_000}", "categories=door", "kafka.servers=localhost:1", "kafka.topics=a"
    mixed = Harness(*pairs)
    mixed.plan = live_plan(load_settings(pairs=pairs))
    mixed.send(
        {"timestamp": START + row, "door": True, "x": x, "y": y, "z" * 20_000: z if row % 99 else None}
        for row, (x, y, z) in enumerate(eventful()[0][:3_000].tolist())
    )
    texts.finish(), mixed.finish()
    return {
        stream: [line for each in (harness, texts, mixed) for line in each.lines[stream]]
        for stream in STREAMS
    }


def closed(schema):
    """A published schema allows later fields. Today's output must have none that it does not name."""
    if isinstance(schema, list):
        return list(map(closed, schema))
    if not isinstance(schema, dict):
        return schema
    return {key: closed(value) for key, value in schema.items()} | (
        {"additionalProperties": False} if "title" in schema else {}
    )


def test_the_published_files_are_up_to_date():
    assert {path.name: path.read_text() for path in FOLDER.iterdir()} == dict(published())


@pytest.mark.slow
@pytest.mark.parametrize("stream", STREAMS)
def test_the_output_has_the_fields_of_its_json_schema_and_no_others(stream):
    schema = json.loads((FOLDER / f"{stream}.schema.json").read_text())
    jsonschema.Draft202012Validator.check_schema(schema)
    validator, seen = jsonschema.Draft202012Validator(closed(schema)), set()
    for line in lines()[stream] + [shorten(each, 1200) for each in lines()[stream] if len(each) > 1200]:
        validator.validate(record := json.loads(line))
        seen |= record.keys()
    assert seen == schema["properties"].keys()


def assert_holds(avro, plain):
    if isinstance(plain, dict):
        assert not any(value for key, value in avro.items() if key not in plain)
        for key in plain:
            assert_holds(avro[key], plain[key])
    elif isinstance(plain, list):
        for pair in zip(avro, plain, strict=True):
            assert_holds(*pair)
    elif isinstance(avro, datetime):
        assert round(avro.timestamp() * 1000) == plain
    else:
        assert avro == plain or avro == float(np.float32(plain))


@pytest.mark.slow
@pytest.mark.parametrize("stream", STREAMS)
def test_the_avro_output_holds_the_same_and_fits_a_message(stream):
    schema = fastavro.parse_schema(json.loads((FOLDER / f"{stream}.avsc").read_text()))
    encoder, shortened, ids = Encoder(Schemas(), stream, "topic"), 0, set()
    for line in lines()[stream]:
        plain = json.loads(line)
        (message,) = encoder.encode(plain["tenant"], [line], ROOM)
        assert message.startswith(bytes(5)) and len(message) <= ROOM
        body = io.BytesIO(message[5:])
        avro = fastavro.schemaless_reader(body, schema, None)
        assert not body.read()
        shortened += avro["truncated"]
        if avro["tenant"] == "ids" and stream == "assignments":
            ids.add(avro["id"])
        elif not avro["truncated"]:
            assert_holds(avro, plain)
    assert shortened
    if stream == "assignments":
        assert ids == {"1.50", "1e400", -3, "x", "\0é", None, *IDS[6:9], "y" * 200}


def without_origins(part):
    """A record or a schema as the releases before that field had it."""
    if isinstance(part, list):
        return [
            without_origins(each)
            for each in part
            if not (isinstance(each, dict) and "origin" in each.values())
        ]
    if isinstance(part, dict):
        return {key: without_origins(value) for key, value in part.items() if key != "origin"}
    return part


@pytest.mark.slow
@pytest.mark.parametrize("stream", ["assignments", "events", "snapshots"])
def test_records_with_and_without_origins_are_read_under_either_schema(stream):
    new = json.loads((FOLDER / f"{stream}.avsc").read_text())
    old = without_origins(new)
    plain = next(
        each for each in map(json.loads, lines()[stream]) if each.get("cluster") or each.get("clusters")
    )
    jsonschema.validate(without_origins(plain), json.loads((FOLDER / f"{stream}.schema.json").read_text()))

    (message,) = Encoder(Schemas(), stream, "topic").encode(plain["tenant"], [orjson.dumps(plain)], ROOM)
    by_old_reader = fastavro.schemaless_reader(io.BytesIO(message[5:]), new, old)
    assert_holds(by_old_reader, without_origins(plain))

    fastavro.schemaless_writer(body := io.BytesIO(), old, by_old_reader)
    by_new_reader = fastavro.schemaless_reader(io.BytesIO(body.getvalue()), old, new)
    assert by_new_reader.get("clusters", [by_new_reader])[0]["origin"] is None


def test_an_assignment_has_the_same_fields_in_avro():
    points = MessageParser(Settings()).parse([orjson.dumps(each) for each in blobs("a", 3)]).records[0].points
    output = Output("a")
    causes = {1: (Feature("x", 9.5, 0.0, 1.0), Feature('"]', "off", None, None, ("on",)))}
    numbers = np.array([300, -1, 2]), np.array([1, -1, 2]), np.ones(3), np.array([0.25, 7, np.nan])
    assert output.assign(points, Answers(*numbers, causes, {1: ["y"], 2: ["z"]}), [2]) == 1
    messages = Encoder(Schemas(), "assignments", "topic").encode("a", output.lines["assignments"], ROOM)
    schema = json.loads((FOLDER / "assignments.avsc").read_text())
    avro = [fastavro.schemaless_reader(io.BytesIO(each[5:]), schema, None) for each in messages]
    for records in (avro, list(map(json.loads, output.lines["assignments"]))):
        assert [(each["cluster"], each["origin"]) for each in records] == [(300, 1), (None, None), (2, 2)]
        assert [(each["score"], each.get("missing")) for each in records] == [
            (0.25, None),
            (7, ["y"]),
            (None, ["z"]),
        ]
        assert [(each["name"], each["value"]) for each in records[1]["causes"]] == [("x", 9.5), ('"]', "off")]
        assert records[2]["late"]
