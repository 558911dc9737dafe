"""Control records that ask for the next level of clusters."""

import json
import random

import pytest

from edm_job.records.control import read_control
from edm_job.tenant import steps
from tests.job.tenant.harness import Harness, assert_answered_once, run_at_once
from tests.job.tenant.test_steering import confirmations, control, counts
from tests.streams import START, assert_replayable, blobs, changes, eventful

APART = blobs("a", 5000, ((0, 0), (12, 0), (6, 10)))
# Two pairs that the default granularity just leaves whole. The sample is dormant at this time.
CLOSE = blobs("a", 32_000, [(x, *[0] * 7) for x in (0, 2.7, 30, 32.7)], seed=1)
WIDER = blobs("a", 4500, [(x, *[0] * 7) for x in (0, 2.8, 30, 32.8)], seed=7)
DORMANT = 110_000


def step(after, direction, tenant="a"):
    return {"tenant": tenant, "time": START + after, "id": f"{direction} {after}", "step": direction}


def run(points, *records, pairs=()):
    return Harness(*pairs, finite=True).control(*records).send(points).finish()


def details(output):
    return [each["detail"] for each in output["rejected"].get("a", [])]


def levels(output):
    return [(each["control"]["set"], len(each["clusters"])) for each in confirmations(output)]


def test_a_record_without_a_step_is_written_as_before():
    raw = b'{"tenant":"a","time":"1970-01-01T00:00:00.000Z","id":null,"set":{},"reset":true}'
    assert read_control(raw).to_json() == raw
    stepping = read_control(json.dumps(step(0, "finer")).encode())
    assert read_control(stepping.to_json()) == stepping and stepping.step == "finer"


def test_finer_and_then_coarser_come_back_and_each_level_shows_at_once_and_lasts():
    output = run(CLOSE, step(50_000, "finer"), step(170_000, "coarser"))
    finer, coarser = confirmations(output)
    (before,) = counts(output, 30_000, 49_999)
    assert (finer["control"]["id"], finer["control"]["step"]) == ("finer 50000", "finer")
    assert finer["steered"] == finer["control"]["set"] and finer["steered"]["granularity"] > 1
    between = counts(output, finer["time"] - START - 1, coarser["time"] - START - 1)
    assert before == 2 < min(between)
    assert counts(output, coarser["time"] - START - 1) == {before}
    assert_replayable(output)


def test_a_step_back_after_a_restart_passes_over_a_level_that_the_first_step_did():
    harness = Harness(finite=True).control(step(40_000, "finer"), step(41_000, "coarser")).send(WIDER)
    harness.advance(START + 40_500).restart()
    assert [count for _, count in levels(harness.finish())] == [4, 2]


def test_a_step_is_the_same_as_setting_what_it_found():
    output = run(CLOSE[:8000], step(50_000, "finer"))
    (confirmed,) = confirmations(output)
    expected = run(CLOSE[:8000], control(50_000, **confirmed["control"]["set"]) | {"id": "finer 50000"})
    del confirmed["control"]["step"]
    assert output == expected


@pytest.mark.parametrize(
    ("record", "detail"),
    [
        (step(30_000, "finer"), "no finer level"),
        (step(30_000, "coarser"), "these 3 clusters have empty gaps between them; set peaks"),
        (step(100, "finer"), "no clusters yet"),
        (step(30_000, "up"), "step must be"),
        (step(30_000, "finer") | {"step": ["finer"]}, "step must be"),
        (step(30_000, "finer") | {"reset": True}, "neither set nor reset"),
        (step(30_000, "finer") | {"set": {"peaks": 2}}, "neither set nor reset"),
    ],
)
def test_a_step_with_no_level_is_rejected_and_changes_nothing(record, detail):
    output = run(APART, record)
    assert [detail in each for each in details(output)] == [True]
    assert output | {"rejected": {}} == run_at_once(APART)


@pytest.mark.parametrize(
    "pairs", [("peaks=3",), ("peaks=3", "method=paper"), ("alpha=0.4",), ("method=paper",)]
)
def test_under_a_cut_that_adapts_a_step_is_one_cluster(pairs):
    ways = ["finer", "coarser", "coarser", "coarser", "coarser"]
    output = run(APART, *(step(20_000 + 5000 * place, way) for place, way in enumerate(ways)), pairs=pairs)
    assert levels(output) == [({"peaks": count}, count) for count in (4, 3, 2, 1)]
    assert details(output) == ["there is no coarser level than one cluster"]
    assert [event["type"] for event in changes(output, "a")][-4:] == ["split", "merge", "merge", "merge"]


