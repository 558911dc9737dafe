"""The process function on a stand-in for Flink's state, which can be made to fail."""

import json
import struct
from collections import Counter
from types import SimpleNamespace

import pytest
from pyflink.datastream import TimeDomain

from edm_core import EDMStream
from edm_job.engines.flink.function import ClusterTenants
from edm_job.inputs.parsing.messages import MessageParser
from edm_job.launch.live_plan import live_plan
from edm_job.records import chunks
from edm_job.settings import load_settings
from edm_job.tenant import stored
from tests.streams import START, blobs

SAVE, RESTORED = 1, 2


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
        self.now, self.wall_timers, self.domain = 0, set(), TimeDomain.EVENT_TIME
        self.restart()

    def restart(self, *settings):
        def state(descriptor):
            return self.states.setdefault(descriptor.name, State())

        events = SimpleNamespace(block=lambda _, lines: [json.loads(line) for line in lines])
        plan = live_plan(load_settings(pairs=["watch=in", *settings]))
        self.function = ClusterTenants(plan, {"events": events, "rejected": events})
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
            current_processing_time=lambda: self.now,
            register_processing_time_timer=self.wall_timers.add,
        )

    def time_domain(self):
        return self.domain

    def wait(self, seconds):
        self.domain, end, lines = TimeDomain.PROCESSING_TIME, self.now + 1000 * seconds, []
        while self.wall_timers and min(self.wall_timers) <= end:
            self.now = self.wall_timers.pop()
            lines += [line for _, block in self.function.on_timer(self.now, self) for line in block]
        self.domain, self.now = TimeDomain.EVENT_TIME, end
        return [line["type"] for line in lines]

    def process(self, *chunks, flags=0, until=None, note=b""):
        visit = struct.pack("<qqBI", self.watermark, until or self.watermark, flags, len(note)) + note
        visit += b"".join(struct.pack("<I", len(chunk)) + chunk for chunk in chunks)
        return [line for _, block in self.function.process_element(visit, self) for line in block]

    def advance(self, watermark):
        self.watermark = watermark
        list(self.function.on_timer(self.timers.pop(), self))


def chunk_of(records):
    messages = [json.dumps(record).encode() for record in records]
    return next(chunks.pack(MessageParser(load_settings()).parse(messages)))[1]


@pytest.fixture(autouse=True)
def no_channel(monkeypatch):
    channel = SimpleNamespace(read_ahead=lambda *_, **__: None)
    monkeypatch.setattr("edm_job.engines.flink.function.StateChannel", lambda *_: channel)
    monkeypatch.setattr("edm_job.engines.flink.function.tune_worker", lambda: None)


@pytest.fixture
def task():
    task = Task()
    task.process(chunk_of(blobs("a", 1000)))
    task.advance(START + 9_000)
    return task


@pytest.mark.parametrize("name", ["tenant", "buffered"])
def test_an_error_of_flinks_state_fails_the_task(task, name):
    task.states[name].is_down = True
    with pytest.raises(ConnectionError):
        task.process(flags=SAVE)
    task.states["tenant"][:] = [stored.encode(b"{}", None, None)]
    task.restart()
    with pytest.raises(ConnectionError):
        task.process(chunk_of(blobs("a", 1, start=START + 10_000)))


def test_a_fault_in_saving_is_announced_before_the_checkpoint_and_moves_the_timer(task, monkeypatch):
    monkeypatch.setattr(EDMStream, "to_bytes", lambda _: 1 / 0)
    assert task.timers == {START + 9_010}
    events = task.process(flags=SAVE)
    assert [(event["type"], event["before"]) for event in events] == [("disappear", [1]), ("disappear", [2])]
    saved = stored.read(task.states["tenant"].value(), task.states["buffered"])
    ledger = saved.progress.ledger
    assert (saved.model, ledger.seq, ledger.next_id) == (None, events[-1]["seq"], 3)
    assert sum(chunks.count_and_oldest(chunk)[0] for chunk in saved.waiting) == 99
    assert task.timers == {START + 9_990 + 10_000}, "the end of the new warm-up"


def test_one_visit_delivers_and_learns_and_writes_nothing_before_the_checkpoint():
    task, records = Task(), blobs("a", 1000)
    events = task.process(chunk_of(records[500:]), chunk_of(records[:500]), until=START + 9_000)
    assert [event["type"] for event in events if event["type"] != "adjust"] == ["emerge"] * 2
    assert task.timers == {START + 9_010} and not task.states["tenant"]
    task.process(flags=SAVE)
    assert stored.read(task.states["tenant"].value(), task.states["buffered"]).progress.ledger.points == 901


def test_a_timer_after_the_request_to_save_and_a_tenant_beyond_the_cache_are_saved_at_once(task):
    """PyFlink puts a watermark off until its bundle ends, which may be after that request."""
    task.process(flags=SAVE)
    task.advance(START + 9_500)
    assert stored.read(task.states["tenant"].value(), []).progress.ledger.points == 951
    task.restart("limits.cache_bytes=1")
    task.process(chunk_of(blobs("a", 10, start=START + 10_000)), until=START + 11_000)
    assert stored.read(task.states["tenant"].value(), []).progress.ledger.points == 1010


def restore(task, entry):
    return task.process(entry, flags=RESTORED, note=b'{"features":null,"text":null}')


def test_restored_chunks_wait_again_and_a_damaged_one_is_rejected_point_by_point():
    task, entry = Task(), stored.encode_chunk(chunk_of(blobs("a", 3)))
    assert restore(task, entry) == []
    assert [line["reason"] for line in restore(task, entry[:-20] + b"?" + entry[-19:])] == ["fault"] * 3
    task.process(flags=SAVE)
    assert list(task.states["buffered"]) == [entry] and len(task.states["damaged"]) == 1


def test_restored_chunks_of_other_fields_are_not_learned_even_by_a_new_tenant():
    task, entry = Task(), stored.encode_chunk(chunk_of(blobs("a", 3)))
    task.restart("features=y,x")
    assert "features was None and is now y,x" in "".join(restore(task, entry))
    task.restart("features=y,x", "on_conflict=reset")
    assert [line["reason"] for line in restore(task, entry)] == ["reset"] * 3


def test_a_fault_while_a_restored_tenant_is_reset_stays_its_own(task, monkeypatch):
    task.process(flags=SAVE)
    task.restart("features=y,x", "on_conflict=reset")
    monkeypatch.setattr(EDMStream, "advance", lambda *_: 1 / 0)
    lines = restore(task, stored.encode_chunk(chunk_of(blobs("a", 3, start=START + 10_000))))
    assert Counter(line.get("reason") or line["type"] for line in lines) == {"reset": 102, "disappear": 2}


@pytest.mark.parametrize(("settings", "events"), [([], ["emerge"] * 2), (["live.run_on_after=never"], [])])
def test_a_warm_up_ends_once_a_folder_has_stood_still_for_half_a_minute(settings, events):
    task = Task()
    task.restart(*settings)
    task.process(chunk_of(blobs("a", 60)), flags=SAVE)
    for _ in range(3):
        task.watermark += 1_000
        assert task.wait(29) == []
    task.restart(*settings)
    assert (task.wait(45), task.wall_timers) == (events, set())
