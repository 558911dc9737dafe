"""A frame leaves the reader whole, so that a checkpoint finds no record there."""

import numpy as np
import orjson

from edm_job.inputs.live.frames import ENTRY
from edm_job.inputs.live.reader import Reader
from edm_job.records import chunks
from edm_job.settings import load_settings
from tests.streams import START

TENANTS, SIZE = 20, 400
NOW = START + 10**7


def frame_of(messages, lag=0, **status):
    entries = np.array([(row, 0, len(each)) for row, each in enumerate(messages)], ENTRY)
    header = orjson.dumps({"count": len(messages), "sources": ["t-0"], "lags": {"t-0": lag}, **status})
    return b"".join([len(header).to_bytes(4, "little"), header, entries.tobytes(), *messages])


def test_even_in_a_backlog_a_frame_gives_each_tenant_its_chunk_and_then_the_watermark():
    reader = Reader(load_settings(pairs=["kafka.servers=a:1", "kafka.topics=t"]))
    records = [
        {"tenant": f"t{row % TENANTS}", "timestamp": START + row, "features": [1]} for row in range(SIZE)
    ]
    *found, (_, update) = reader.read(frame_of([*map(orjson.dumps, records), b"{"], lag=10**6), NOW)
    assert {name: chunks.count_and_oldest(chunk) for name, chunk in found} == {
        f"t{number}": (SIZE // TENANTS, START + number) for number in range(TENANTS)
    } | {chunks.NO_TENANT: (1, 0)}
    assert orjson.loads(update)["watermark"] is not None
