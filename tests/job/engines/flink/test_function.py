"""The process function on a stand-in for Flink's state, which can be made to fail."""

import json
from types import SimpleNamespace

import pytest

from edm_core import EDMStream
from edm_job.engines.flink.function import ClusterTenants
from edm_job.inputs.parsing.messages import MessageParser
from edm_job.records import chunks
from edm_job.settings import load_settings
from edm_job.tenant import stored
from edm_job.tenant.plan import Plan
from tests.streams import START, blobs

SAVE_REQUEST = b""


class State(list):
    """One tenant's value or list. A list is read lazily, as Flink's is."""

    is_down = False

    def get(self):
        if self.is_down:
            raise ConnectionError("the state backend is down")
        yield from self

    def value(self):
        return next(self.get(), None)

    def update(self, value):
        self.clear()
        self.add_all(value if isinstance(value, list) else [value])

    def add_all(self, values):
        self[:] = [*self.get(), *values]


class Task:
    def __init__(self):
        self.states, self.timers, self.watermark = {}, set(), START - 1
        self.restart()

    def restart(self):
        def state(descriptor):
            return self.states.setdefault(descriptor.name, State())

        events = SimpleNamespace(block=lambda _, lines: [json.loads(line) for line in lines])
        self.function = ClusterTenants(Plan(load_settings()), {"events": events})
        self.function.open(
            SimpleNamespace(get_state=state, get_list_state=state, get_metrics_group=lambda: None)
        )

    def get_current_key(self):
        return "a"

    def timer_service(self):
        return SimpleNamespace(
            current_watermark=lambda: self.watermark,
            register_event_time_timer=self.timers.add,
            delete_event_time_timer=self.timers.discard,
        )

    def process(self, chunk):
        return [event for _, block in self.function.process_element(chunk, self) for event in block]

    def advance(self, watermark):
        self.watermark = watermark
        list(self.function.on_timer(self.timers.pop(), self))


def chunk_of(records):
    messages = [json.dumps(record).encode() for record in records]
    return next(chunks.pack(MessageParser(load_settings()).parse(messages)))[1]


@pytest.fixture
def task(monkeypatch):
    monkeypatch.setattr("edm_job.engines.flink.function.pipeline_writes", lambda _: None)
    task = Task()
    task.process(chunk_of(blobs("a", 1000)))
    task.advance(START + 9_000)
    return task


@pytest.mark.parametrize("name", ["tenant", "buffered"])
def test_an_error_of_flinks_state_fails_the_task(task, name):
    task.states[name].is_down = True
    with pytest.raises(ConnectionError):
        task.process(SAVE_REQUEST)
    task.states["tenant"][:] = [stored.encode(stored.Progress(), None, None)]
    task.restart()
    with pytest.raises(ConnectionError):
        task.process(chunk_of(blobs("a", 1, start=START + 10_000)))


def test_a_fault_in_saving_is_announced_before_the_checkpoint_and_moves_the_timer(task, monkeypatch):
    monkeypatch.setattr(EDMStream, "to_bytes", lambda _: 1 / 0)
    assert task.timers == {START + 9_010}
    events = task.process(SAVE_REQUEST)
    assert [(event["type"], event["before"]) for event in events] == [("disappear", [1]), ("disappear", [2])]
    saved = stored.read(task.states["tenant"].value(), task.states["buffered"])
    assert (saved.model, saved.progress.seq, saved.progress.next_id) == (None, events[-1]["seq"], 3)
    assert sum(chunks.count_and_oldest(chunk)[0] for chunk in saved.waiting) == 99
    assert task.timers == {START + 9_990 + 10_000}, "the end of the new warm-up"
