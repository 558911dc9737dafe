import json
import random
from functools import cache

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from edm_core import EDMStream
from edm_job.settings.tenant import TenantSettings
from edm_job.tenant import steering
from tests.job.tenant.harness import Harness, run_at_once
from tests.streams import START, assert_replayable, blobs, changes, eventful

PAIRS = ((0, 0), (9, 0), (60, 0), (69, 0))
POINTS = blobs("a", 4000, PAIRS) + blobs("b", 1000, step=40, seed=1)


def control(after, tenant="a", reset=None, **changed):
    return {"tenant": tenant, "time": START + after, "set": changed, "reset": reset}


def steered(*controls, pairs=("half_life=8s",), points=POINTS, **options):
    return Harness(*pairs, finite=True, **options).control(*controls).send(points).finish()


@cache
def unsteered():
    return run_at_once(POINTS, "half_life=8s")


def confirmations(output, tenant="a"):
    return [each for each in output["snapshots"].get(tenant, []) if "control" in each]


def counts(output, start, stop=10**6):
    return {
        len(each["clusters"]) for each in output["snapshots"]["a"] if start < each["time"] - START <= stop
    }


@pytest.mark.parametrize("change", [{"peaks": 2}, {"tau": 30}, {"initial_tau": 30}])
def test_a_change_takes_effect_at_its_time_for_its_tenant_alone(change):
    output = steered(control(15_000, **change) | {"id": "first"})
    (confirmed,) = confirmations(output)
    assert confirmed["time"] == START + 15_000
    assert confirmed["control"] == {
        "id": "first",
        "time": START + 15_000,
        "set": change,
        "reset": False,
        "late": False,
    }
    assert (counts(output, 6000, 14_999), counts(output, 14_999)) == ({4}, {2})
    assert output["snapshots"]["a"][-1]["steered"] == change
    assert output["assignments"]["a"][:1500] == unsteered()["assignments"]["a"][:1500]
    assert all(
        output[stream]["b"] == unsteered()[stream]["b"] for stream in ("assignments", "events", "snapshots")
    )
    assert [event["type"] for event in changes(output, "a")][4:] == ["merge", "merge"]
    assert_replayable(output)


def test_snapshots_come_sooner_after_a_change():
    output = steered(control(15_000, granularity=2))
    times = [each["time"] - START - 15_000 for each in output["snapshots"]["a"]]
    assert [time for time in times if 0 <= time < 20_000] == [
        0,
        125,
        250,
        500,
        1000,
        2000,
        4000,
        8000,
        16_000,
    ]


def test_null_takes_a_change_back_and_one_cut_replaces_another():
    output = steered(
        control(10_000, peaks=2, max_cells=900), control(15_000, tau=100), control(20_000, tau=None)
    )
    assert [each["steered"] for each in confirmations(output)] == [
        {"max_cells": 900, "peaks": 2},
        {"max_cells": 900, "tau": 100},
        {"max_cells": 900},
    ]
    assert (counts(output, 14_999, 19_999), counts(output, 35_000)) == ({1}, {4})


def test_the_same_pick_again_learns_alpha_again():
    later = blobs("a", 2500, ((0, 0), (200, 0), (0, 200)), START + 15_000, first_id=1500)
    output = steered(
        control(10_000, initial_tau=5), control(35_000, initial_tau=5), points=POINTS[:1500] + later
    )
    first, second = confirmations(output)
    assert first["tau"] == second["tau"] == 5 and first["alpha"] != second["alpha"]


def test_scale_none_needs_no_reset_and_brings_the_inputs_units_back():
    mixed = [each | {"features": [each["features"][0] * 1e4, each["features"][1]]} for each in POINTS]
    assert steered(points=mixed)["snapshots"]["a"][-1]["scale"] == "auto"
    output = steered(control(20_000, scale="none"), points=mixed)
    (confirmed,) = confirmations(output)
    assert (confirmed["scale"], confirmed["units"], bool(confirmed["clusters"])) == ("none", None, True)
    assert_replayable(output)


