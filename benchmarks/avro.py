"""Avro beside JSON, on the same records: the parser alone, and the whole job from Kafka to Kafka."""

import io
import json
import tempfile
from functools import partial
from pathlib import Path
from statistics import median
from uuid import uuid4

import fastavro
import numpy as np
import orjson

from benchmarks.live_runs import BACKLOG, fill, job_rates
from benchmarks.timing import microseconds, table
from benchmarks.workload import START, Workload
from edm_job.avro.decoder import Decoder
from edm_job.inputs.parsing.messages import MessageParser
from edm_job.settings import Settings
from tests.cluster.broker import Broker
from tests.cluster.registry import Apicurio
from tests.job.avro.harness import POINT, Schemas

_RUNS = 2
_TENANTS = 10
_PARSED = fastavro.parse_schema(POINT)


def _as_avro(header: bytes, message: bytes) -> bytes:
    written = io.BytesIO()
    fastavro.schemaless_writer(written, _PARSED, orjson.loads(message))
    return header + written.getvalue()


def _parser_row(name: str, plain: list[bytes]) -> list[str]:
    parser, decoder = MessageParser(Settings()), Decoder(Schemas([POINT]), Settings().limits.record_bytes)
    framed = list(map(partial(_as_avro, bytes(5)), plain))
    works = [
        lambda: parser.parse(plain),
        lambda: parser.parse(decoder.decode(framed)[0]),
        lambda: [fastavro.schemaless_reader(io.BytesIO(each[5:]), _PARSED, None) for each in framed],
    ]
    as_json, as_avro, library = microseconds(works, len(plain), rounds=15)
    return [name, f"{as_json:.2f}", f"{as_avro:.2f}", f"{as_json / as_avro:.2f}", f"{library:.2f}"]


def parser_table() -> str:
    vectors = np.random.default_rng(0).normal(size=(500, 384)).tolist()
    wide = [orjson.dumps({"tenant": "a", "timestamp": START, "id": 1, "features": each}) for each in vectors]
    rows = [
        _parser_row("10, of 4 decimal places", Workload(_TENANTS).take(10_000)),
        _parser_row("384, of 17 digits", wide),
    ]
    return table(
        ["features", "JSON, µs a record", "Avro", "speed against JSON", "fastavro's decoding alone, µs"], rows
    )


def _job_table(folder: Path, broker: Broker, registry: Apicurio) -> str:
    plain, topic = fill(folder, broker, _TENANTS), f"avro-{uuid4().hex[:8]}"
    header = registry.serializer(json.dumps(POINT), topic)(orjson.loads(Workload(1).take(1)[0]))[:5]
    broker.create_topics(topic)
    blocks = Workload(_TENANTS).blocks(BACKLOG)
    broker.produce(topic, ((0, _as_avro(header, each)) for block in blocks for each in block))
    kafka, framed = plain["kafka"] | {"topics": topic}, {"registry": {"url": registry.url}}
    cases = {
        "JSON in and out": plain,
        "Avro in": framed | {"kafka": kafka},
        "Avro in and out": framed | {"kafka": kafka | {"output_format": "avro"}},
    }
    runs = [[job_rates(each, broker).settled.per_second for each in cases.values()] for _ in range(_RUNS)]
    rates = [median(own) for own in zip(*runs, strict=True)]
    rows = [
        [name, f"{round(rate, -2):,.0f}", f"{rate / rates[0]:.2f}"]
        for name, rate in zip(cases, rates, strict=True)
    ]
    return table(["the whole job, 10 tenants", "records/s", "speed against JSON"], rows)


def measure() -> str:
    parsing = parser_table()
    with (
        tempfile.TemporaryDirectory() as name,
        Broker(Path(name) / "broker") as broker,
        Apicurio(Path(name)) as registry,
    ):
        return f"{parsing}\n\n{_job_table(Path(name), broker, registry)}"
