import os
import re
import zlib
from pathlib import Path

import numpy as np
import pytest

from edm_job.launch.live_plan import live_plan
from edm_job.settings import load_settings
from tests import ROOT
from tests.job.tools.tune.harness import CLOSE, PAIRS, last_snapshots, run_tuned, written
from tests.streams import START, blobs, read_output, write_jsonl

pytestmark = pytest.mark.slow


def test_it_prints_what_was_learned_and_the_strongest_peaks(tune):
    status, out, _ = tune("pairs.jsonl")
    values = written()
    assert status == 0
    assert f"radius     {values['radius']} (learned)" in out
    assert f"half-life  {values['half_life']} (learned)" in out
    assert any("Decision graph" in line and "Cells by cluster" in line for line in out.splitlines())
    rows = out.partition("\npeaks ")[2].splitlines()[2:6]
    assert [float(row.split()[2]) for row in rows] == pytest.approx([55, 11, 10, 1], rel=0.2, abs=2.5)
    assert values.keys() == {"input", "radius", "half_life"}


@pytest.mark.parametrize(
    ("pick", "clusters"),
    [("--peaks=1", 1), ("--peaks=2", 2), ("--peaks=4", 4), ("--tau=30", 2), ("--tau=5", 4)],
)
def test_run_takes_the_file_and_finds_what_was_picked(tune, pick, clusters):
    assert tune("pairs.jsonl", pick, "--points", 1500)[0] == 0
    assert len(last_snapshots()["a"]["clusters"]) == clusters


def test_it_tells_where_the_learned_values_alone_change_the_clusters(tune, shared_data):
    out = tune(shared_data / "streams" / "stream_hapt.csv.gz", "--ignore", "label")[1]
    tuned, untuned = re.search(r"give (\d+) clusters here, where a run without them has (\d+)", out).groups()
    assert tuned != untuned == re.search(r"\n +1 +(\d+) +\d+% ", out)[1]
    assert "without them" not in tune("pairs.jsonl")[1]


def test_a_radius_for_features_in_mixed_units_comes_with_a_scale(tune):
    records = blobs("a", 2000, ((0, 0), (0, 14)))
    mixed = [each | {"features": [each["features"][0] * 1e4, each["features"][1]]} for each in records]
    write_jsonl(Path("mixed.jsonl"), mixed)
    assert "standard deviations" in tune("mixed.jsonl", "--peaks", 2)[1]
    assert written()["scale"] == "standard"
    centres = [cluster["center"][1] for cluster in last_snapshots()["a"]["clusters"]]
    assert sorted(centres) == pytest.approx([0, 14], abs=1)
    tune("mixed.jsonl", "--granularity", 1)
    assert "scale" not in written()


def test_the_share_of_outliers_is_that_of_a_run(tune):
    write_jsonl(Path("wide.jsonl"), blobs("a", 2000, ((0,) * 10, (20,) * 10)))
    _, out, _ = tune("wide.jsonl", "--set", "method=paper", "--tau", 20)
    last_snapshots()
    share = np.mean([each["cluster"] is None for each in read_output("out")["assignments"]["a"][-300:]])
    assert share > 0.1
    assert int(re.search(r"(\d+)% of the newest points", out)[1]) == pytest.approx(100 * share, abs=3)


def test_it_shows_what_each_granularity_gives(tune):
    write_jsonl(Path("close.jsonl"), blobs("a", 4000, CLOSE))
    status, out, _ = tune("close.jsonl", "--granularity", 0.02)
    rows = [row.split() for row in out.partition("\ngranularity ")[2].partition("\n\n")[0].splitlines()[1:]]
    counts = {float(row[0]): int(row[1]) for row in rows}
    assert status == 0 and list(counts) == sorted(counts)
    assert list(counts.values()) == sorted(set(counts.values()))
    assert min(counts.values()) == 2 and counts[1] == 4 < max(counts.values())
    assert written() == {"input": ["close.jsonl"], "granularity": 0.02}
    assert len(last_snapshots()["a"]["clusters"]) == 2


