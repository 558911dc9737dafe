import json
import os
import shutil
from collections import Counter

import numpy as np
import pytest

from edm_job.cli.main import main
from edm_job.outputs.folder import finished_files
from edm_job.tools.demo.stream import STORIES
from edm_job.tools.report import build
from edm_job.tools.report.build import write_report
from edm_job.tools.report.projection import Projection
from edm_job.tools.report.records import Snapshot
from tests.job.tools.report.folders import MARKUP, meeting, packs, run, stories
from tests.streams import START, blobs, changes, count, read_output, write_jsonl

pytestmark = pytest.mark.slow


@pytest.fixture
def folder(vectors, tmp_path):
    return shutil.copytree(vectors, tmp_path / "vectors", ignore=shutil.ignore_patterns("*.html"))


def test_the_totals_are_those_of_the_folder(folder, capsys):
    assert main(["report", str(folder)]) == 0
    assert capsys.readouterr().out == f"{folder / 'report.html'}\n"
    overview, _ = stories(folder / "report.html")
    output = read_output(folder)
    assert overview["totals"]["points"] == count(output, "assignments")
    assert {each["reason"]: each["count"] for each in overview["rejected"]} == {
        "malformed": 1,
        "bad_time": 1,
        "bad_value": 1,
    }
    assert len(overview["tenants"]) == 6
    for row in overview["tenants"][:-1]:
        assignments = output["assignments"][row["name"]]
        assert row["points"] == len(assignments)
        assert row["outliers"] == sum(each["cluster"] is None for each in assignments)
        assert row["live"] == len(output["snapshots"][row["name"]][-1]["clusters"])
        assert row["events"] == Counter(each["type"] for each in output["events"].get(row["name"], []))


def test_the_demo_ends_with_the_path_of_its_report(tmp_path, capsys):
    assert main(["demo", "--engine", "inline", "--out", str(tmp_path)]) == 0
    assert capsys.readouterr().out.endswith(f" {tmp_path / 'report.html'}\n")
    assert stories(tmp_path / "report.html")[1].keys() == STORIES.keys()


def test_bands_branch_at_splits_and_join_at_merges(folder):
    bands = {band["id"]: band for band in stories(write_report(folder))[1]["convoy"]["bands"]}
    events = changes(read_output(folder), "convoy")
    assert {"merge", "split"} <= {event["type"] for event in events}
    for event in events:
        before, after = set(event["before"]), set(event["after"])
        survivor = next(iter(before & after), None)
        for id in after - before:
            assert (bands[id]["source"], bands[id]["times"][0]) == (survivor, event["time"])
        for id in before - after:
            assert (bands[id]["target"], bands[id]["times"][-1]) == (survivor, event["time"])


def test_a_band_thickens_at_a_merge_and_not_before(folder):
    bands = {band["id"]: band for band in stories(write_report(folder))[1]["convoy"]["bands"]}
    joined = next(band for band in bands.values() if band["ended"] == "merge")
    survivor = bands[joined["target"]]
    samples = zip(survivor["times"], survivor["weights"], strict=True)
    before, *_, after = (weight for time, weight in samples if time == joined["times"][-1])
    assert after - before == pytest.approx(joined["weights"][-1], rel=0.02)


def test_users_text_is_nowhere_in_the_markup(folder):
    page = write_report(folder.rename(folder.with_name("<i>out"))).read_text("utf-8")
    assert 'onerror="document' not in page
    assert "<title>&lt;i&gt;out" in page


