"""100,000 tenants on RocksDB, with a cache too small for them, through checkpoints, a kill and a restore.

`python -m benchmarks.scale TENANTS` runs another number.
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import psutil
import yaml

from benchmarks.live_runs import kafka_outputs
from benchmarks.timing import table
from benchmarks.workload import Workload
from tests.cluster.broker import Broker
from tests.cluster.standalone import FlinkCluster

_SLOTS, _CACHE_BYTES = 2, 32 << 20
_WARM_UP, _BACKLOG = 12, 4  # points of each tenant
_PATIENCE = 3_600
_SETTINGS = {
    "parallelism": _SLOTS,
    "warm_up_timeout": "10s",
    "limits": {"cache_bytes": _CACHE_BYTES},
    "live": {"out_of_orderness": 0, "idle_after": "2s", "run_on_after": "never"},
    "flink": {"state.backend.type": "rocksdb", "execution.checkpointing.interval": "5s"},
}
_HEADER = ["step", "records", "s", "records/s", "checkpoints wrote, MB", "state, MB", "Python a slot, MB"]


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

    def step(self, name: str, count: int, kill_after: float | None = None) -> list[str]:
        self._answers = np.append(self._answers, np.zeros(count, np.int64))
        started, self._memory = time.monotonic(), 0
        self._broker.produce(
            "points", ((0, each) for block in self._workload.blocks(count) for each in block)
        )
        if kill_after is not None:
            time.sleep(kill_after)
            assert not self._is_answered(), "the kill came too late to interrupt anything"
            self._cluster.kill_task_manager()
            self._cluster.add_task_manager()
        self._cluster.wait_for(self._job, self._is_answered, name, _PATIENCE)
        seconds = time.monotonic() - started
        assert self._answers.max() == 1, "a record was answered twice"
        written, whole = self._checkpoint_bytes()
        figures = count, seconds, count / seconds, written / 1e6, whole / 1e6, self._memory / _SLOTS / 1e6
        print(name, figures, file=sys.stderr, flush=True)
        return [name, *(f"{each:,.0f}" for each in figures)]

    def restores(self) -> int:
        return int(self._cluster.checkpoints(self._job)["restored"])

    def _is_answered(self) -> bool:
        while messages := self._consumer.consume(50_000, 1):
            np.add.at(self._answers, [orjson.loads(each.value())["id"] for each in messages], 1)
        workers = map(psutil.Process, self._cluster.python_workers())
        self._memory = max(self._memory, sum(each.memory_info().rss for each in workers))
        return bool(self._answers.all())

    def _checkpoint_bytes(self) -> tuple[int, int]:
        """What the checkpoints since the last call wrote, and the size of the latest."""
        history: list[dict[str, Any]] = self._cluster.rest(f"/jobs/{self._job}/checkpoints")["history"]
        done = [each for each in history if each["status"] == "COMPLETED"]
        written = sum(each["checkpointed_size"] for each in done if each["id"] > self._last_checkpoint)
        self._last_checkpoint = done[0]["id"]
        return written, done[0]["state_size"]


def measure(tenants: int = 100_000) -> str:
    with tempfile.TemporaryDirectory() as temporary:
        folder, options = Path(temporary), {"web.checkpoints.history": 1_000}
        with Broker(folder / "broker") as broker, FlinkCluster(folder / "flink", _SLOTS, options) as cluster:
            run = _Run(folder, broker, cluster, tenants)
            rows = [
                run.step(f"{_WARM_UP} points each, which end the warm-ups", _WARM_UP * tenants),
                run.step(
                    f"{_BACKLOG} more each, and the TaskManager is killed",
                    _BACKLOG * tenants,
                    tenants / 8_000,
                ),
                run.step("one more each", tenants),
                run.step("one more for one tenant in a hundred", tenants // 100),
            ]
            assert run.restores() >= 1
    return table(_HEADER, rows)


if __name__ == "__main__":
    print(measure(*map(int, sys.argv[1:])))