def test_a_pick_adapts_when_the_clusters_close_in_unless_it_is_fixed(tune):
    closer = [(x / 3, y / 3) for x, y in ((0, 0), (30, 0), (0, 30))]
    records = blobs("a", 5000, ((0, 0), (60, 0), (0, 60)))
    records += blobs("a", 10_000, closer, START + 50_000, seed=1, first_id=5000)
    write_jsonl(Path("closing.jsonl"), records)
    flags = ("closing.jsonl", "--half-life", "10s", "--radius", 0.8)

    assert "Learned α" in tune(*flags, "--tau", 30)[1]
    assert 0 < written()["alpha"] < 1
    assert len(last_snapshots()["a"]["clusters"]) == 3
    tune(*flags, "--peaks", 3)
    assert written()["peaks"] == len(last_snapshots()["a"]["clusters"]) == 3
    tune(*flags, "--peaks", 3, "--fixed")
    assert not written().keys() & {"alpha", "peaks"}
    fixed = last_snapshots()["a"]
    assert (fixed["tau"], len(fixed["clusters"])) == (written()["tau"], 1)


def test_a_tau_that_no_alpha_gives_is_kept_as_it_is(tune):
    assert "No α gives" in tune("pairs.jsonl", "--tau", 1.5)[1]
    assert written()["tau"] == 1.5


@pytest.mark.parametrize("peaks", [2, 3, 5])
def test_the_picked_number_holds_long_after_the_sample(tune, peaks):
    write_jsonl(Path("long.jsonl"), blobs("a", 12_000, PAIRS))
    tune("long.jsonl", "--peaks", peaks, "--points", 1500, "--set", "snapshot_every=5s")
    counts = [len(snapshot["clusters"]) for snapshot in run_tuned()["snapshots"]["a"]]
    assert len(counts) > 20 and set(counts) == {peaks}


def test_a_file_of_an_earlier_release_is_run_and_tuned_again(tune):
    text = "input:\n- pairs.jsonl\nradius: 0.5\nhalf_life: 10s\nalpha: 0.5\n"
    seal = "# Written by edmstream tune, which replaces this file unless it was edited ({:08x}).\n"
    Path("tuned.yaml").write_text(seal.format(zlib.crc32(text.encode())) + text)
    assert last_snapshots()["a"]["alpha"] == 0.5
    assert tune("--config", "tuned.yaml", "--granularity", 1)[0] == 0
    assert written() == {"input": ["pairs.jsonl"], "radius": "0.5", "half_life": "10s", "granularity": 1}
    assert len(last_snapshots()["a"]["clusters"]) == 4


@pytest.mark.parametrize("peaks", [3, 6, 11])
def test_a_run_of_the_sample_ends_with_the_picked_number_even_where_there_is_no_gap(tune, peaks):
    write_jsonl(Path("cloud.jsonl"), blobs("a", 1900, ((0, 0), (2, 1))))
    assert tune("cloud.jsonl", "--peaks", peaks)[0] == 0
    assert len(last_snapshots()["a"]["clusters"]) == peaks


@pytest.mark.parametrize("name", ["007", "null", "a: [b] #\x1b[2J\n✓"])
def test_one_tenant_of_several_is_tuned_alone(tune, name):
    write_jsonl(Path("two.jsonl"), blobs("big", 2000, PAIRS) + blobs(name, 1500, PAIRS))
    _, out, _ = tune("two.jsonl", "--for", name, "--peaks", 2)
    assert "\x1b" not in out
    assert written().keys() == {"input", "tenants"}
    assert list(load_settings("tuned.yaml").tenants) == [name]
    assert len(last_snapshots()[name]["clusters"]) == 2


