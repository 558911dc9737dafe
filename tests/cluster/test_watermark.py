"""The watermark through a restart, a stall and a drain."""

import os
import re
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.cluster.processes import wait_for
from tests.cluster.topics import Topics
from tests.job.launch.harness import CHECKPOINTS, LIVE, RESTART_AT_ONCE, as_message, write_config
from tests.streams import START, blobs

pytestmark = pytest.mark.cluster


def test_a_restart_leaves_no_thread_a_stall_is_named_and_a_drain_rejects_nothing(
    broker, cluster, prometheus, tmp_path
):
    topics = Topics(broker, "mark", partitions=2)
    settings = {"flink": CHECKPOINTS | RESTART_AT_ONCE, "live": LIVE | {"batch_time": "1s"}, "parallelism": 2}
    topics.send(blobs("a", 1000))
    job = cluster.submit(write_config(tmp_path / "job.yaml", **topics.settings(), **settings))
    cluster.wait_for(job, lambda: topics.count() == 1000, "assignments")

    def failed_readers():
        return len(re.findall(r"Source: kafka .* from RUNNING to FAILED", cluster.log()))

    # The readers fail while their peers' threads wait for the JobManager.
    earlier = failed_readers()
    with cluster.job_manager.frozen():
        time.sleep(0.5)
        for worker in cluster.python_workers():
            os.kill(worker, signal.SIGKILL)
        wait_for(lambda: failed_readers() >= earlier + 2, "the readers to fail")
    abandoned = broker.producer(**{"transactional.id": "abandoned", "transaction.timeout.ms": 600_000})
    abandoned.init_transactions(60)
    abandoned.begin_transaction()
    abandoned.produce(topics.input, b"never committed", partition=0)
    abandoned.flush()
    topics.send(blobs("a", 500, start=START + 10_000, first_id=1000), partition=1)
    cluster.wait_for(job, lambda: topics.count() == 1500, "assignments after the restart")
    assert cluster.failures(job) and cluster.threads("edmstream peers") == 2
    assert cluster.threads("kafka-admin-client") == 2, "one for each reader"
    abandoned.abort_transaction(60)
    wait_for(lambda: not broker.lag("mark", topics.input), "the offsets to pass the aborted transaction")

    producer, sent = broker.producer(), 1500

    def send_with_one_clock_stopped():
        nonlocal sent
        for partition, moment in enumerate([START + 10 * sent, START + 20_000]):
            (record,) = blobs("a", 1, start=moment, first_id=sent)
            producer.produce(topics.input, as_message(record), partition=partition)
            sent += 1
        producer.flush()

    def stall_shows():
        send_with_one_clock_stopped()
        held = prometheus.totals(job, 'partition="mark_points_1"').get("partition_watermark_held_ms", 0)
        return held > 9000 and "the times in mark-points-1 do not advance" in cluster.log()

    cluster.wait_for(job, stall_shows, "the stall to show", 60)
    assert prometheus.totals(job)["watermark_stalled_ms"] > 9000

    with ThreadPoolExecutor() as pool:
        stop = pool.submit(lambda: (time.sleep(0.5), cluster.stop(job, drain=True)))
        while not stop.done():
            send_with_one_clock_stopped()
            time.sleep(0.02)
        stop.result()
    wait_for(lambda: topics.read()["snapshots"]["a"][-1]["last"], "the last snapshot")
    wait_for(
        lambda: topics.count() == sent - broker.lag("mark", topics.input), "an answer to all that was read"
    )
    assert not topics.seen["rejected"]
