import json

import numpy as np
import pandas as pd
import pytest

from edm_job.cli.main import main
from edm_job.inputs.parsing.messages import MessageParser
from edm_job.launch.live_plan import live_plan
from edm_job.settings import load_settings
from tests.job.tenant.harness import Harness
from tests.streams import read_output

WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "jsonl": lambda frame, path: frame.to_json(path, orient="records", lines=True, double_precision=15),
    "parquet": lambda frame, path: frame.to_parquet(path),
}


@pytest.fixture
def frame():
    """Four groups: the door is open or shut, and the wind comes from the north or the south."""
    random, rows = np.random.default_rng(0), np.arange(1_200)
    return pd.DataFrame(
        {
            "timestamp": 1_700_000_000_000 + 1000 * rows,
            "door": random.random(len(rows)) < 0.5,
            "level": random.normal(size=len(rows)).round(3),
            "wind_dir": (random.normal(180 * random.integers(2, size=len(rows)), 8) % 360).round(1),
        }
    )


@pytest.fixture
def run(tmp_path, capsys):
    def run(frame, kind, *flags):
        WRITERS[kind](frame, path := tmp_path / f"points.{kind}")
        status = main(["run", str(path), *flags, "--engine=inline", "--overwrite", f"--out={tmp_path}/out"])
        return read_output(tmp_path / "out") if status == 0 else None, "".join(capsys.readouterr())

    return run


def live(frame, *pairs):
    harness = Harness(*pairs)
    harness.plan = live_plan(load_settings(pairs=["kafka.servers=localhost:1", "kafka.topics=a", *pairs]))
    return harness.send(frame.to_json(orient="records", lines=True).splitlines()).finish()


def test_every_format_gives_the_same_groups_in_their_own_terms(frame, run):
    frame.loc[700::9, "level"] = np.nan
    first, *others = [run(frame, kind, "--categories=door", "--angles=wind_dir")[0] for kind in WRITERS]
    assert others == [first, first]
    streamed = live(frame, "features=level,wind_dir,door", "categories=door", "angles=wind_dir")
    for output in (first, streamed):
        last = output["snapshots"]["default"][-1]
        found = sorted(
            (each["categories"]["door"], round(each["center"][1] / 180) % 2) for each in last["clusters"]
        )
        assert found == [("false", 0), ("false", 1), ("true", 0), ("true", 1)]
        assert last["features"] == ["level", "wind_dir"] and not last["warnings"]
        assert output["assignments"]["default"][700]["missing"] == ["level"]


@pytest.mark.parametrize("kind", [*WRITERS, "live"])
def test_the_settings_are_named_where_they_are_lacking(frame, run, kind):
    output = live(frame) if kind == "live" else run(frame, kind)[0]
    warnings = " ".join(output["snapshots"]["default"][-1]["warnings"])
    assert "add --categories door" in warnings and "add --angles wind_dir" in warnings


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--features=level,door"], "add --categories door"),
        (["--categories=doors"], "--categories: the input has no field 'doors'"),
        (["--features=door", "--categories=door"], "at least one feature that is a number"),
        (["--features=level", "--angles=wind_dir"], "must be among the numbers"),
        (["--angles=wind_dir:0"], "angles must have a period above 0"),
        (["--categories=door", "--metric=cosine"], "categories need the euclidean metric"),
    ],
)
def test_a_misfit_stops_the_run(frame, run, flags, cause):
    output, printed = run(frame, "csv", *flags)
    assert output is None and cause in printed


def test_a_live_rejection_names_the_setting():
    parser = MessageParser(load_settings(pairs=["features=level,door"]))
    (rejection,) = parser.parse([json.dumps({"timestamp": 1, "level": 1, "door": True}).encode()]).rejections
    assert rejection.detail.endswith("add --categories door")


def test_spellings_that_look_the_same_are_one_category():
    parser = MessageParser(load_settings(pairs=["categories=city"]))
    cities = "Z\u00fcrich", "Zu\u0308rich", " Z\u00fcrich\0"
    batch = parser.parse([json.dumps({"timestamp": 1, "x": 1, "city": city}).encode() for city in cities])
    assert batch.records[0].points.categories == ['["Z\u00fcrich"]'.encode()] * 3
