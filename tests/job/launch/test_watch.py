import gzip
from pathlib import Path

import pytest

from edm_job.outputs.streams import STREAMS
from edm_job.settings import load_settings
from edm_job.tools.follow.heartbeats import Heartbeats
from tests.job.launch.harness import (
    as_message,
    as_parquet,
    assert_same,
    between,
    comparable,
    in_time_order,
    inline_output,
    running,
    size,
    write_config,
)
from tests.streams import START, blobs, count, eventful, read_output

pytestmark = pytest.mark.flink

# It cannot write a canonical savepoint, and reads one only with its timers on the heap.
FORST = {"state.backend.type": "forst", "state.backend.forst.timer-service.factory": "heap"}


def drop(folder, name, content):
    (folder / f".{name}").write_bytes(content)
    (folder / f".{name}").rename(folder / name)


def lines(records, ending=b"\n"):
    return ending.join(map(as_message, records))


def test_a_watched_folder_gives_the_inline_records_across_a_stop(tmp_path):
    records = in_time_order(eventful())
    expected = inline_output(records, tmp_path / "inline")
    early = between(records, 0, 20)
    inbox, out = tmp_path / "in box", tmp_path / "out"
    inbox.mkdir()
    config = write_config(
        tmp_path / "job.yaml", watch=str(inbox), out=str(out), limits={"record_bytes": 5000}
    )

    # Files that wait together may overlap in time.
    drop(inbox, "9.jsonl", b"\xef\xbb\xbf" + lines(early[::2], b"\r\n\r\n") + b"\r\n")
    drop(inbox, "10.jsonl.gz", gzip.compress(lines(early[1::2])))
    drop(inbox, "bad.jsonl", lines([b'{"tenant": "caf\xe9"}', b"x" * 3_000_000, b"{"]))
    drop(inbox, "damaged.gz", b"not gzip")
    with running(tmp_path / "first.log", "--config", config) as run:
        run.wait_for(lambda: count(read_output(out), "assignments") > len(early) / 2, "assignments")
        savepoint = run.stop()

    drop(inbox, "11.parquet", as_parquet(between(records, 20, 30)))
    drop(inbox, "11.csv", b"timestamp;x\nsoon;1,5\n")
    changes = ["--parallelism=2", *(f"--set=flink.{key}={value}" for key, value in FORST.items())]
    with running(tmp_path / "second.log", "--config", config, *changes, "--from-savepoint", savepoint) as run:
        run.wait_for(lambda: count(read_output(out), "assignments") > len(early) + 900, "more assignments")
        drop(inbox, "12.jsonl", lines(between(records, 30, 100)))
        wanted = size(expected) | {"rejected": 5}
        run.wait_for(lambda: size(comparable(read_output(out))) == wanted, "all the output", 60)
        assert (Path(run.stop()) / "_metadata").is_file()

    found = read_output(out)
    rejected = [
        (each["source"].rpartition("/")[2], each["position"], each["reason"])
        for each in found["rejected"].pop(None) + found["rejected"].pop("default")
    ]
    assert sorted(rejected) == [
        ("11.csv", 0, "bad_time"),
        ("bad.jsonl", 0, "bad_encoding"),
        ("bad.jsonl", 1, "too_large"),
        ("bad.jsonl", 2, "malformed"),
        ("damaged.gz", 0, "malformed"),
    ]
    assert not [log for log in tmp_path.glob("*.log") if "being rejected" in log.read_text()]
    assert_same(comparable(found), expected)


def flat(records):
    return [
        {"tenant": each["tenant"], "timestamp": each["timestamp"], "id": str(each["id"])}
        | dict(zip("xy", each["features"], strict=True))
        for each in records
    ]


def as_csv(rows):
    return "\n".join(";".join(map(str, row)) for row in [rows[0], *map(dict.values, rows)]).encode()


def test_a_watched_folder_takes_tables_and_ends_a_small_tenants_warm_up(tmp_path):
    rows, inbox, out = flat(blobs("big", 900, step=10)), tmp_path / "in", tmp_path / "out"
    small = [
        each | {"seq": row} for row, each in enumerate(flat(blobs("small", 60, start=START + 8_900, step=1)))
    ]
    inbox.mkdir()
    drop(inbox, "1.csv", as_csv(rows[:300]) + b"\nbig;soon;1;2;3")
    drop(inbox, "2.parquet", as_parquet(rows[300:600]))
    drop(inbox, "3.parquet", as_parquet(rows)[:-9])
    drop(inbox, "4.jsonl", lines(rows[600:]))
    drop(inbox, "5.csv.gz", gzip.compress(as_csv(small)))
    config = write_config(tmp_path / "job.yaml", watch=str(inbox), out=str(out), live={"idle_after": "3s"})
    with running(tmp_path / "run.log", "--config", config) as run:
        run.wait_for(lambda: "small" in read_output(out)["snapshots"], "the small tenant's snapshot")
        heartbeats, beats = Heartbeats(load_settings(config)), set()
        run.wait_for(
            lambda: beats.add(heartbeats.latest()) or len(beats - {None}) > 1, "a quiet job's heartbeat"
        )
        run.stop()
    found, expected = read_output(out), inline_output(rows, tmp_path / "inline")
    assert found["assignments"]["big"] == expected["assignments"]["big"]
    assert len(found["assignments"]["small"]) == len(small)
    assert found["snapshots"]["small"][0]["warnings"][0].endswith("add --ignore seq")
    rejected = [each for own in found["rejected"].values() for each in own]
    assert sorted((Path(each["source"]).name, each["position"], each["reason"]) for each in rejected) == [
        ("1.csv", 300, "bad_time"),
        ("3.parquet", 0, "malformed"),
    ]


def test_a_job_that_rejects_every_record_says_so_on_the_terminal(tmp_path):
    inbox = tmp_path / "in"
    inbox.mkdir()
    # The reader rejects the first record, and the tenants reject the others.
    zeros = [{"tenant": name, "timestamp": START, "features": [0, 0]} for name in "abcd"]
    drop(inbox, "1.jsonl", lines([b"{", *zeros]))
    settings = {"metric": "cosine", "live": {"idle_after": "1s", "run_on_after": "1s"}}
    config = write_config(tmp_path / "job.yaml", watch=str(inbox), out=str(tmp_path / "out"), **settings)
    with running(tmp_path / "run.log", "--config", config, "--parallelism=2") as run:
        run.wait_for(lambda: "being rejected" in run.log.read_text(), "the warning", 120)
        run.stop()
    (line,) = [line for line in run.log.read_text().splitlines() if "being rejected" in line]
    assert all(list((tmp_path / "out" / stream).glob("*.jsonl")) for stream in STREAMS)
    assert "warning: Every record is being rejected: 5 in " in line and "most as bad_value (" in line