@pytest.mark.parametrize("after", [0, 50, 2000, 15_000])
def test_a_reset_ends_the_clusters_and_answers_every_point(after):
    output = steered(control(after, reset=True, scale="standard"))
    (confirmed,) = confirmations(output)
    assert (confirmed["clusters"], confirmed["points"]) == ([], after // 10)
    assert [each["id"] for each in output["assignments"]["a"]] == list(range(4000))
    assert output["snapshots"]["a"][-1]["scale"] == "standard"
    assert output["snapshots"]["a"][-1]["clusters"]
    assert_replayable(output)


@pytest.mark.parametrize(
    ("record", "detail"),
    [
        (control(9000, radius=-1), "radius.*negative"),
        (control(9000, raduis=1), "the nearest is radius"),
        (control(9000, parallelism=2), "not a tenant's setting"),
        (control(9000, peaks=2, tau=1), "cannot be combined"),
        (control(9000, granularity=True), "must be set to a number"),
        (control(9000, radius="5km"), "needs metric haversine"),
        (control(2000, metric="cosine"), "add reset"),
        (control(2000, metric="jaccard", reset=True), "cannot compare numbers"),
        (control(9000), "changes nothing"),
        (control(9000, reset="yes"), "true or false"),
        (control(9000, reset=True) | {"time": None}, "time must be"),
        (control(9000, reset=True) | {"time": START // 1000}, "looks like seconds"),
        (control(9000, reset=True) | {"timestamp": 1}, "unknown field 'timestamp'"),
        (control(9000, reset=True) | {"id": "x" * 20_000}, "longer than"),
        (control(9000, "other", reset=True), "not a name"),
        (control(99_000, reset=True), "ended before its time"),
        (b"caf\xe9", "not UTF-8"),
        (b"{", "not JSON"),
        (b"[]", "not a JSON object"),
    ],
)
def test_a_bad_record_is_rejected_and_changes_nothing(record, detail):
    output = Harness("half_life=8s", finite=True).control(record, tenant="a").send(POINTS).finish()
    (rejected,) = output["rejected"]["a"]
    assert (rejected["reason"], rejected["source"], rejected["position"]) == ("bad_control", "control", 0)
    with pytest.raises(ValueError, match=detail):
        raise ValueError(rejected["detail"])
    assert output | {"rejected": {}} == unsteered()


def test_a_late_record_is_one_just_after_its_tenants_time():
    harness = Harness("half_life=8s", finite=True).send(POINTS).advance(START + 14_999)
    (confirmed,) = confirmations(harness.control(control(3, peaks=2)).output)
    assert (confirmed["time"], confirmed["control"]["late"]) == (START + 15_000, True)
    late, on_time = harness.finish(), steered(control(15_000, peaks=2))
    assert (late["assignments"], late["events"]) == (on_time["assignments"], on_time["events"])


def test_changes_outlast_expiry_and_win_over_new_settings_of_the_job():
    harness = Harness("half_life=8s", "expire_after=5s").control(control(1000, granularity=3))
    harness.send(POINTS[:1000]).advance(START + 20_000).restart("half_life=4s", "granularity=0.5")
    last = harness.send(POINTS[2001:]).finish()["snapshots"]["a"][-1]
    assert (last["steered"], last["half_life"]) == ({"granularity": 3}, 4000)
    assert harness.tenants["a"]._tenant._life.phase.borrow().parameters.granularity == 3


def test_changes_that_no_longer_fit_the_job_are_undone_with_a_warning():
    harness = (
        Harness("half_life=8s").control(control(1000, granularity=3)).send(POINTS).advance(START + 20_000)
    )
    harness.restart("half_life=8s", "method=paper")
    last = harness.finish()["snapshots"]["a"][-1]
    assert "steered" not in last
    assert "undid what control records set (granularity)" in last["warnings"][0]


def test_only_so_many_records_wait(monkeypatch):
    monkeypatch.setattr(steering, "MOST_PENDING", 2)
    output = steered(*(control(1000 * second, max_cells=900) for second in (9, 10, 11)))
    assert len(confirmations(output)) == 2
    assert "wait already" in output["rejected"]["a"][0]["detail"]


def test_a_fault_in_a_change_starts_the_tenant_afresh_under_it(monkeypatch):
    monkeypatch.setattr(EDMStream, "reconfigure", lambda *_: 1 / 0)
    output = steered(control(15_000, tau=30), faulty=("a",))
    assert len(confirmations(output)) == 1 and counts(output, 25_000) == {2}
    assert len(output["assignments"]["a"]) == 4000
    assert_replayable(output)


CHANGES = [
    *({"granularity": value} for value in (0.3, 3, None)),
    *({"half_life": value} for value in ("300ms", "20s", None)),
    *({"method": value} for value in ("paper", "auto")),
    {"peaks": 3},
    {"tau": 5},
    {"radius": 0.7},
    {"max_cells": 16},
    {"expire_after": "1s"},
    {"warm_up_timeout": "100ms"},
    {"snapshot_every": "2s"},
    {"scale": "standard"},
]


@pytest.mark.slow
@settings(max_examples=25)
@example(seed=214_722)  # cells are evicted just after a watermark
@given(seed=st.integers(0, 10**6))
def test_the_laws_hold_with_control_records_as_input(seed):
    chance, points = random.Random(seed), eventful()
    tenants = sorted({record["tenant"] for record in points} | {"no points"})
    controls = [
        control(
            500 * chance.randrange(79),
            chance.choice(tenants),
            chance.random() < 0.2,
            **chance.choice(CHANGES),
        )
        for _ in range(40)
    ]
    expected = steered(*controls, pairs=(), points=points)
    assert_replayable(expected)
    assert sum(map(len, expected["assignments"].values())) == len(points)
    answers = [
        each
        for name in tenants
        for each in confirmations(expected, name) + expected["rejected"].get(name, [])
    ]
    assert len(answers) == len(controls)

    def time_of(record):
        return record.get("timestamp") or record["time"]

    records = sorted(points + controls, key=lambda record: time_of(record) + chance.uniform(0, 3000))
    harness = Harness(finite=True)
    while records:
        cut = chance.randint(1, 600)
        batch, records = records[:cut], records[cut:]
        harness.send([each for each in batch if "features" in each]).control(
            *(each for each in batch if "set" in each)
        )
        if records:
            harness.advance(min(map(time_of, records)) - 1)
        if chance.random() < 0.3:
            harness.restart()
    found = harness.finish()
    for output in (found, expected):
        output["rejected"] = {
            name: sorted(each["raw"] for each in own) for name, own in output["rejected"].items()
        }
    assert found == expected


_JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=8)
    | st.sampled_from(["1s", "2km"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=3,
)


@settings(max_examples=300)
@given(
    changed=st.dictionaries(st.sampled_from(list(TenantSettings.model_fields)), _JSON, max_size=2),
    fields=st.dictionaries(st.sampled_from(["time", "id", "reset", "set"]), _JSON, max_size=1),
)
def test_any_record_gets_one_answer(changed, fields):
    raw = json.dumps(control(0) | {"set": changed} | fields).encode()
    harness = Harness().control(raw, tenant="a")
    harness.restart()
    output = harness.finish()
    assert len(confirmations(output)) + len(output["rejected"].get("a", ())) == 1
