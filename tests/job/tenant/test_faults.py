"""Faults injected into one tenant's logic. Damaged state is in test_damage.py."""

import inspect
import json
import logging
import random
from functools import cache

import pytest

from edm_core import EDMStream
from edm_core.methods.graph import method as graph_method
from edm_core.review import Reviewer
from edm_job.errors import RunError
from edm_job.launch.finite_run import run_finite
from edm_job.outputs.streams import Output
from edm_job.records.points import Points
from edm_job.settings import load_settings
from edm_job.tenant import fault_log, ledger, tenant, warm_up
from edm_job.tenant.fault_log import FaultLog
from edm_job.tenant.guard import GuardedTenant
from edm_job.tools.evaluation.run import evaluate
from tests.job.tenant.harness import Harness, assert_answered_once, run_at_once
from tests.streams import START, assert_replayable, blobs, changes, read_output, write_jsonl

PAIRS = ("half_life=2s", "snapshot_every=5s")
# Tenant "a" has a pause, in which ticks come by time alone, and records of the wrong width throughout.
RECORDS = sorted(
    [
        *blobs("a", 1200, step=5),
        *blobs("a", 2000, start=START + 9_000, step=5, seed=1, first_id=1200),
        *blobs("a", 30, ((1, 2, 3),), step=500, first_id=5000),
        *blobs("other", 1000, step=16, seed=2),
    ],
    key=lambda record: record["timestamp"],
)
END = RECORDS[-1]["timestamp"]


@cache
def unharmed():
    return run_at_once(RECORDS, *PAIRS)


def serves(name):
    """Whether this call is made for a tenant."""
    frame = inspect.currentframe()
    while frame and not isinstance(frame.f_locals.get("self"), GuardedTenant):
        frame = frame.f_back
    return frame is not None and frame.f_locals["self"].name == name


def inject(monkeypatch, owner, name, when):
    """Make a function raise for tenant "a" whenever `when` holds for its arguments."""
    real = getattr(owner, name)

    def failing(*arguments, **keywords):
        if serves("a") and when(*arguments):
            raise ZeroDivisionError("injected")
        return real(*arguments, **keywords)

    monkeypatch.setattr(owner, name, failing)


def calls(first, last):
    numbers = iter(range(1, 10**9))
    return lambda *_: first <= next(numbers) <= last


def fail_review(monkeypatch, after):
    """The first model of "a" fails in its first review after this many milliseconds."""

    def is_due(_, summary, method):
        return summary.clock.start == START and summary.time >= START + after

    inject(monkeypatch, Reviewer, "review", is_due)


def run_in_pieces(size, seed=0, late=()):
    chance, harness = (
        random.Random(seed),
        Harness(*PAIRS, finite=not late, lateness=500, faulty=["a"]),
    )
    for start in range(0, len(RECORDS), size):
        piece = RECORDS[start : start + size]
        held_back = [each for each in RECORDS[max(start - size, 0) : start] if each in late]
        harness.send([each for each in piece if each not in late] + held_back)
        if rest := RECORDS[start + size :]:
            harness.advance(rest[0]["timestamp"] - 1)
        if chance.random() < 0.3:
            harness.restart()
    harness.finish()
    return harness


def assert_laws(output):
    assert_answered_once(output, RECORDS)
    assert_replayable(output)
    for stream in ("assignments", "events", "snapshots"):
        assert output[stream]["other"] == unharmed()[stream]["other"]


@pytest.mark.slow
@pytest.mark.parametrize("after", [0, 3_000, 6_100, 7_500, 9_001])
def test_a_failed_model_gives_the_same_output_in_any_batches(monkeypatch, after):
    unharmed()
    fail_review(monkeypatch, after)
    output = run_at_once(RECORDS, *PAIRS, faulty=["a"])
    assert_laws(output)
    (fault,) = [each for each in output["snapshots"]["a"] if "fault" in each]
    assert (fault["fault"], fault["clusters"]) == ("ZeroDivisionError: injected", [])
    assert len(output["snapshots"]["a"][-1]["clusters"]) == 2
    for size in (7, 333):
        harness = run_in_pieces(size)
        assert harness.output == output
        assert harness.faults == {"a": 1}


def test_what_came_before_a_fault_stands_and_the_lost_clusters_disappear(monkeypatch):
    before = unharmed()
    fail_review(monkeypatch, 3_000)
    output = run_at_once(RECORDS, *PAIRS, faulty=["a"])
    assert [(event["type"], event["before"] + event["after"]) for event in changes(output, "a")] == [
        *[("emerge", [1]), ("emerge", [2]), ("disappear", [1]), ("disappear", [2])],
        *[("emerge", [3]), ("emerge", [4])],
    ]
    ended = changes(output, "a")[2]
    assert ended["clusters"] == [{"id": 1, "origin": 1, "weight": 0, "cells": 0, "center": None}]
    earlier = [each for each in before["assignments"]["a"] if each["time"] < ended["time"]]
    assert len(earlier) >= 600 and output["assignments"]["a"][: len(earlier)] == earlier
    assert sum(each["reason"] == "fault" for each in output["rejected"]["a"]) <= 1


