"""What administrators and retention do to topics, while the job runs and while it is stopped."""

import re
from datetime import datetime, timezone

import pytest

from tests.cluster.processes import wait_for
from tests.cluster.topics import Topics
from tests.job.launch.harness import (
    assert_same,
    between,
    comparable,
    in_time_order,
    inline_output,
    size,
    write_config,
)
from tests.streams import START, blobs

pytestmark = pytest.mark.cluster

FORGET_TRANSACTIONS = {
    "transactional.id.expiration.ms": 1000,
    "transaction.remove.expired.transaction.cleanup.interval.ms": 500,
}


def test_topics_are_deleted_made_again_grown_and_unsubscribed(broker, cluster, prometheus, tmp_path):
    records = in_time_order([*blobs("a", 5000), *blobs("b", 2500, step=20, seed=1)])
    expected = inline_output(records, tmp_path / "inline")
    topics, other = Topics(broker, "admin", partitions=1), "admin-other"
    broker.create_topics(other)
    config = write_config(
        tmp_path / "job.yaml", **topics.settings(topics=[topics.input, other]), parallelism=2
    )

    def see_until(second):
        count = len(between(records, 0, second))
        cluster.wait_for(job, lambda: topics.count() >= count, f"the answers until {second} s")

    topics.send(between(records, 0, 8)[100:])
    topics.send(between(records, 0, 8)[:100], topic=other)
    job = cluster.submit(config)
    see_until(8)

    broker.delete_topic(other)
    wait_for(lambda: prometheus.totals(job).get("missing_partitions") == 1, "the metric")
    topics.send(between(records, 8, 11))
    see_until(11)
    with broker.forbidden(other):  # its rights go too
        topics.send(between(records, 11, 14))
        see_until(14)
    assert f"{other}-0 has been deleted or forbidden, with 0 offsets unread" in cluster.log()

    broker.create_topics(other)
    topics.send(between(records, 14, 18), partition=0, topic=other)
    see_until(18)

    # So fast that the old offset is in range again before the job can see that the topic was gone.
    with cluster.task_managers[0].frozen():
        broker.delete_topic(other)
        broker.create_topics(other)
        topics.send(between(records, 18, 26), partition=0, topic=other)
    see_until(26)

    # The new partition's records are older than those that come after them in the old one.
    broker.grow_topic(topics.input, 2)
    topics.send(between(records, 26, 27), partition=1)
    topics.send(between(records, 27, 34), partition=0)
    topics.send(between(records, 34, 38), partition=0, topic=other)
    see_until(38)
    assert not cluster.failures(job)
    savepoint = cluster.stop(job)

    topics.send(blobs("unsubscribed", 600, start=START + 38_000), partition=0, topic=other)
    topics.send(between(records, 38, 100))
    job = cluster.submit(config, "--from-savepoint", savepoint, f"--set=kafka.topics={topics.input}")
    cluster.wait_for(job, lambda: topics.has_as_much_as(expected), "all the output")
    assert_same(comparable(topics.after(2)), expected)
    assert not cluster.failures(job)


def test_a_stop_that_outlasts_retention_and_the_transactional_ids(broker, cluster, prometheus, tmp_path):
    records = in_time_order(blobs("a", 4000))
    lost = between(records, 20, 21)
    expected = inline_output([each for each in records if each not in lost], tmp_path / "inline")
    topics, added, remade = Topics(broker, "long", partitions=1), "long-added", "long-remade"
    broker.create_topics(added, remade)
    topics.send(blobs("before the start", 100))
    start = datetime.now(timezone.utc).isoformat(timespec="milliseconds")
    topics.send(between(records, 0, 20)[50:])
    topics.send(between(records, 0, 20)[:50], topic=remade)
    config = write_config(
        tmp_path / "job.yaml", **topics.settings(topics=[topics.input, remade], start=start)
    )

    # Format 1's ids. With no checkpoint before it, the savepoint is sure to hold transactions.
    first = ["--set=kafka.transactional_ids=incrementing", "--set=flink.execution.checkpointing.interval=1h"]
    job = cluster.submit(config, *first)
    written = broker.consumer(topics.outputs["assignments"], **{"isolation.level": "read_uncommitted"})
    cluster.wait_for(job, lambda: written.consume(1, 0.1), "assignments")
    savepoint = cluster.stop(job)

    assert broker.transactional_ids("long-")
    broker.kill()
    broker.start(FORGET_TRANSACTIONS)
    wait_for(lambda: not broker.transactional_ids("long-"), "the broker to forget")
    broker.kill()
    broker.start()
    topics.send(between(records, 20, 30))
    broker.delete_records(topics.input, 0, 100 + 1950 + len(lost))
    broker.grow_topic(topics.input, 2)
    topics.send(between(records, 30, 33), partition=1)
    broker.delete_topic(remade)
    broker.create_topics(remade)
    topics.send(between(records, 33, 36), topic=remade)
    topics.send(blobs("before the start", 600, start=START + 30_000), topic=added)

    changes = ["--set=kafka.start=latest", f"--set=kafka.topics={topics.input},{remade},{added}"]
    job = cluster.submit(config, "--from-savepoint", savepoint, *changes)
    cluster.wait_for(job, lambda: topics.count() == 3500, "what waited")
    topics.send(between(records, 36, 100), topic=added)
    cluster.wait_for(job, lambda: topics.has_as_much_as(expected), "all the output")
    wait_for(lambda: cluster.checkpoints(job)["completed"] >= 10, "checkpoints")
    assert_same(comparable(topics.read()), expected)
    assert size(expected)["assignments"] == 3900 and not cluster.failures(job)

    totals, log = prometheus.totals(job), cluster.log()
    assert (totals["gaps"], totals["lost_offsets"]) == (2, 100)
    assert f"{topics.input}-0 lost offsets 2050 to 2149" in log
    assert f"{remade}-0 has been made again" in log
    assert re.search(r"Kafka has forgotten .*long-long-assignments", log)
    assert 4 <= len(broker.transactional_ids("long-")) <= 4 * 3
    assert broker.lag("long", added) == 0
