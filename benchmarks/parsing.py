"""The parser of live sources on ten-dimensional JSON records, beside orjson alone."""

import json
import random
from functools import partial

import orjson

from benchmarks.timing import met_or_not, microseconds, table
from edm_job.inputs.parsing.messages import MessageParser
from edm_job.settings import Settings

RECORDS = 20_000
TARGET = 500_000  # records a second
STREAMS = [(10, 4, 0.0), (10_000, 4, 0.0), (10_000, 4, 0.01), (10_000, 17, 0.0), (10_000, 17, 0.01)]
BATCHES = (200, 20_000)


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


def _parse(parser: MessageParser, messages: list[bytes], batch: int) -> None:
    for start in range(0, len(messages), batch):
        parser.parse(messages[start : start + batch])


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
        works = [*(partial(_parse, parser, messages, batch) for batch in BATCHES), partial(_load, messages)]
        *costs, loading = microseconds(works, RECORDS, rounds=15)
        rates = [f"{round(1e6 / cost, -4):,.0f}" for cost in costs]
        met = met_or_not(1e6 / max(costs) >= TARGET)
        rows.append([f"{tenants:,}", places, f"{bad_share:.0%}", *rates, f"{costs[-1] / loading:.1f}", met])
    header = ["tenants", "decimal places", "bad records", "records a second, batches of 200", "of 20,000"]
    return table([*header, "time against `orjson.loads` alone", f"{TARGET:,} met"], rows)


if __name__ == "__main__":
    print(measure())