@pytest.mark.parametrize(
    ("job", "pick"),
    [
        ("", "--granularity=0.05"),
        ("granularity: 3", "--granularity=0.05"),
        ("tau: 3", "--granularity=0.05"),
        ("", "--set=granularity=0.05"),
        ("alpha: 0.3", "--set=granularity=9 --granularity=0.05"),
        ("granularity: 3", "--peaks=2"),
        ("peaks: 3", "--set=peaks=2"),
        ("", "--peaks=2 --fixed"),
        ("granularity: 3", "--tau=20"),
        ("", "--set=tau=20"),
        ("tau: 3", "--set=initial-tau=20"),
    ],
)
def test_a_pick_for_one_tenant_changes_no_other(tune, job, pick):
    write_jsonl(Path("two.jsonl"), blobs("UA", 1500, CLOSE) + blobs("DL", 1600, CLOSE, seed=1))
    Path("mine.yaml").write_text(f"input: two.jsonl\n{job}\ntenants: {{UA: {{granularity: 10}}}}")
    before = run_tuned(config="mine.yaml")
    assert tune("--config", "mine.yaml", "--for", "UA", *pick.split())[0] == 0
    after = run_tuned()
    assert len(after["snapshots"]["UA"][-1]["clusters"]) == 2 < len(before["snapshots"]["UA"][-1]["clusters"])
    assert [each.get("DL") for each in after.values()] == [each.get("DL") for each in before.values()]


def test_a_tenant_that_only_the_settings_name_is_not_changed(tune):
    tune("pairs.jsonl", "--set", "tenants.b.sensitivity=2", "--granularity", 3)
    assert written().keys() == {"input", "tenants"}
    assert written()["tenants"] == {"b": {"sensitivity": "2"}, "a": {"granularity": 3}}


def test_it_says_whom_a_value_reaches(tune):
    assert "--radius is for every tenant, as in a run.\n" in tune("pairs.jsonl", "--for=a", "--radius=0.5")[1]
    tune("pairs.jsonl", "--for=a", "--peaks=2")
    assert "has a radius of its own" in tune("--config=tuned.yaml", "--for=a", "--radius=0.5")[1]
    out = tune("pairs.jsonl", "--set=tenants.b.tau=2", "--granularity=3", "--all-tenants")[1]
    assert "that they have of their own: b." in out


def test_tenants_are_tuned_one_after_another_or_all_alike(tune):
    write_jsonl(Path("two.jsonl"), blobs("big", 1800, PAIRS) + blobs("small", 1500, PAIRS))
    tune("two.jsonl", "--peaks", 2)
    tune("--config", "tuned.yaml", "--for", "small", "--peaks", 4)
    counts = {name: len(snapshot["clusters"]) for name, snapshot in last_snapshots().items()}
    assert counts == {"big": 2, "small": 4}
    tune("two.jsonl", "--peaks", 2, "--all-tenants")
    assert [len(snapshot["clusters"]) for snapshot in last_snapshots().values()] == [2, 2]


def test_given_settings_are_kept_and_the_pick_replaces_an_earlier_one(tune):
    Path("mine.yaml").write_text("tau: 3\nradius: 0.7\nout: results\nflink: {pipeline.name: '007'}\n")
    _, out, _ = tune("pairs.jsonl", "--config", "mine.yaml", "--peaks", 4, "--set", "snapshot_every=5s")
    settings = load_settings("tuned.yaml")
    assert "radius     0.7 (given)" in out
    assert (settings.tau, settings.radius.amount, settings.snapshot_every.amount) == (None, 0.7, 5000)
    assert (settings.out, settings.flink) == ("results", {"pipeline.name": "007"})
    assert settings.peaks == 4


def test_a_live_job_keeps_its_source_and_gains_the_pick(tune):
    production = ROOT / "conf" / "kafka.yaml"
    assert "needs a sample" in tune("--config", production)[2]
    _, out, _ = tune("pairs.jsonl", "--config", production, "--peaks", 4)
    assert "edmstream submit --config tuned.yaml" in out
    tuned, before = load_settings("tuned.yaml"), load_settings(production)
    assert tuned.model_copy(update={"radius": None, "peaks": None}).__dict__ == before.__dict__
    assert live_plan(tuned).rules("a").parameters.peaks == 4


def test_a_live_source_on_the_command_line_replaces_the_sample(tune):
    tune("pairs.jsonl", "--peaks", 4, "--points", 1500)
    for source in (["watch=incoming"], ["kafka.topics=points", "kafka.servers=localhost:9092"]):
        assert live_plan(load_settings("tuned.yaml", source)).rules("a").parameters.peaks == 4


