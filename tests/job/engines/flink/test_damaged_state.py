"""A savepoint in which one tenant's model is damaged, restored on Flink."""

import json
import re
import urllib.request
from pathlib import Path

import pytest

from edm_core.state import MAGIC
from tests.cluster.processes import free_port
from tests.job.launch.harness import CHECKPOINTS, running, write_config
from tests.streams import START, blobs, changes, count, read_output, write_jsonl

pytestmark = pytest.mark.flink

# A model stores its settings, so this finds the bytes of the one tenant that has this radius.
MARK = b'"radius":0.625'


def files_of(savepoint):
    return [path for path in Path(savepoint.strip("'").removeprefix("file:")).rglob("*") if path.is_file()]


def counted_faults(port):
    def get(path):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://127.0.0.1:{port}/jobs{path}", timeout=30) as reply:
            return json.load(reply)

    job = get("")["jobs"][0]["id"]
    paths = [f"/{job}/vertices/{vertex['id']}/metrics" for vertex in get(f"/{job}")["vertices"]]
    named = [
        (path, each["id"]) for path in paths for each in get(path) if each["id"].endswith(".edmstream.faults")
    ]
    return sum(int(get(f"{path}?get={name}")[0]["value"]) for path, name in named)


def test_a_damaged_model_is_counted_logged_and_kept_and_the_job_goes_on(tmp_path):
    inbox, out = tmp_path / "in", tmp_path / "out"
    inbox.mkdir()
    port = free_port()
    config = write_config(
        tmp_path / "job.yaml",
        watch=str(inbox),
        out=str(out),
        tenants={"hurt": {"radius": 0.625}},
        flink=CHECKPOINTS | {"rest.bind-port": str(port), "metrics.fetcher.update-interval": "500ms"},
    )

    def send(name, start, others=()):
        records = [each for tenant in ("hurt", "well") for each in blobs(tenant, 1000, start=start)]
        write_jsonl(inbox / name, sorted([*records, *others], key=lambda record: record["timestamp"]))

    send("1.jsonl", START)
    with running(tmp_path / "first.log", "--config", config) as run:
        run.wait_for(lambda: len(read_output(out)["events"]) == 2, "clusters")
        savepoint = run.stop()

    (path,) = [path for path in files_of(savepoint) if MARK in path.read_bytes()]
    content = path.read_bytes().replace(MARK, MARK[:-1] + b"7")
    path.write_bytes(content)
    start = content.rindex(MAGIC, 0, content.index(MARK[:-1]))
    damaged = content[start : start + 2000]

    send("2.jsonl", START + 10_000, blobs("end", 1, start=START + 30_000))
    arguments = ("--config", config, "--from-savepoint", savepoint)
    with running(tmp_path / "second.log", *arguments) as run:
        run.wait_for(lambda: count(read_output(out), "assignments") >= 4000, "all the assignments", 90)
        run.wait_for(lambda: counted_faults(port) == 1, "the metric", 30)
        warning = "warning: Fault in tenant 'hurt': StateError: .*the checksum does not match"
        run.wait_for(lambda: re.search(warning, run.log.read_text()), "the warning", 10)
        later_savepoint = run.stop()

    assert any(damaged in path.read_bytes() for path in files_of(later_savepoint))
    output = read_output(out)
    assert [event["type"] for event in changes(output, "well")] == ["emerge"] * 2
    assert [event["type"] for event in changes(output, "hurt")] == ["emerge"] * 2 + ["disappear"] * 2 + [
        "emerge"
    ] * 2
    assert not output["rejected"]
    seqs = [event["seq"] for event in sorted(output["events"]["hurt"], key=lambda event: event["seq"])]
    assert seqs == list(range(1, len(seqs) + 1))
