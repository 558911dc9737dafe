"""The README's alerts, beside the job of conf/kafka.yaml."""

import json
import re
import sys
import time

import pytest
import yaml

from tests import ROOT
from tests.cluster.processes import Server
from tests.job.launch.harness import as_message
from tests.readme import example
from tests.streams import blobs

pytestmark = pytest.mark.cluster


def test_the_cluster_that_comes_later_is_printed_once(broker, cluster, tmp_path):
    config, log = ROOT / "conf" / "kafka.yaml", tmp_path / "alerts"
    settings = yaml.safe_load(config.read_text())
    (topic,) = settings["kafka"]["topics"]
    broker.create_topics(topic, *(each.removeprefix("kafka:") for each in settings["outputs"].values()))
    start, places = time.time_ns() // 1_000_000 - 100_000, [(0, 0), (20, 0), (0, 40)]
    records = blobs("acme", 3_000, places[:2], start) + blobs(
        "acme", 3_000, places, start + 30_000, seed=1, first_id=3_000
    )
    broker.produce(topic, [(0, as_message(record)) for record in records])
    quickly = "flink.execution.checkpointing.interval=1s"
    job = cluster.submit(config, "--set", f"kafka.servers={broker.servers}", "--set", quickly)

    program = example("Alerts from Kafka").replace("localhost:9092", broker.servers)
    alerts = Server([sys.executable, "-c", program], log)
    try:
        cluster.wait_for(job, lambda: log.read_text().count("\n") >= 1, "the alert")
    finally:
        alerts.kill()
    (line,) = log.read_text().splitlines()
    told = re.fullmatch(r"acme Cluster 3 is a state .* feature 1 is ([\d.]+) \(.* See records (.*)", line)
    heights = [records[each]["features"][1] for each in json.loads(told[2])]
    assert float(told[1]) == pytest.approx(40, abs=1) and heights == pytest.approx([40] * 3, abs=4)
