"""The parser of live sources on ten-dimensional JSON records, beside orjson alone."""

import json
import random
from functools import partial

import orjson

from benchmarks.timing import microseconds, table
from edm_job.inputs.parsing.messages import MessageParser
from edm_job.settings import Settings

RECORDS = 20_000
STREAMS = [(10, 4, 0.0), (10_000, 17, 0.01)]
BATCH = 200


def _messages(tenants: int, places: int, bad_share: float) -> list[bytes]:
    chance, messages = random.Random(1), []
    for number in range(RECORDS):
        features = [round(chance.gauss(0, 9), places) for _ in range(10)]
        record = {"tenant": f"t{chance.randrange(tenants)}", "timestamp": 1_767_225_600_000 + number}
        record |= {"id": number, "features": features}
        message = json.dumps(record)
        if chance.random() < bad_share:
            faults = [{"timestamp": "soon"}, {"features": ["N/A", *features[1:]]}, {"features": features[1:]}]
            message = chance.choice([message[:-9], *(json.dumps(record | fault) for fault in faults)])
        messages.append(message.encode())
    return messages


def _parse(parser: MessageParser, messages: list[bytes]) -> None:
    for start in range(0, len(messages), BATCH):
        parser.parse(messages[start : start + BATCH])


def _load(messages: list[bytes]) -> None:
    for message in messages:
        try:
            orjson.loads(message)
        except orjson.JSONDecodeError:
            continue


def measure() -> str:
    rows = []
    for tenants, places, bad_share in STREAMS:
        messages, parser = _messages(tenants, places, bad_share), MessageParser(Settings())
        works = [partial(_parse, parser, messages), partial(_load, messages)]
        cost, loading = microseconds(works, RECORDS, rounds=15)
        name = f"{tenants:,} tenants, {places} decimal places, {bad_share:.0%} bad"
        rows.append([name, f"{cost:.1f}", f"{cost / loading:.1f}"])
    return table([f"JSON in batches of {BATCH}", "µs a record", "× `orjson.loads`"], rows)
