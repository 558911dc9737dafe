import gzip
from pathlib import Path

import pytest

from tests.job.launch.harness import (
    as_message,
    assert_same,
    comparable,
    in_time_order,
    inline_output,
    running,
    size,
    write_config,
)
from tests.streams import START, count, eventful, read_output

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
    early = [record for record in records if record["timestamp"] < START + 20_000]
    later = records[len(early) :]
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

    drop(inbox, "11.jsonl", lines(later[:1000]))
    changes = ["--parallelism=2", *(f"--set=flink.{key}={value}" for key, value in FORST.items())]
    with running(tmp_path / "second.log", "--config", config, *changes, "--from-savepoint", savepoint) as run:
        run.wait_for(lambda: count(read_output(out), "assignments") > len(early) + 900, "more assignments")
        drop(inbox, "12.jsonl", lines(later[1000:]))
        wanted = size(expected) | {"rejected": 4}
        run.wait_for(lambda: size(comparable(read_output(out))) == wanted, "all the output", 60)
        assert (Path(run.stop()) / "_metadata").is_file()

    found = read_output(out)
    rejected = [
        (each["source"].rpartition("/")[2], each["position"], each["reason"])
        for each in found["rejected"].pop(None)
    ]
    assert sorted(rejected) == [
        ("bad.jsonl", 0, "bad_encoding"),
        ("bad.jsonl", 1, "too_large"),
        ("bad.jsonl", 2, "malformed"),
        ("damaged.gz", 0, "malformed"),
    ]
    assert_same(comparable(found), expected)
