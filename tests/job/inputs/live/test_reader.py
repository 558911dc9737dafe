"""A backlog reaches its tenants in few, large chunks, and nothing else is kept waiting."""

import numpy as np
import orjson
import pytest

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


class Source:
    def __init__(self, *settings):
        self._reader = Reader(load_settings(pairs=["kafka.servers=a:1", "kafka.topics=t", *settings]))
        self._sent = 0

    def read(self, lag=10**6, size=SIZE, now=NOW, extra=(), **status):
        """The sizes of the chunks that a frame brings out, and whether it moves the watermark."""
        rows, self._sent = range(self._sent, self._sent + size), self._sent + size
        records = [{"tenant": f"t{row % TENANTS}", "timestamp": START + row, "features": [1]} for row in rows]
        frame = frame_of([*map(orjson.dumps, records), *extra], lag, **status)
        *found, (_, update) = self._reader.read(frame, now)
        sizes = [chunks.count_and_oldest(chunk)[0] for _, chunk in found]
        return sizes, orjson.loads(update)["watermark"] is not None


def test_a_backlog_is_gathered_until_each_tenant_has_enough():
    source = Source()
    assert [source.read() for _ in range(10)] == ([([], False)] * 4 + [([100] * TENANTS, True)]) * 2


@pytest.mark.parametrize(
    "last", [{"lag": SIZE - 1}, {"before_barrier": True}, {"in_transaction": ["t-0"]}, {"now": NOW + 5_000}]
)
def test_what_was_gathered_goes_when_there_is_no_sense_in_waiting(last):
    source = Source()
    assert [source.read(), source.read(**last)] == [([], False), ([40] * TENANTS, True)]


def test_an_empty_frame_ends_the_wait():
    source = Source()
    assert [source.read(), source.read(size=0)] == [([], False), ([20] * TENANTS, True)]


def test_no_tenant_gets_more_than_its_buffer_takes_well():
    source = Source("limits.buffered_points=160")
    assert [source.read(), source.read()] == [([], False), ([40] * TENANTS, True)]


def test_a_rejection_does_not_wait():
    assert Source().read(extra=[b"{"]) == ([1], False)
