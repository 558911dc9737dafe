import gc
import random
import tracemalloc
from functools import cache

import orjson
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edm_job.errors import UsageError
from edm_job.outputs.draft import prepare
from edm_job.settings import load_settings
from edm_job.settings.live import KafkaSettings
from edm_job.tools.follow import folder as folders
from edm_job.tools.follow.board import Board
from edm_job.tools.follow.folder import FolderSource
from edm_job.tools.follow.follower import following, sources_of
from edm_job.tools.follow.heartbeats import Heartbeats
from edm_job.tools.follow.librdkafka import client_config
from edm_job.tools.follow.source import FOLLOWED
from edm_job.tools.serve.answers import fate, present_clusters
from tests.cluster.processes import wait_for
from tests.job.tenant.harness import Harness
from tests.job.tools.serve.harness import Folder, event, line, snapshot
from tests.streams import START, eventful


@cache
def lines():
    harness = Harness("half_life=1s", "snapshot_every=3s")
    harness.send(each for each in eventful() if each["tenant"] == "changing").finish()
    return harness.lines


def board_of(*records, most_bytes=2**30):
    board = Board(most_bytes)
    for each in records:
        board.add("events" if b'"type"' in each else "snapshots", [each])
    return board


@settings(max_examples=60)
@given(seed=st.integers(0, 10**6), most_bytes=st.sampled_from([30_000, 2**30]))
def test_the_clusters_are_the_jobs_wherever_reading_starts_and_whatever_repeats(seed, most_bytes):
    chance, board, live = random.Random(seed), Board(most_bytes), [set()]
    for each in map(orjson.loads, lines()["events"]):
        live.append(live[-1] - {*each["before"]} | {*each["after"]})
    rows = {stream: chance.randrange(len(lines()[stream])) for stream in ("events", "snapshots")}
    while unread := [stream for stream, row in rows.items() if row < len(lines()[stream])]:
        stream = chance.choice(unread)
        board.add(stream, [lines()[stream][rows[stream]]])
        rows[stream] = max(0, rows[stream] + (1 if chance.random() < 0.95 else -3))
        answer = present_clusters(board.tenants["changing"])
        assert not answer["complete"] or {each["id"] for each in answer["clusters"]} == live[answer["seq"]]
    assert answer["complete"] and answer["seq"] == len(live) - 1


def test_a_job_that_starts_afresh_replaces_the_old_one():
    old = [snapshot("a", 50, [7, 8], time=900), event("a", 51, [], [9], time=950)]
    board = board_of(*old, event("a", 1, [], [1], time=5), snapshot("a", 1, [1], time=6))
    answer = present_clusters(board.tenants["a"])
    assert (answer["seq"], answer["time"], [each["id"] for each in answer["clusters"]]) == (1, START + 6, [1])


def test_a_cluster_is_followed_through_its_merges():
    steps = [([], [7]), ([7], [7, 8]), ([3, 7], [3]), ([3], [3, 9]), ([2, 3], [2]), ([8], [])]
    history = board_of(
        snapshot("a", 10, [2, 3]), *(event("a", seq, *step) for seq, step in enumerate(steps, 11))
    ).tenants["a"]
    found = {id_: (each["status"], each["now"]) for id_ in range(11) if (each := fate(history, id_))}
    ended = dict.fromkeys([1, 4, 5, 6], ("ended", None))
    assert found == ended | {
        2: ("live", 2),
        3: ("merged", 2),
        7: ("merged", 2),
        8: ("disappeared", None),
        9: ("live", 9),
    }
    assert [each["seq"] for each in fate(history, 7)["events"]] == [11, 12, 13, 15]


def test_a_gap_is_told_of_until_the_next_snapshot():
    board = board_of(snapshot("a", 10, [1, 2]), event("a", 12, [], [4]), b"{", b'{"type":1}')
    assert not board.tenants["a"].row()["complete"] and fate(board.tenants["a"], 3)["status"] == "unknown"
    assert board.unreadable == {"events": 1, "snapshots": 1}
    board.add("snapshots", [snapshot("a", 11, [1, 2, 3], time=1)])
    assert board.tenants["a"].is_complete and board.tenants["a"].live == {1, 2, 3, 4}
    board.add("snapshots", [snapshot("a", 20, [1], time=2)])
    assert fate(board.tenants["a"], 4)["status"] == "ended"


@pytest.mark.slow
@pytest.mark.parametrize("tenants", [3, 200, 10**9])
def test_an_endless_stream_stays_within_the_bound(tenants):
    board, bulk = Board(2 << 20), lines()["snapshots"][3].partition(b',"last"')[2]
    tracemalloc.start()
    try:
        for step in range(6000):
            name, seq = f"t{step % tenants}", step // tenants + 1
            board.add("events", [event(name, seq, [seq - 1], [seq])])
            board.add(
                "snapshots", [b'{"tenant":"%b","seq":%d,"time":%d,"last"%b' % (name.encode(), seq, seq, bulk)]
            )
        gc.collect()
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert held < 2 << 20 and board.size == sum(each.size for each in board.tenants.values())
    assert len(board.tenants) == tenants or board.forgotten
    assert board.tenants[name].frames[-1].cells