def test_a_given_tau_moves_to_the_next_clear_gap():
    points = blobs("a", 6000, ((0, 0), (9, 0), (60, 0), (69, 0)))
    ways = ["finer", "finer", "coarser", "coarser"]
    output = run(points, *(step(20_000 + 10_000 * n, way) for n, way in enumerate(ways)), pairs=("tau=30",))
    assert [(list(given), count) for given, count in levels(output)] == [(["tau"], n) for n in (4, 2, 1)]
    assert counts(output, 19_999, 39_999) == {4} and "no link under tau stands out" in details(output)[0]


def test_a_dormant_model_gathers_points_first_and_says_so():
    output = run(CLOSE, step(DORMANT, "finer"), step(DORMANT + 10, "finer"))
    (told,) = [
        each for each in output["snapshots"]["a"] if each["time"] == START + DORMANT and each["warnings"]
    ]
    (confirmed,) = confirmations(output)
    assert "waits for 1,250 points" in told["warnings"][0] and "control" not in told
    assert (confirmed["points"] - told["points"], confirmed["control"]["late"]) == (1250, True)
    assert len(confirmed["clusters"]) > len(told["clusters"]) and not confirmed["warnings"]
    assert details(output) == ["an earlier step still waits for points"]


@pytest.mark.parametrize(
    ("later", "count", "detail"),
    [
        (control(DORMANT + 10, peaks=2), 14_000, "replaced the step"),
        (control(DORMANT + 10, reset=True), 14_000, "replaced the step"),
        (control(DORMANT + 10, sensitivity=2), 11_500, "the input ended"),
    ],
)
def test_a_step_that_waits_gets_an_answer_if_it_cannot_go_on(later, count, detail):
    output = run(CLOSE[:count], step(DORMANT, "finer"), later)
    assert [detail in each for each in details(output)] == [True]
    assert len(confirmations(output)) == 1 and not output["snapshots"]["a"][-1]["warnings"]


def test_a_step_that_waits_ends_with_its_model():
    later = [each | {"timestamp": each["timestamp"] + 60_000} for each in CLOSE[11_200:14_000]]
    output = run(CLOSE[:11_200] + later, step(DORMANT, "finer"), pairs=("expire_after=30s",))
    assert details(output) == ["the tenant's model ended before the points that the step waited for"]
    assert not confirmations(output)


def test_a_step_waits_only_so_often(monkeypatch):
    monkeypatch.setattr(steps, "MOST_WAITS", 0)
    assert "too few points at hand" in details(run(CLOSE[:12_000], step(DORMANT, "finer")))[0]


def _in_pieces(points, records, seed):
    """Out of order, in batches of any size, and with restarts."""
    chance, harness = random.Random(seed), Harness(finite=True)

    def time_of(record):
        return record.get("timestamp") or record["time"]

    left = sorted(points + records, key=lambda record: time_of(record) + chance.uniform(0, 3000))
    while left:
        cut = chance.randint(1, 900)
        batch, left = left[:cut], left[cut:]
        harness.send([each for each in batch if "features" in each])
        harness.control(*(each for each in batch if "features" not in each))
        if left:
            harness.advance(min(map(time_of, left)) - 1)
        if chance.random() < 0.5:
            harness.restart()
    return harness.finish()


def _without_positions(output):
    own = {
        name: sorted((each["raw"], each["detail"]) for each in own)
        for name, own in output["rejected"].items()
    }
    return output | {"rejected": own}


@pytest.mark.parametrize("seed", range(3))
def test_the_laws_hold_with_steps(seed):
    chance, others = random.Random(seed), eventful()
    # Points of another width are rejected, and so do not count towards those that a step waits for.
    wrong = blobs("a", 50, start=START + DORMANT + 5, step=200, first_id=10**6)
    points = CLOSE[:15_000] + wrong + others
    records = [step(DORMANT, "finer"), control(DORMANT + 3000, sensitivity=2), step(140_000, "coarser")]
    records += [control(9000, "changing", peaks=2)]
    records += [
        step(2500 * place, chance.choice(["finer", "coarser"]), chance.choice(["changing", "returns"]))
        for place in range(15)
    ]
    output = run(points, *records)
    assert [each["control"].get("step") for each in confirmations(output)] == [None, "finer", "coarser"]
    assert_replayable(output)
    rejected = [each for own in output["rejected"].values() for each in own]
    bad = [each for each in rejected if each["reason"] == "bad_control"]
    assert sum(len(confirmations(output, name)) for name in output["snapshots"]) + len(bad) == len(records)
    assert_answered_once(output | {"rejected": {"a": [each for each in rejected if each not in bad]}}, points)
    assert output["snapshots"]["ties"] == run_at_once(others)["snapshots"]["ties"]
    points_first = Harness(finite=True).send(points).control(*records).finish()
    for found in (points_first, _in_pieces(points, records, seed)):
        assert _without_positions(found) == _without_positions(output)
