"""Start a live job on a backlog, and watch what it commits."""

import contextlib
import os
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4

import psutil
import yaml
from confluent_kafka import TopicPartition

from benchmarks.workload import RECORDS_PER_MILLISECOND, Workload
from edm_job.launch.local.java import java_home
from edm_job.outputs.folder import finished_files
from edm_job.outputs.streams import STREAMS
from tests.cluster.broker import Broker
from tests.cluster.processes import Server

BACKLOG = 5_000_000
OUT_OF_ORDERNESS = 2_000
_HELD_BACK = OUT_OF_ORDERNESS * RECORDS_PER_MILLISECOND  # these wait for a later record
_SETTLING_PARTS = 5
_SECONDS = 19
_SETTINGS = {
    "warm_up_timeout": "5s",
    "live": {"out_of_orderness": f"{OUT_OF_ORDERNESS}ms"},
    "flink": {"execution.checkpointing.interval": "5s"},
}


@dataclass
class Reading:
    time: float
    records: int
    processor_seconds: Counter[str]  # of "Java" and of "Python"
    checkpoint: int  # bytes


@dataclass
class Rate:
    per_second: float
    microseconds: dict[str, float]  # of processor time for a record
    checkpoint: int  # bytes, at the end


class Rates(NamedTuple):
    whole: Rate  # from the job's start
    settled: Rate  # after the first fifth of the records


def fill(folder: Path, broker: Broker | None, tenants: int, count: int = BACKLOG) -> dict[str, Any]:
    """Put records in a new folder or topic, and return the settings that read it."""
    name, workload = f"points-{uuid4().hex[:8]}", Workload(tenants)
    if broker is None:
        return {"watch": str(workload.write(folder / name, count))}
    broker.create_topics(name)
    broker.produce(name, ((0, record) for block in workload.blocks(count) for record in block))
    return {"kafka": {"servers": broker.servers, "topics": name, "group": name}}


def kafka_outputs(broker: Broker) -> dict[str, str]:
    topics = {stream: f"{stream}-{uuid4().hex[:8]}" for stream in STREAMS}
    broker.create_topics(*topics.values())
    return topics


@contextlib.contextmanager
def started(arguments: list[str], settings: dict[str, Any]) -> Iterator[tuple[Server, Path]]:
    """Run `python -m`, with a settings file as the last argument. The folder holds that file and `out`."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    env = os.environ | {"JAVA_HOME": str(java_home()), "PATH": path}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
        folder = Path(temporary)
        config, flink = folder / "settings.yaml", _SETTINGS["flink"] | settings.get("flink", {})
        config.write_text(yaml.safe_dump(_SETTINGS | settings | {"flink": flink, "out": str(folder / "out")}))
        env |= {"TMPDIR": temporary, "FLINK_LOG_DIR": temporary}
        server = Server([sys.executable, "-m", *arguments, config], folder / "log", env)
        try:
            yield server, folder
        finally:
            children = (
                psutil.Process(server.process.pid).children(True) if server.process.poll() is None else []
            )
            server.kill()
            psutil.wait_procs(children, 5)


def started_job(
    settings: dict[str, Any], topics: dict[str, str]
) -> contextlib.AbstractContextManager[tuple[Server, Path]]:
    outputs = {stream: f"kafka:{topic}" for stream, topic in topics.items()}
    return started(["edm_job", "run", "--config"], settings | {"outputs": outputs})


def baseline_rate(settings: dict[str, Any]) -> float:
    """Of `record_by_record.py`, once its JVM has had time to compile."""
    with started(["benchmarks.record_by_record"], settings) as (server, folder):
        progress = folder / "baseline" / "progress"
        server.wait_until(progress.exists, "the baseline")
        time.sleep(1.5 * _SECONDS)
        readings = [tuple(map(float, line.split())) for line in progress.read_text().splitlines()]
    first, last = next(each for each in readings if each[0] > readings[0][0] + _SECONDS / 2), readings[-1]
    return (last[1] - first[1]) / (last[0] - first[0])


def job_rates(settings: dict[str, Any], broker: Broker | None, count: int = BACKLOG) -> Rates:
    """Up to the last commit that the end of the backlog has not delayed."""
    topics = kafka_outputs(broker) if broker else {}
    if broker:  # a killed job leaves its transactions open
        settings = settings | {"kafka": settings["kafka"] | {"group": uuid4().hex}}
    with started_job(settings, topics) as (server, folder):
        committed = _in_topic(broker, topics["assignments"]) if broker else lines_in_files(folder / "out")
        server.wait_until(lambda: "Reading" in server.log.read_text(), "the job")
        readings = [Reading(time.monotonic(), 0, _processor_seconds(server), 0)]
        while readings[-1].records < count - 3 * _HELD_BACK:
            now = _when(server, committed, readings[-1].records + 100)  # Kafka counts commit marks too
            seconds = _processor_seconds(server)
            time.sleep(0.5)  # subtasks commit a moment apart
            readings.append(Reading(now, committed(), seconds, checkpoint_bytes(folder / "out")))
    if readings[-1].records >= count - _HELD_BACK - 1_000:
        readings.pop()
    settled = next(each for each in readings if each.records >= count // _SETTLING_PARTS)
    return Rates(_rate(readings[0], readings[-1]), _rate(settled, readings[-1]))


def _rate(first: Reading, last: Reading) -> Rate:
    records, used = last.records - first.records, last.processor_seconds - first.processor_seconds
    costs = {role: seconds / records * 1e6 for role, seconds in used.items()}
    return Rate(records / (last.time - first.time), costs, last.checkpoint)


def _when(server: Server, committed: Callable[[], int], least: int) -> float:
    while True:
        now = time.monotonic()
        if committed() >= least:
            return now
        if server.process.poll() is not None:
            raise RuntimeError(f"the job ended: {server.log.read_text()}")
        time.sleep(0.05)


def _in_topic(broker: Broker, topic: str) -> Callable[[], int]:
    consumer = broker.consumer()
    return lambda: int(consumer.get_watermark_offsets(TopicPartition(topic, 0), 60)[1])


def lines_in_files(out: Path) -> Callable[[], int]:
    lines: dict[Path, int] = {}

    def count() -> int:
        for path in set(finished_files(out, "assignments")) - lines.keys():
            lines[path] = path.read_bytes().count(b"\n")
        return sum(lines.values())

    return count


def checkpoint_bytes(out: Path) -> int:
    """Of the latest that is complete, with state on the heap."""
    done = max(out.glob("state/*/chk-*/_metadata"), key=lambda path: int(path.parent.name[4:]))
    return sum(path.stat().st_size for path in done.parent.iterdir())


def _processor_seconds(server: Server) -> Counter[str]:
    seconds: Counter[str] = Counter()
    for process in psutil.Process(server.process.pid).children(recursive=True):
        with contextlib.suppress(psutil.NoSuchProcess):
            seconds["Java" if process.name() == "java" else "Python"] += sum(process.cpu_times()[:2])
    return seconds
