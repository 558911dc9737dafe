"""Stored state that is damaged, of an earlier format, or of a later one."""

import base64
import copy
from functools import cache

import pytest

from edm_job.errors import RunError
from edm_job.tenant import envelope, stored
from edm_job.tenant.progress import to_json
from tests.fixtures import stored as fixtures
from tests.job.tenant.harness import Harness, assert_answered_once
from tests.streams import START, assert_replayable, blobs, changes, count

RECORDS = blobs("a", 3000)


@cache
def _stopped():
    """One chunk is stored. Its first 700 points have been answered, and 1,300 wait."""
    harness = Harness("half_life=5s", faulty=["a"]).send(RECORDS[:2000]).advance(START + 6_995)
    harness.restart()
    assert len(harness.buffers["a"]) == 1
    return harness


def stopped():
    return copy.deepcopy(_stopped())


def go_on(harness):
    return harness.send(RECORDS[2000:]).finish()


def flipped(data, *places):
    damaged = bytearray(data)
    for place in places:
        damaged[place] ^= 4
    return bytes(damaged)


@pytest.mark.parametrize("damage", [lambda state: flipped(state, 2000), lambda state: state[:-1000]])
def test_a_damaged_model_is_kept_aside_and_its_tenant_warms_up_afresh(damage):
    harness = stopped()
    harness.states["a"] = damaged = damage(harness.states["a"])
    output = go_on(harness)
    assert (harness.damaged, harness.faults) == ({"a": [damaged]}, {"a": 1})
    assert [event["before"] + event["after"] for event in changes(output, "a")] == [
        [1],
        [2],
        [1],
        [2],
        [3],
        [4],
    ]
    assert count(output, "assignments") == len(RECORDS)
    assert_answered_once(output, RECORDS)
    assert_replayable(output)


@pytest.mark.parametrize("place", [0, 3, 7, 12, 32, -32, -9, -1])
def test_one_damaged_copy_of_the_counters_loses_nothing(place):
    harness = stopped()
    harness.states["a"] = damaged = flipped(harness.states["a"], place)
    assert go_on(harness) == go_on(stopped())
    assert (harness.damaged, harness.faults) == ({"a": [damaged]}, {"a": 1})


@pytest.mark.parametrize("damage", [lambda state: flipped(state, 32, -32), lambda state: b""])
def test_a_tenant_with_no_counters_is_halted_and_its_state_left_in_place(damage):
    harness = stopped()
    before, waiting = harness.output, harness.buffers["a"]
    harness.states["a"] = damaged = damage(harness.states["a"])
    harness.send(RECORDS[2000:2500]).restart()
    output = harness.send(RECORDS[2500:] + blobs("b", 600)).finish()
    assert (harness.states["a"], harness.buffers["a"], harness.damaged["a"]) == (damaged, [], waiting)
    for stream in ("assignments", "events", "snapshots"):
        assert output[stream]["a"] == before[stream]["a"]
    # Nothing says any more which points of the stored chunk were answered.
    assert [each["reason"] for each in output["rejected"]["a"]] == ["fault"] * 3000
    assert len(output["assignments"]["b"]) == 600


@pytest.mark.parametrize("damage", [lambda entry: flipped(entry, -500), lambda entry: entry[:-500]])
def test_the_unanswered_points_of_a_damaged_chunk_are_rejected_and_the_model_goes_on(damage):
    harness = stopped()
    harness.buffers["a"] = damaged = [damage(harness.buffers["a"][0])]
    harness.advance(START + 7_000).restart()
    output = go_on(harness)
    assert (harness.damaged, harness.faults) == ({"a": damaged}, {"a": 1})
    assert [(each["reason"], each["raw"]) for each in output["rejected"]["a"]] == [("fault", "")] * 1300
    assert [each["id"] for each in output["assignments"]["a"]] == [*range(700), *range(2000, 3000)]
    assert not any("fault" in each for each in output["snapshots"]["a"])
    assert_replayable(output)


def test_an_impossible_schedule_under_good_checksums_is_damage():
    harness = stopped()
    saved = stored.read(harness.states["a"], [])
    saved.progress.schedule.next_snapshot = START - 60_000
    harness.states["a"] = stored.encode(to_json(saved.progress), saved.answered, saved.model)
    assert_answered_once(go_on(harness), RECORDS)
    assert harness.faults == {"a": 1}


def test_a_chunk_damaged_at_both_ends_still_leaves_a_rejection():
    harness = stopped()
    harness.buffers["a"] = [flipped(harness.buffers["a"][0], 50, -50)]
    (rejection,) = go_on(harness)["rejected"]["a"]
    assert "one rejection stands for all its points" in rejection["detail"]


@pytest.mark.parametrize("part", ["value", "chunk", "model"])
def test_state_of_a_later_release_is_refused(monkeypatch, part):
    harness = stopped()
    saved = stored.read(harness.states["a"], harness.buffers["a"])
    with monkeypatch.context() as later:
        later.setattr(*((stored, "MODEL_FORMAT") if part == "model" else (envelope, "FORMAT")), 99)
        if part == "chunk":
            harness.buffers["a"] = [stored.encode_chunk(chunk) for chunk in saved.waiting]
        else:
            harness.states["a"] = stored.encode(to_json(saved.progress), saved.answered, saved.model)
    with pytest.raises(RunError, match="format 99, which needs a newer edmstream"):
        go_on(harness)


def format_1():
    tenants = fixtures.read(fixtures.FOLDERS[0], "savepoint")["tenants"]
    return {name: [base64.b64decode(part) for part in parts] for name, parts in tenants.items()}


def test_format_1_is_read_whole_and_stored_again_with_its_ids_outside_the_model():
    facts = fixtures.read(fixtures.FOLDERS[0], "savepoint")
    migrated, output = fixtures.drive(facts["tenants"], [], START)
    assert not any(output.values())
    for name, (old_state, *old_chunks) in format_1().items():
        state, *entries = map(base64.b64decode, migrated[name])
        assert all(envelope.front(part) and envelope.back(part) for part in (state, *entries))
        old, new = stored.read(old_state, old_chunks), stored.read(state, entries)
        assert not old.damage and not new.damage
        assert new.progress.ledger.seq == facts["last_seqs"].get(name, 0)
        if old.model:
            old.model.reconfigure(new.model.parameters)
            assert (new.model.parameters.scale, new.model.scale) == ("auto", "none")
            assert new.model.to_bytes() == old.model.to_bytes()
            assert new.progress.ledger.live == {cluster.id for cluster in old.model.clusters}
            assert new.progress.ledger.next_id == old.model.next_id > 1
    end = fixtures.AFTER[-1]["timestamp"]
    assert (
        fixtures.drive(migrated, fixtures.AFTER, end)[1]
        == fixtures.drive(facts["tenants"], fixtures.AFTER, end)[1]
    )


def test_a_damaged_model_of_format_1_halts_its_tenant_since_only_it_knew_the_ids():
    state, *waiting = format_1()["steady"]
    harness = Harness(faulty=["steady"])
    harness.states["steady"], harness.buffers["steady"] = flipped(state, -100), waiting
    output = harness.send(blobs("steady", 600, start=START + 60_000)).finish()
    assert harness.states["steady"] == flipped(state, -100)
    assert not output["events"] and not output["assignments"]
    assert count(output, "rejected") == 600 + 51  # those of the last two seconds waited
