import json
import time
from urllib.parse import urlencode

import pytest

from edm_job.cli.main import main
from edm_job.records.control import read_control
from edm_job.settings import load_settings
from edm_job.tools.serve import server as serving
from tests.cluster.processes import wait_for
from tests.job.tools.serve.harness import Folder, Served, event, line, served, snapshot
from tests.streams import START

pytestmark = pytest.mark.slow

NAME = "a/b?c=d&é <x>"
CHANGE = json.dumps({"tenant": NAME, "set": {"granularity": 2}})
ROUTES = [
    "/api/tenants",
    "/api/clusters?tenant=b",
    "/api/cluster?tenant=b&id=1",
    "/page/overview?version=0",
    "/page/story?tenant=b",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("serve") / "out")
    folder.commit(
        "snapshots", [snapshot(NAME, 2, [1, 2], points=10, outliers=1, warnings=["w"]), snapshot("b", 1, [1])]
    )
    folder.commit("events", [event(NAME, 3, [1, 2], [2], time=5), event(NAME, 4, [], [3], time=9)])
    (folder.path.parent / "control").mkdir()
    return folder


@pytest.fixture(scope="module")
def server(folder):
    with served(folder.path, "--control", folder.path.parent / "control") as started:
        started.wait_until_current()
        yield started


def take_sent(control):
    sent = [read_control(path.read_bytes()) for path in sorted(control.iterdir())]
    for path in control.iterdir():
        path.unlink()
    return sent


def test_the_documented_routes(server):
    last = {"seq": 4, "time": START + 9, "type": "emerge", "before": [], "after": [3]}
    row = {"tenant": NAME, "clusters": 2, "points": 10, "outliers": 1, "warnings": 1, "last_event": last}
    assert server.get("tenants", search="A/B") == {"tenants": [row | {"complete": True}], "problems": []}
    as_of = {"tenant": NAME, "seq": 4, "time": START + 9, "complete": True, "problems": []}
    clusters = [
        {"id": 2, "weight": 5, "cells": 1, "center": [2, 3], "time": START + 5},
        {"id": 3, "weight": 5, "cells": 1, "center": [3, 4], "time": START + 9},
    ]
    assert server.get("clusters", tenant=NAME) == as_of | {
        "clusters": clusters,
        "warnings": ["w"],
        "steered": {},
    }
    merge = {"seq": 3, "time": START + 5, "type": "merge", "before": [1, 2], "after": [2]}
    assert server.get("cluster", tenant=NAME, id=1) == as_of | {
        "id": 1,
        "status": "merged",
        "now": 2,
        "events": [merge],
    }


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/api/clusters", 400),
        ("/api/clusters?tenant=nobody", 404),
        ("/api/clusters?tenant=%ff%00", 404),
        ("/api/cluster?tenant=b&id=7", 404),
        ("/api/cluster?tenant=b&id=seven", 400),
        ("/api/control", 405),
        ("/other", 404),
    ],
)
def test_a_bad_request_gets_its_reason(server, path, status):
    found, answer = server.request(path)
    assert found == status and answer["error"]


def test_a_change_needs_the_token(server, folder):
    control, token = folder.path.parent / "control", {"Authorization": f"Bearer {server.token}"}
    for headers in (
        {},
        {"Authorization": "Bearer wrong"},
        {"Authorization": "Bearer é"},
        {"Cookie": f"token={server.token}"},
    ):
        assert (
            server.request(f"/api/control?{urlencode({'token': server.token})}", CHANGE, **headers)[0] == 401
        )
    assert server.request("/api/control", CHANGE, **token, Origin="https://example.com")[0] == 403
    for body in ("[]", "{", '{"tenant": "b", "set": {"radius": -1}}', '{"tenant": "\\u0000", "reset": true}'):
        assert server.request("/api/control", body, **token)[0] == 400
    assert server.request("/api/control", " " * 20_000, **token)[0] == 413
    assert take_sent(control) == []
    status, answer = server.request("/api/control", CHANGE, **token)
    (sent,) = take_sent(control)
    assert (status, answer) == (202, {"tenant": NAME, "id": sent.id, "time": START + 8})
    assert (sent.time, sent.set) == (START + 8, {"granularity": 2})


def test_a_mistyped_tenant_is_not_made(server, folder):
    control, token = folder.path.parent / "control", {"Authorization": f"Bearer {server.token}"}
    change = json.dumps({"tenant": NAME[:-1], "reset": True})
    status, answer = server.request("/api/control", change, **token)
    assert status == 404 and repr(NAME) in answer["error"] and take_sent(control) == []
    assert server.request("/api/control?new_tenant=true", change, **token)[0] == 202
    assert [each.tenant for each in take_sent(control)] == [NAME[:-1]]


