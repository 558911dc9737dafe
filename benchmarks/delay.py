"""How long an assignment takes, from a record's time to a consumer, beyond the out-of-orderness."""

import multiprocessing
import time
from pathlib import Path

import numpy as np
import orjson
from confluent_kafka import Producer
from numpy.typing import NDArray

from benchmarks.live_runs import OUT_OF_ORDERNESS, fill, kafka_outputs, started_job
from benchmarks.workload import Workload
from tests.cluster.broker import Broker

_SETTLING_SECONDS, _SECONDS = 35, 20
_SAMPLED = 50


def _produce(servers: str, topic: str, per_second: float) -> None:
    workload, producer = Workload(10), Producer({"bootstrap.servers": servers})
    start, sent = time.monotonic(), 0
    while True:
        due = min(int((time.monotonic() - start) * per_second) - sent, 50_000 - len(producer))
        for record in workload.take(max(due, 0), time.time_ns() // 1_000_000):
            producer.produce(topic, record)
            sent += 1
        producer.poll(0)
        time.sleep(0.01)


def delays(folder: Path, broker: Broker, per_second: float) -> tuple[NDArray[np.float64], float]:
    """In seconds, at this steady load and at-least-once; and how many assignments came a second."""
    settings, topics = fill(folder, broker, 10, 0), kafka_outputs(broker)
    settings["kafka"]["delivery"] = "at-least-once"
    consumer, found, count = broker.consumer(topics["assignments"]), [], 0
    arguments = (broker.servers, settings["kafka"]["topics"], per_second)
    producer = multiprocessing.get_context("spawn").Process(target=_produce, args=arguments)
    with started_job(settings, topics) as (server, _):
        server.wait_until(lambda: "Reading" in server.log.read_text(), "the job")
        time.sleep(8)  # the Python workers start after the job does
        producer.start()
        try:
            timed_from = time.time() + _SETTLING_SECONDS
            while time.time() < timed_from + _SECONDS:
                messages, now = consumer.consume(5_000, 0.01), time.time()
                if now >= timed_from:
                    count += len(messages)
                    found += [
                        now - orjson.loads(each.value())["time"] / 1000 for each in messages[::_SAMPLED]
                    ]
        finally:
            producer.kill()
            producer.join()
    return np.array(found) - OUT_OF_ORDERNESS / 1000, count / _SECONDS
