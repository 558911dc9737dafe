"""Across a stop, a `read_committed` consumer sees the inline engine's output."""

import pytest

from tests.cluster.topics import Topics
from tests.job.launch.harness import (
    assert_same,
    between,
    comparable,
    in_time_order,
    inline_output,
    write_config,
)
from tests.streams import START, blobs, eventful

pytestmark = pytest.mark.cluster

WRONG_LENGTH = {"tenant": "changing", "timestamp": START + 12_000, "id": "odd", "features": [1]}


def many_tenants(count):
    for tenant in range(count):
        yield from blobs(f"tenant-{tenant}", 24, start=START + 25 * tenant, step=300, seed=tenant)


def test_a_savepoint_resumes_at_another_parallelism_and_on_another_backend(broker, cluster, tmp_path):
    records = in_time_order([*eventful(), *many_tenants(1100), WRONG_LENGTH])
    expected = inline_output(records, tmp_path / "inline")
    topics = Topics(broker, "rescale", partitions=2)
    config = write_config(tmp_path / "job.yaml", **topics.settings())
    topics.send(between(records, 0, 18))
    job = cluster.submit(config)
    cluster.wait_for(job, topics.count, "assignments")
    savepoint = cluster.stop(job)

    # Three readers for two partitions, and a backlog in one of them before the other has any.
    later = between(records, 18, 100)
    topics.send(later[::10], partition=0)
    topics.send([each for row, each in enumerate(later) if row % 10], partition=1)
    changes = ["--set=parallelism=3", "--set=flink.state.backend.type=rocksdb"]
    job = cluster.submit(config, "--from-savepoint", savepoint, *changes)
    cluster.wait_for(job, lambda: topics.has_as_much_as(expected), "all the output")
    assert_same(comparable(topics.after(2)), expected)
    assert {vertex["parallelism"] for vertex in cluster.rest(f"/jobs/{job}")["vertices"]} == {3}
    assert "RocksDB" in cluster.rest(f"/jobs/{job}/checkpoints/config")["state_backend"]
