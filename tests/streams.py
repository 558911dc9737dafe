"""Generated inputs, and the contract's laws as checks on outputs."""

import json
import os
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from edm_job.outputs.folder import read_lines
from edm_job.outputs.streams import STREAMS

START = 1_700_000_000_000


def blobs(tenant, count, centres=((0, 0), (20, 0)), start=START, step=10, seed=0, first_id=0):
    random = np.random.default_rng(seed)
    points = np.array(centres, float)[random.integers(len(centres), size=count)]
    points += random.normal(size=points.shape)
    return [
        {"tenant": tenant, "timestamp": start + int(row * step), "id": first_id + row, "features": point}
        for row, point in enumerate(points.round(4).tolist())
    ]


def eventful(seed=0):
    """Tenants that change, tie, fall silent, come back, or have almost no points."""
    return [
        *blobs("changing", 1500, seed=seed),
        *blobs("changing", 2500, ((0, 0), (0, 30)), START + 15_000, seed=seed + 1, first_id=1500),
        *blobs("ties", 1500, ((0, 0, 0), (9, 9, 9)), step=0.02, seed=seed + 2),
        *blobs("returns", 600, step=2, seed=seed + 3),
        *blobs("returns", 600, start=START + 38_000, step=2, seed=seed + 4, first_id=600),
        *blobs("few", 40, step=700, seed=seed + 5),
        *blobs('one "%s" ✓', 1, seed=seed + 6),
    ]


def write_jsonl(path, records):
    lines = (record if isinstance(record, str) else json.dumps(record) for record in records)
    path.write_text("".join(f"{line}\n" for line in lines))
    return path


def group(lines_by_stream):
    """{stream: {tenant: records in the order written}}; rejections have no order, so they are sorted."""
    grouped = {stream: defaultdict(list) for stream in STREAMS}
    for stream, lines in lines_by_stream.items():
        for record in map(json.loads, sorted(lines) if stream == "rejected" else lines):
            grouped[stream][record["tenant"]].append(record)
    return {stream: dict(tenants) for stream, tenants in grouped.items()}


def read_output(folder):
    return group({stream: list(read_lines(Path(folder), stream)) for stream in STREAMS})


def count(output, stream):
    return sum(map(len, output[stream].values()))


def changes(output, tenant):
    return [event for event in output["events"].get(tenant, []) if event["type"] != "adjust"]


def assert_replayable(output):
    for tenant, snapshots in output["snapshots"].items():
        events = output["events"].get(tenant, [])
        assert [event["seq"] for event in events] == list(range(1, len(events) + 1))
        assert [event["time"] for event in events] == sorted(event["time"] for event in events)
        live, used, live_at = set(), set(), [set()]
        for event in events:
            before, after = set(event["before"]), set(event["after"])
            assert before <= live
            assert not (after - before) & used, "an id came back"
            assert {cluster["id"] for cluster in event["clusters"]} == before | after
            live, used = (live - before) | after, used | after
            live_at.append(live)
        for snapshot in snapshots:
            assert {cluster["id"] for cluster in snapshot["clusters"]} == live_at[snapshot["seq"]]
        assert snapshots[-1]["seq"] == len(events)
        assignments = output["assignments"].get(tenant, [])
        assert {record["cluster"] for record in assignments} - {None} <= used
        _assert_one_origin_each(events + snapshots, assignments)


def _assert_one_origin_each(descriptions, assignments):
    """An id has the same origin wherever it is named, and that is the first id of its line."""
    pairs = {(each["id"], each["origin"]) for record in descriptions for each in record["clusters"]}
    origins = dict(pairs)
    assert len(origins) == len(pairs), "an origin changed"
    assert all(origin <= id and origins[origin] == origin for id, origin in pairs)
    assert {(each["cluster"], each["origin"]) for each in assignments} <= pairs | {(None, None)}


def command(*arguments):
    return [sys.executable, "-m", "edm_job", *map(str, arguments)]


def edmstream(*arguments, env=None, **options):
    return subprocess.run(
        command(*arguments),
        capture_output=True,
        text=True,
        env=os.environ | (env or {}),
        timeout=600,
        **options,
    )
