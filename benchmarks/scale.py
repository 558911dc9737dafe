"""100,000 tenants in one slot on RocksDB, with a cache too small for them, through a kill and a restore.

`python -m benchmarks.scale TENANTS` runs another number.
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import orjson
import psutil
import yaml

from benchmarks.live_runs import kafka_outputs
from benchmarks.million import million
from benchmarks.timing import table
from benchmarks.workload import Workload
from tests.cluster.broker import Broker
from tests.cluster.standalone import FlinkCluster

_CACHE_BYTES = 32 << 20
_WARM_UP, _BACKLOG = 12, 4  # points of each tenant
_PATIENCE = 3_600
_SETTINGS = {
    "warm_up_timeout": "10s",
    "limits": {"cache_bytes": _CACHE_BYTES},
    "live": {"out_of_orderness": 0, "idle_after": "2s", "run_on_after": "never"},
    "flink": {"state.backend.type": "rocksdb", "execution.checkpointing.interval": "5s"},
}
_OPTIONS = {
    "web.checkpoints.history": 1_000,
    "metrics.fetcher.update-interval": "200ms",
    "env.java.opts.taskmanager": "-XX:+UseG1GC",  # in place of the tests' options, which make a JVM slow
}
_HEADER = [
    *("step", "records", "s", "records/s", "visits/s"),
    *("longest checkpoint, s", "checkpoints wrote, MB", "state, MB", "Python, MB"),
]


class _Step(NamedTuple):
    records: int
    seconds: float
    records_per_second: float
    visits_per_second: float  # of those that read a whole tenant
    longest_checkpoint: float
    written: float
    state: float
    memory: float


class _Run:
    """Tenants take turns, and each sends one point a second."""

    def __init__(self, folder: Path, broker: Broker, cluster: FlinkCluster, tenants: int) -> None:
        self._broker, self._cluster = broker, cluster
        self._workload = Workload(tenants, tenants / 1000, in_turn=True)
        self._answers = np.zeros(0, np.int64)  # how often each record has been assigned
        self._last_checkpoint, self._memory = 0, 0
        broker.create_topics("points")
        topics = kafka_outputs(broker)
        self._consumer = broker.consumer(topics["assignments"])
        settings = {
            "kafka": {"servers": broker.servers, "topics": "points"},
            "outputs": {stream: f"kafka:{topic}" for stream, topic in topics.items()},
        }
        (config := folder / "job.yaml").write_text(yaml.safe_dump(_SETTINGS | settings))
        self._job = cluster.submit(config)

    def step(self, name: str, count: int, kill_after: float | None = None) -> _Step:
        self._answers = np.append(self._answers, np.zeros(count, np.int64))
        loads, started, self._memory = self._loads(), time.monotonic(), 0
        self._broker.produce(
            "points", ((0, each) for block in self._workload.blocks(count) for each in block)
        )
        if kill_after is not None:
            time.sleep(kill_after)
            assert not self._is_answered(), "the kill came too late to interrupt anything"
            self._cluster.kill_task_manager()
            self._cluster.add_task_manager()
            loads = 0
        self._cluster.wait_for(self._job, self._is_answered, name, _PATIENCE)
        seconds = time.monotonic() - started
        assert self._answers.max() == 1, "a record was answered twice"
        visits = (self._loads() - loads) / seconds
        step = _Step(count, seconds, count / seconds, visits, *self._checkpoints(), self._memory / 1e6)
        print(name, step, file=sys.stderr, flush=True)
        return step

    def restores(self) -> int:
        return int(self._cluster.checkpoints(self._job)["restored"])

    def _is_answered(self) -> bool:
        while messages := self._consumer.consume(50_000, 1):
            np.add.at(self._answers, [orjson.loads(each.value())["id"] for each in messages], 1)
        workers = map(psutil.Process, self._cluster.python_workers())
        self._memory = max(self._memory, sum(each.memory_info().rss for each in workers))
        return bool(self._answers.all())

    def _loads(self) -> int:
        vertices = self._cluster.rest(f"/jobs/{self._job}")["vertices"]
        vertex = next(each["id"] for each in vertices if each["name"].startswith("visits"))
        path = f"/jobs/{self._job}/vertices/{vertex}/metrics"
        self._cluster.rest(path)  # which starts a fetch
        time.sleep(1)
        names = [each["id"] for each in self._cluster.rest(path) if each["id"].endswith("edmstream.loads")]
        return sum(int(self._cluster.rest(f"{path}?get={name}")[0]["value"]) for name in names)

    def _checkpoints(self) -> tuple[float, float, float]:
        """Of those since the last call: the longest one's seconds, the MB that all wrote, the latest's MB."""
        history: list[dict[str, Any]] = self._cluster.rest(f"/jobs/{self._job}/checkpoints")["history"]
        new = [each for each in history if each["id"] > self._last_checkpoint]
        done = [each for each in new if each["status"] == "COMPLETED"]
        self._last_checkpoint = done[0]["id"]
        longest = max(each["end_to_end_duration"] for each in new)
        return (
            longest / 1e3,
            sum(each["checkpointed_size"] for each in done) / 1e6,
            done[0]["state_size"] / 1e6,
        )


def measure(tenants: int = 100_000) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        with Broker(folder / "broker") as broker, FlinkCluster(folder / "flink", 1, _OPTIONS) as cluster:
            run = _Run(folder, broker, cluster, tenants)
            plan = {
                f"{_WARM_UP} points each, which end the warm-ups": (_WARM_UP * tenants, None),
                f"{_BACKLOG} more each, and the TaskManager is killed": (_BACKLOG * tenants, tenants / 8_000),
                "one more each": (tenants, None),
                "one more for one tenant in a hundred": (tenants // 100, None),
            }
            steps = {name: run.step(name, *arguments) for name, arguments in plan.items()}
            assert run.restores() >= 1
    rows = [[name, *(f"{each:,.0f}" for each in step)] for name, step in steps.items()]
    return {"scale": table(_HEADER, rows), "scale.million": million(steps["one more each"].visits_per_second)}


if __name__ == "__main__":
    print(*measure(*map(int, sys.argv[1:])).values(), sep="\n\n")