@pytest.mark.parametrize("path", ROUTES)
def test_no_other_site_or_name_reads(server, path):
    assert server.request(path, Host=f"localhost:{server.port}", Sec_Fetch_Site="same-origin")[0] == 200
    for headers in ({"Origin": "http://127.0.0.1:1"}, {"Origin": "null"}, {"Sec_Fetch_Site": "same-site"}):
        assert server.request(path, **headers)[0] == 403
    assert server.request(path, X_Forwarded_For="192.0.2.1")[0] == 401
    for host in ("example.com", "127.0.0.1.example.com", "[", ""):
        assert server.request(path, Host=host)[0] == 401
    assert server.request(path, Host="proxy.example.com", Authorization=f"Bearer {server.token}")[0] == 200


@pytest.mark.parametrize("is_private", [False, True])
def test_on_any_other_address_or_if_private_all_needs_the_token(folder, monkeypatch, is_private):
    monkeypatch.setattr(serving, "is_loopback", lambda _: is_private)  # tests bind nothing else
    settings = load_settings(flags={"out": str(folder.path)})
    with serving.serving(settings, port=0, is_private=is_private) as (address, _):
        server = Served(None, address)
        server.wait_until_current()
        for path in ["/", *ROUTES]:
            assert server.request(path)[0] == 401
            assert server.request(path, Authorization=f"Bearer {server.token}")[0] == 200
        assert b"a/b?c" not in server.request("/")[1]


def test_a_folder_that_is_not_there_yet_is_waited_for(tmp_path):
    (tmp_path / "job.yaml").write_text(f"watch: in\nout: {tmp_path / 'out'}\ncontrol: {tmp_path}")
    with served(tmp_path / "job.yaml", env={"EDMSTREAM_TOKEN": "x" * 16}) as server:
        assert "#" not in server.address
        assert server.request("/api/clusters?tenant=a")[0] == 503
        assert server.request("/api/control", "{}", Authorization="Bearer " + "x" * 16)[0] == 400
        Folder(tmp_path / "out").commit("snapshots", [snapshot("a", 1, [1])])
        wait_for(lambda: server.ids("a") == [1], "the snapshot")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["serve"], "name the job's settings"),
        (["serve", "nowhere"], "no such folder"),
        (["serve", "s3://bucket/out"], "not a local folder"),
        (["serve", "--out=o", "--port=99999"], "cannot listen"),
        (["serve", "--out=o", "--set=outputs.snapshots=off"], "snapshots is off"),
        (["control", "a", "peaks=2"], "the setting control"),
        (["control", "a", "--control=."], "changes nothing"),
        (["control", "a", "peeks=2", "--control=."], "the nearest is peaks"),
        (["control", "a", "--set=peaks=2", "--control=."], "after the tenant"),
        (["control", "a", "--reset", "--at=soon", "--control=."], "time must be"),
        (["control", "a", "--reset", "--control=nowhere"], "cannot write"),
        (["control", "a", "--reset", "--control=.", "--out=typo"], "no folder typo"),
        (["serve", "--out=o", "--control=nowhere"], "no such folder"),
        (["run", "--watch=.", "--control=in", "--out=../o"], "cannot be in the watched folder"),
        (["run", "x.csv", "--control=."], "needs a live source"),
        (
            ["run", "--set=kafka.topics=t", "--set=kafka.servers=a:1", "--control=kafka:t"],
            "a topic of its own",
        ),
    ],
)
def test_a_mistake_is_named(arguments, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(arguments) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_the_command_sends_a_step(tmp_path, capsys):
    where = [f"--control={tmp_path}", "--at=0"]
    assert [main(["control", "a", flag, *where]) for flag in ("--finer", "--coarser")] == [0, 0]
    assert [(each.step, each.set) for each in take_sent(tmp_path)] == [("finer", {}), ("coarser", {})]
    assert main(["control", "a", "peaks=2", "--finer", *where]) == 2
    assert "neither set nor reset" in capsys.readouterr().err


def test_the_command_states_a_time_and_waits_for_the_answer(tmp_path, capsys, monkeypatch):
    folder, now = Folder(tmp_path / "out"), time.time_ns() // 10**6
    (control := tmp_path / "control").mkdir()
    where = [f"--control={control}", f"--out={folder.path}"]
    assert main(["control", "007", "half-life=5min", "peaks=3", "radius=null", *where]) == 0
    assert main(["control", "a", "--reset", "--at=2030-01-01T01:00+01:00", *where]) == 0
    folder.commit("snapshots", [snapshot("a", 0, [], time=now - START - 5000)])
    assert main(["control", "a", "--reset", "--wait=0.2", *where]) == 1
    assert "no answer in 0.2 s" in capsys.readouterr().err
    first, second, third = take_sent(control)
    assert (first.tenant, first.time, first.set) == (
        "007",
        0,
        {"half_life": "5min", "peaks": 3, "radius": None},
    )
    assert (second.time, second.reset) == (1_893_456_000_000, True) and third.time >= now

    def reject(_folder, sent):
        folder.commit(
            "rejected",
            [line({"reason": "bad_control", "detail": "why", "tenant": "a", "raw": sent.to_json().decode()})],
        )

    monkeypatch.setattr("edm_job.tools.control._write", reject)
    assert main(["control", "a", "--reset", "--wait=30", *where]) == 1
    assert "rejected it: why" in capsys.readouterr().err
