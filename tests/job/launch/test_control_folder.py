import json

import pytest

from tests.job.launch.harness import (
    assert_same,
    between,
    comparable,
    in_time_order,
    running,
    size,
    write_config,
)
from tests.job.launch.test_watch import drop, lines
from tests.job.tenant.harness import Harness
from tests.job.tenant.test_steering import POINTS, confirmations, control
from tests.streams import count, read_output

pytestmark = pytest.mark.flink

SETTINGS = ("half_life=10s", "warm_up_timeout=5s", "snapshot_cells=20")


def test_a_control_folder_is_added_at_a_restore_and_kept_through_a_rescaling(tmp_path):
    records = in_time_order(POINTS)
    controls = [control(12_000, peaks=2), control(30_000, "b", reset=True), control(32_000, peaks=None)]
    controls.append(control(16_000) | {"step": "finer"})
    harness = Harness(*SETTINGS).control(*controls).send(records).advance(records[-1]["timestamp"])
    expected = comparable(harness.output)
    inbox, steering, out = tmp_path / "in", tmp_path / "control", tmp_path / "out"
    inbox.mkdir()
    steering.mkdir()
    config = write_config(tmp_path / "job.yaml", watch=str(inbox), out=str(out))

    def answered(second):
        return lambda: count(read_output(out), "assignments") >= len(between(records, 0, second))

    drop(inbox, "1.jsonl", lines(between(records, 0, 10)))
    with running(tmp_path / "first.log", "--config", config) as run:
        run.wait_for(answered(10), "the first answers")
        savepoint = run.stop()

    # Both wait when the job starts, and the control record must not come second.
    drop(inbox, "2.jsonl", lines(between(records, 10, 20)))
    drop(steering, "by hand.json", b"\xef\xbb\xbf" + json.dumps(controls[0], indent=2).encode())
    drop(steering, "log.jsonl", lines([controls[1], b"{", b'{"tenant": "caf\xe9"}', b""], b"\r\n"))
    drop(steering, "step.json", json.dumps(controls[3]).encode())
    arguments = ["--config", config, "--control", steering, "--from-savepoint"]
    with running(tmp_path / "second.log", *arguments, savepoint) as run:
        run.wait_for(answered(20), "more answers")
        savepoint = run.stop()

    with running(tmp_path / "third.log", *arguments, savepoint, "--parallelism=2") as run:
        run.wait_for(lambda: "Reading" in run.log.read_text(), "the job")
        with (steering / "log.jsonl").open("ab") as file:
            file.write(lines([controls[2], b"[]"]))
        run.wait_for(lambda: count(read_output(out), "rejected") == 3, "the added lines")
        drop(inbox, "3.jsonl", lines(between(records, 20, 100)))
        wanted = size(expected) | {"rejected": 3}
        run.wait_for(lambda: size(comparable(read_output(out))) == wanted, "all the output", 60)
        run.stop()

    found = read_output(out)
    assert sorted(each["position"] for each in found["rejected"].pop(None)) == [1, 2, 4]
    assert [each["control"]["set"]["peaks"] for each in confirmations(found)] == [2, 3, None]
    assert_same(comparable(found), expected)
