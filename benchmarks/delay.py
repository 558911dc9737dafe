"""How long an assignment takes, from a record's time to a consumer, beyond the out-of-orderness."""

import multiprocessing
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import orjson
from confluent_kafka import Producer
from numpy.typing import NDArray

from benchmarks.live_runs import OUT_OF_ORDERNESS, fill, kafka_outputs, started_job
from benchmarks.timing import table
from benchmarks.workload import Workload
from tests.cluster.broker import Broker

_SETTLING_SECONDS, _SECONDS = 25, 45
_SAMPLED = 2_000  # assignments a second
_TENANTS, _WIDTH, _WIDE_RATE = 10, 1_500, 100
_WIDE = "wide"
_CASES = [(40_000, False), (2_000, False), (2_000, True)]  # records a second; whether a wide tenant sends too


def _produce(servers: str, topic: str, per_second: float, is_wide: bool) -> None:
    workload = Workload(1, width=_WIDTH, prefix=_WIDE, are_machines=False) if is_wide else Workload(_TENANTS)
    producer = Producer({"bootstrap.servers": servers})
    start, sent = time.monotonic(), 0
    while True:
        due = min(int((time.monotonic() - start) * per_second) - sent, 50_000 - len(producer))
        for record in workload.take(max(due, 0), time.time_ns() // 1_000_000):
            producer.produce(topic, record)
            sent += 1
        producer.poll(0)
        time.sleep(0.01)


def _delays(folder: Path, broker: Broker, per_second: int, has_wide: bool) -> NDArray[np.float64]:
    """Of the narrow tenants, in seconds, at this steady load and at-least-once."""
    settings, topics = fill(folder, broker, _TENANTS, 0), kafka_outputs(broker)
    settings["kafka"]["delivery"] = "at-least-once"
    consumer, found, step = broker.consumer(topics["assignments"]), [], per_second // _SAMPLED
    with started_job(settings, topics) as (server, _), ExitStack() as producers:
        server.wait_until(lambda: "Reading" in server.log.read_text(), "the job")
        time.sleep(8)  # the Python workers start after the job does
        for load in [(per_second, False), *[(_WIDE_RATE, True)] * has_wide]:
            arguments = (broker.servers, settings["kafka"]["topics"], *load)
            producer = multiprocessing.get_context("spawn").Process(target=_produce, args=arguments)
            producer.start()
            producers.callback(producer.join)
            producers.callback(producer.kill)
        timed_from = time.time() + _SETTLING_SECONDS
        while time.time() < timed_from + _SECONDS:
            messages, now = consumer.consume(5_000, 0.01), time.time()
            if now >= timed_from:
                answers = [orjson.loads(each.value()) for each in messages if each.offset() % step == 0]
                found += [
                    now - each["time"] / 1000 for each in answers if not each["tenant"].startswith(_WIDE)
                ]
    if len(found) < 0.9 * _SAMPLED * _SECONDS:
        raise RuntimeError(f"the job did not keep up with {per_second:,} records a second")
    return np.array(found) - OUT_OF_ORDERNESS / 1000


def measure() -> str:
    rows = []
    with tempfile.TemporaryDirectory() as name, Broker(Path(name) / "broker") as broker:
        for per_second, has_wide in _CASES:
            seconds = np.quantile(_delays(Path(name), broker, per_second, has_wide), [0.5, 0.99, 1])
            beside = f"the same, beside a tenant of {_WIDTH:,} features at {_WIDE_RATE} a second"
            rows.append([beside if has_wide else f"{per_second:,}", *(f"{each:.2f}" for each in seconds)])
    return table([f"records a second, of {_TENANTS} tenants", "median, s", "99%", "longest"], rows)