def test_part_files_may_come_in_any_order_and_repeat_records(folder):
    expected = packs(write_report(folder))
    for stream in ("events", "snapshots"):
        [path] = finished_files(folder, stream)
        lines = path.read_bytes().splitlines(keepends=True)
        path.write_bytes(b"".join(lines[len(lines) // 3 :]))
        path.with_name("part-z-10.jsonl").write_bytes(b"".join(lines[: len(lines) // 2]))
    assert packs(write_report(folder)) == expected


def test_a_running_job_is_drawn_as_far_as_it_has_committed(folder):
    [path] = finished_files(folder, "snapshots")
    lines = [line for line in path.read_text("utf-8").splitlines() if not json.loads(line)["last"]]
    path.write_text("\n".join(lines[:20]) + '\n{"tenant": "cut sh', "utf-8")
    (folder / "events" / ".part-1.inprogress").write_text('{"tenant": "unfinis')
    overview, tenants = stories(write_report(folder))
    assert "may still be running" in overview["notes"][0]
    assert overview["notes"][1:] == ["Lines in snapshots/ that could not be read, and are left out: 1."]
    assert sum(len(story["frames"]) for story in tenants.values()) == 20
    assert overview["tenants"][0]["live"] == 2  # by the events, which are ahead


def test_snapshots_stand_in_for_assignments_that_are_switched_off(folder):
    expected = stories(write_report(folder))[0]["totals"]
    shutil.rmtree(folder / "assignments")
    overview, tenants = stories(write_report(folder))
    assert overview["totals"] == expected
    arrivals, first = tenants["convoy"]["arrivals"], read_output(folder)["snapshots"]["convoy"][0]
    assert sum(each["points"] for each in arrivals) == 5500 - first["points"]
    assert {each["origins"] for each in arrivals} == {None} and arrivals[0]["first"] == first["time"]


def test_every_warning_is_kept_and_counted_once_whatever_its_figures(folder, monkeypatch):
    monkeypatch.setattr(build, "_MOST_SNAPSHOTS_READ", 2)
    own = read_output(folder)["snapshots"]["convoy"]
    own[2]["warnings"] = ["12 cells were dropped", "'x1' is absent"]
    own[3]["warnings"] = ["1,500 cells were dropped", "'x2' is absent"]
    own[4]["fault"] = "it broke"
    own[-1]["warnings"] = ["still wrong"]
    write_jsonl(finished_files(folder, "snapshots")[0], reversed(own))
    overview, tenants = stories(write_report(folder))
    times = [each["time"] for each in own]
    assert [tuple(each.values()) for each in tenants["convoy"]["warnings"]] == [
        ("still wrong", times[-1], times[-1], True),
        ("the model had a fault: it broke", times[4], times[4], False),
        ("'x2' is absent", times[3], times[3], False),
        ("1,500 cells were dropped", times[2], times[3], False),
        ("'x1' is absent", times[2], times[2], False),
    ]
    row = overview["tenants"][0]
    assert (overview["totals"]["warnings"], row["warnings"], row["current_warnings"]) == (5, 5, 1)


def test_parquet_tells_the_same_as_json(tmp_path):
    records = [
        {"tenant": "a", "timestamp": each["timestamp"], "x": each["features"][0], "mode": mode}
        for mode, centre, start in (("idle", 0, START), ("busy", 40, START + 30_000))
        for each in blobs("a", 3000, ((centre,), (centre + 15,)), start)
    ]
    flags = ("--features", "x,mode", "--set", "categories=mode")
    [(first, told), (second, told_again)] = (
        stories(write_report(run(tmp_path / kind, records, *flags, "--out-format", kind)))
        for kind in ("jsonl", "parquet")
    )
    assert first["alerts"] == second["alerts"] != []
    assert told == told_again
    assert "busy" in {cause["value"] for each in told["a"]["unusual"] for cause in each["causes"]}


def test_a_resumed_run_counts_its_own_points_and_lacks_no_events(tmp_path):
    records, save = meeting("a"), str(tmp_path / "save")
    run(tmp_path / "first", records[:2500], "--half-life", "700ms", "--save", save)
    folder = run(tmp_path / "second", records[2500:], "--half-life", "700ms", "--resume", save)
    overview, tenants = stories(write_report(folder))
    output = read_output(folder)
    assert overview["totals"]["points"] == count(output, "assignments")
    assert tenants["a"]["missing_events"] == 0
    assert tenants["a"]["earlier_events"] == output["events"]["a"][0]["seq"] - 1 > 0


def test_what_does_not_fit_is_thinned_out_and_named(folder, monkeypatch):
    whole, _ = stories(write_report(folder))
    monkeypatch.setattr(build, "_ROOM", 15_000)
    monkeypatch.setattr(build, "_MOST_TENANTS_DRAWN", 3)
    page = write_report(folder)
    overview, tenants = stories(page)
    assert (
        sum(len(line) for line in page.read_text("utf-8").splitlines() if 'id="tenant-data' in line) < 15_500
    )
    assert (overview["totals"], overview["tenants"]) == (whole["totals"], whole["tenants"])
    assert "thinned out" in overview["notes"][0]
    assert "Only the 3 tenants" in overview["notes"][1]
    snapshots = len(read_output(folder)["snapshots"]["convoy"])
    assert f"{len(tenants['convoy']['frames'])} of {snapshots} snapshots" in tenants["convoy"]["thinned"][0]
    assert tenants["lone"] is None
    assert tenants[MARKUP]["bands"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [("nowhere", "no such folder"), ("file", "it is a file"), (".", "none of"), ("s3://b/k", "not a local")],
)
def test_what_is_no_output_folder_is_refused(name, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    assert main(["report", name]) == 2
    assert cause in capsys.readouterr().err


def test_another_file_is_replaced_only_when_asked(folder, tmp_path):
    mine = tmp_path / "mine.html"
    mine.write_text("mine")
    assert main(["report", str(folder), "--out", str(mine)]) == 2
    assert mine.read_text() == "mine"
    assert main(["report", str(folder), "--out", str(mine), "--overwrite"]) == 0
    assert packs(mine)


def test_a_link_stays_a_link_and_a_pipe_is_refused(folder, tmp_path):
    (tmp_path / "link.html").symlink_to(tmp_path / "target.html")
    write_report(folder, tmp_path / "link.html")
    assert packs(tmp_path / "target.html")
    os.mkfifo(tmp_path / "pipe")
    assert main(["report", str(folder), "--out", str(tmp_path / "pipe"), "--overwrite"]) == 2
    assert (tmp_path / "pipe").is_fifo()


def snapshot_of(positions, **fields):
    size = len(positions)
    cells = {"position": positions, "weight": [1] * size, "delta": [1] * size}
    cells |= {"parent": [-1] * size, "cluster": [1] * size}
    return Snapshot(tenant="a", seq=0, time=0, clusters=[], cells=cells, **fields)


def test_a_cell_that_stays_has_one_place_at_all_times():
    random = np.random.default_rng(0)
    clouds = (random.normal(size=(50, 5)) * np.roll([9, 3, 1, 1, 1], turn) for turn in range(3))
    snapshots = [snapshot_of([[1, 2, 3, 4, 5], *cloud.tolist()]) for cloud in clouds]
    places = [Projection(snapshots).place(each) for each in snapshots]
    assert len({(each["x"][0], each["y"][0]) for each in places}) == 1
    assert len({each["x"][1] for each in places}) == 3


def test_a_rare_far_cell_does_not_squeeze_the_map():
    near = np.random.default_rng(0).uniform(0, 10, size=(1000, 2)).tolist()
    [(_, right), _] = Projection([snapshot_of([*near, [900, 5]])]).axes["ranges"]
    assert 10 <= right < 13
    [(_, right), _] = Projection([snapshot_of(near + [[900, 5]] * 10)]).axes["ranges"]
    assert right == 900


def test_places_on_both_sides_of_the_date_line_stay_together():
    snapshot = snapshot_of([[-17, 179.5], [-18, -179.5]], metric="haversine")
    assert Projection([snapshot]).place(snapshot) == {"x": [179.5, 180.5], "y": [-17, -18]}