def test_rows_as_the_clock_and_named_columns(tune):
    rows = (
        f"{x},{y},{row}" for row, (x, y) in enumerate(each["features"] for each in blobs("", 3000, PAIRS))
    )
    Path("plain.csv").write_text("\n".join(["x,y,serial", *rows]))
    _, out, _ = tune("plain.csv", "--ignore", "serial", "--peaks", 4)
    assert f"half-life  {written()['half_life']:g} rows" in out
    assert len(last_snapshots()["default"]["clusters"]) == 4


def test_bad_records_are_left_out_and_counted(tune):
    write_jsonl(Path("bad.jsonl"), [*blobs("a", 1, ((1, 2, 3),)), "{broken", *blobs("a", 2000, PAIRS)])
    status, out, _ = tune("bad.jsonl", "--peaks", 4)
    assert status == 0
    assert "2 bad records" in out
    assert "4 clusters at" in out


def test_places_take_a_tau_in_any_unit(tune):
    places = blobs("a", 2000, ((4800, 200), (4850, 200), (5200, 1300)))
    for place in places:
        place["features"] = [value / 100 for value in place["features"]]
    write_jsonl(Path("places.jsonl"), places)
    tune("places.jsonl", "--metric", "haversine", "--tau", "100000m", "--fixed")
    assert written()["tau"] == 100
    assert len(last_snapshots()["a"]["clusters"]) == 2


def test_texts_show_keywords_and_name_the_counts_that_ties_allow(tune):
    topics = ["comet orbit telescope", "bread flour oven", "violin cello concert", "goal striker league"]
    texts = ({"timestamp": START + row * 1000, "text": topics[row % 4]} for row in range(400))
    write_jsonl(Path("texts.jsonl"), texts)
    status, out, _ = tune("texts.jsonl", "--peaks", 4)
    assert status == 0
    assert live_plan(load_settings("tuned.yaml", ["watch=incoming"])).has_text
    assert all(topic.split()[0] in out for topic in topics)
    assert len(last_snapshots()["default"]["clusters"]) == 4
    assert "the last cut is arbitrary" in tune("texts.jsonl", "--peaks", 3)[1]
    assert len(last_snapshots()["default"]["clusters"]) == 3
    status, _, err = tune("texts.jsonl", "--peaks", 3, "--fixed")
    assert status == 2
    assert err.endswith("the same δ: pick 4\n")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--peaks", "0"], "whole number from 1"),
        (["--peaks", "9999"], "too many"),
        (["--peaks", "2", "--tau", "3"], "cannot both"),
        (["--granularity", "2", "--set", "tau=3"], "--set tau and --granularity cannot both"),
        (["--granularity", "200"], "below 100"),
        (["--set", "peaks=few"], "bad setting peaks"),
        (["--granularity", "2", "--set", "method=paper"], "has no granularity"),
        (["--granularity", "2", "--all-tenants", "--set", "tenants.b.method=paper"], "tenants.b.granularity"),
        (["--tau", "wide"], "'wide' is not a number"),
        (["--tau", "5km"], "haversine"),
        (["--for", "b"], "the nearest is 'a'"),
        (["--points", "2"], "too few"),
        (["--radius", "1e-9"], "larger --radius"),
        (["--out", "nowhere/tuned.yaml"], "no folder nowhere"),
        (["--out", "."], "must name the settings file"),
        (["--out", "pairs.jsonl", "--overwrite"], "is the input"),
    ],
)
def test_a_bad_request_names_its_cause_and_writes_nothing(tune, flags, cause):
    status, _, err = tune("pairs.jsonl", *flags)
    assert status == 2
    assert cause in err
    assert os.listdir() == ["pairs.jsonl"]


def test_only_its_own_unedited_files_are_replaced(tune):
    flags = ("pairs.jsonl", "--points", 1000)
    assert [tune(*flags)[0], tune(*flags, "--peaks", 2)[0]] == [0, 0]
    with open("tuned.yaml", "a") as file:
        file.write("parallelism: 4\n")
    assert "--overwrite" in tune(*flags)[2]
    assert written()["parallelism"] == 4
    assert tune(*flags, "--overwrite")[0] == 0
    Path("notes.html").write_text("mine")
    assert tune(*flags, "--out", "notes.yaml")[0] == 2
    assert Path("notes.html").read_text() == "mine"