PLACES = [
    (EDMStream, "learn_many"),
    (EDMStream, "advance"),
    (EDMStream, "unusable"),
    (EDMStream, "to_bytes"),
    (EDMStream, "from_bytes"),
    (graph_method, "survey"),
    (ledger, "describe_model"),
    (Output, "assign"),
    (Output, "event"),
    (Output, "reject"),
    (Output, "snapshot"),
    (Points, "in_order"),
    (warm_up, "warm_up_end"),
    (tenant.Tenant, "choose_wake_time"),
]


@pytest.mark.slow
@pytest.mark.parametrize("call", [1, 2, 3])
@pytest.mark.parametrize(("owner", "name"), PLACES, ids=[name for _, name in PLACES])
def test_the_laws_hold_through_a_fault_anywhere(monkeypatch, owner, name, call):
    unharmed()
    inject(monkeypatch, owner, name, calls(call, call))
    late = [each for each in RECORDS[:-300:9] if each["tenant"] == "a"]
    harness = run_in_pieces(150, seed=call, late=late)
    assert harness.faults == {"a": 1}
    assert_answered_once(harness.output, RECORDS)
    assert_replayable(harness.output)
    assert harness.output["assignments"]["other"] == unharmed()["assignments"]["other"]
    assert harness.output["assignments"]["a"][-1]["time"] == END, "it has recovered"


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (EDMStream, "learn_many"),
        (EDMStream, "to_bytes"),
        (Output, "assign"),
        (Points, "in_order"),
        (warm_up, "warm_up_end"),
    ],
)
def test_a_fault_that_keeps_coming_back_stops_no_other_tenant(monkeypatch, owner, name):
    unharmed()
    inject(monkeypatch, owner, name, lambda *_: True)
    harness = run_in_pieces(150)
    assert harness.faults["a"] > 2
    assert_laws(harness.output)


def test_a_model_that_cannot_take_new_settings_is_kept_aside(monkeypatch):
    harness = Harness("radius=1", faulty=["a"]).send(blobs("a", 2000)).advance(START + 19_000)
    state = harness.states["a"]
    inject(monkeypatch, EDMStream, "reconfigure", lambda *_: True)
    harness.restart("radius=2")
    output = harness.finish()
    assert harness.damaged["a"][0] == state
    assert_answered_once(output, blobs("a", 2000))
    assert_replayable(output)
    assert output["snapshots"]["a"][-1]["radius"] == 2


def test_what_is_raised_with_no_records_and_no_state_is_not_a_tenants_fault(monkeypatch):
    inject(monkeypatch, tenant.Tenant, "choose_wake_time", lambda *_: True)
    with pytest.raises(ZeroDivisionError):
        Harness(faulty=["a"]).send(blobs("a", 5))


def test_the_inline_engine_gives_the_same_and_its_summary_and_log_name_the_fault(
    monkeypatch, tmp_path, caplog
):
    fail_review(monkeypatch, 7_500)
    monkeypatch.setattr(fault_log, "LOG", FaultLog())
    flags = {"input": str(write_jsonl(tmp_path / "in.jsonl", RECORDS)), "out": str(tmp_path / "out")}
    summary = run_finite(load_settings(flags=flags, pairs=[*PAIRS, "engine=inline"]))
    assert str(summary).endswith("\nfault: a: ZeroDivisionError: injected")
    assert "Fault in tenant 'a': ZeroDivisionError: injected (at test_faults.py:" in caplog.text
    found, expected = read_output(tmp_path / "out"), run_at_once(RECORDS, *PAIRS, faulty=["a"])
    for stream in ("assignments", "events", "snapshots"):
        assert found[stream] == expected[stream]


def test_evaluate_gives_no_scores_across_a_fault(monkeypatch, tmp_path):
    fail_review(monkeypatch, 3_000)
    path = write_jsonl(tmp_path / "in.jsonl", [each | {"class": "x"} for each in RECORDS])
    with pytest.raises(RunError, match="tenant 'a' had a fault"):
        evaluate(load_settings(flags={"input": str(path)}), "class", 1000, None)


def test_the_log_is_bounded_and_takes_no_forged_line(caplog):
    now = 0
    log, forged = FaultLog(lambda: now), "x\nERROR forged\r\x1b[2J\u2028%s"
    for number in range(1000):
        log.write(forged, ValueError(forged * 1000), "It warms up afresh")
        log.write(f"t{number}", ValueError(), "It warms up afresh")
    assert len(caplog.records) == 30
    assert all(line.isprintable() and len(line) < 1000 for line in caplog.messages)
    assert caplog.records[0].levelno == logging.ERROR and json.dumps("x\nERROR")[1:-1] in caplog.messages[0]
    now = 60
    log.write("t0", ValueError(), "It warms up afresh")
    assert caplog.messages[-1].endswith("1,942 earlier faults were not logged.")