def test_a_folder_is_read_from_its_recent_snapshots_and_then_followed(tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "_MOST_NAMES", 3)
    folder = Folder(tmp_path)
    folder.commit("events", [event("long gone", 1, [], [1])], written=1)
    folder.commit("snapshots", [snapshot("long gone", 1, [1])])
    for step in range(40):
        rare = [snapshot("rare", 1, [1])] if step == 22 else []
        folder.commit("snapshots", [*rare, *(snapshot(f"t{name}", 1, [1], step) for name in range(200))])
    with following([FolderSource(tmp_path, FOLLOWED)]) as board:
        wait_for(lambda: not board.problems, "the recent files")
        assert len(board.tenants) == 201 and "rare" in board.tenants
        assert len(board.tenants["t0"].frames) == 18
        folder.commit("events", [event("t0", 2, [], [2])], begun=START + 99_000)
        wait_for(lambda: board.tenants["t0"].live == {1, 2}, "a new file")
        folder.commit("events", [event("t1", 2, [], [2])], begun=START + 98_000)
        wait_for(lambda: board.tenants["t1"].live == {1, 2}, "a file that was begun earlier")
        assert board.tenants["t0"].row()["events"] == {"emerge": 1}
    with following([FolderSource(tmp_path, FOLLOWED)], from_start=True) as board:
        wait_for(lambda: "long gone" in board.tenants, "the first file")
        prepare(tmp_path, overwrite=True)
        folder.commit("snapshots", [snapshot("of the next run", 1, [1])])
        wait_for(lambda: list(board.tenants) == ["of the next run"], "the earlier run to go", 30)


def assignment(tenant, time, score=0.5):
    return line({"tenant": tenant, "time": START + time, "id": time, "cluster": 1 + time % 3, "score": score})


@pytest.mark.slow
@pytest.mark.parametrize("tenants", [2, 300])
def test_endless_assignments_stay_within_the_bound(tenants):
    board = Board(2 << 20)
    tracemalloc.start()
    try:
        for step in range(600):
            name = f"t{step % tenants}"
            board.add("assignments", [assignment(name, 200 * step + row, row / 50) for row in range(200)])
        gc.collect()
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert held < 2 << 20 and board.size == sum(each.size for each in board.tenants.values())
    assert board.tenants[name].points.examples(1) and not board.tenants[name].is_complete


def test_an_alert_is_kept_once_and_makes_no_tenant_known():
    board, alert = Board(), {"tenant": "a", "time": 1, "type": "new"}
    board.add("alerts", [line(alert | {"id": id}) for id in ("a/1/1", "a/1/2")])
    version = board.version
    board.add("alerts", [line(alert | {"id": id}) for id in ("a/1/1", "a/1/3")])
    assert [each.id for each in board.alerts.since(version)] == ["a/1/3"]
    assert len(board.alerts.of("a")) == 3 and not board.tenants


def test_a_backlog_of_assignments_is_skipped_for_the_newest(tmp_path, monkeypatch):
    monkeypatch.setitem(folders._MOST_EARLIER_BYTES, "assignments", 100)
    folder, settings = Folder(tmp_path), load_settings(flags={"out": str(tmp_path)})
    for time in range(10):
        folder.commit("assignments", [assignment("a", time)] * 5)
    for from_start, count in ((False, 5), (True, 50)):
        with following(sources_of(settings), from_start, Heartbeats(settings)) as board:
            wait_for(lambda: "a" in board.tenants and board.newest.time == START + 9, "the newest")
            assert board.tenants["a"].assignments_read == count


def test_the_java_clients_login_is_translated(monkeypatch):
    monkeypatch.setenv("SECRET", 'a "b" c')
    java = {
        "security.protocol": "SASL_SSL",
        "sasl.mechanism": "PLAIN",
        "sasl.jaas.config": 'a.PlainLoginModule required username="me" password="${env:SECRET}";',
        "ssl.truststore.location": "trust.jks",
        "max.poll.records": "1",
    }
    with pytest.raises(UsageError, match=r"Java truststore.*kafka\.librdkafka"):
        client_config(KafkaSettings(servers="a:1", properties=java))
    config = client_config(
        KafkaSettings(servers="a:1", properties=java, librdkafka={"ssl.ca.location": "ca.pem"})
    )
    assert [config[key] for key in ("sasl.username", "sasl.password", "ssl.ca.location")] == [
        "me",
        'a "b" c',
        "ca.pem",
    ]
    assert "max.poll.records" not in config
    monkeypatch.setenv("LOGIN", 'a.PlainLoginModule required username="you" password="d";')
    whole = KafkaSettings(servers="a:1", properties={"sasl.jaas.config": "${env:LOGIN}"})
    assert client_config(whole)["sasl.password"] == "d"
