"""How time, state and memory grow with ten times the records, and with ten times the tenants."""

import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.live_runs import checkpoint_bytes, lines_in_files, started
from benchmarks.timing import table
from benchmarks.workload import START, Workload

_RECORDS, _TENANTS = 300_000, 10
_FIRST = 1_000  # records, enough to end a warm-up


class _Cost(NamedTuple):
    seconds: float
    state: float
    memory: float


def _cost(records: int, tenants: int) -> _Cost:
    """Of the job on a watched folder: from the files' arrival to their last assignment and checkpoint."""
    with tempfile.TemporaryDirectory() as temporary:
        backlog, watch = Workload(tenants).write(Path(temporary, "backlog"), records), Path(temporary, "in")
        watch.mkdir()
        # Once this tenant is answered, the job has started.
        first = b"\n".join(Workload(1, prefix="first").take(_FIRST, START - 1))
        (watch / "first.jsonl").write_bytes(first + b"\n")
        settings = {
            "watch": str(watch),
            "warm_up_timeout": "1s",
            "live": {"out_of_orderness": 0, "idle_after": "1s"},
            "flink": {"execution.checkpointing.interval": "2s"},
        }
        with started(["edm_job", "run", "--config"], settings) as (server, folder):
            out = folder / "out"
            answered = lines_in_files(out)
            server.wait_until(lambda: answered() == _FIRST, "the job's start")
            start = time.monotonic()
            for path in sorted(backlog.iterdir()):
                path.rename(watch / path.name)
            server.wait_until(lambda: answered() == _FIRST + records, "the last assignment")
            seconds = time.monotonic() - start
            state = checkpoint_bytes(out)
            processes = psutil.Process(server.process.pid).children(recursive=True)
            workers = [each.memory_info() for each in processes if "beam_boot" in " ".join(each.cmdline())]
    return _Cost(seconds, state / 1e6, sum(each.rss for each in workers) / 1e6)


def measure() -> str:
    rows = []
    for records, tenants in ((_RECORDS, _TENANTS), (10 * _RECORDS, _TENANTS), (10 * _RECORDS, 10 * _TENANTS)):
        seconds, state, memory = _cost(records, tenants)
        rows.append([f"{records:,}", tenants, f"{seconds:.0f}", f"{state:.1f}", f"{memory:,.0f}"])
    return table(["records", "tenants", "seconds", "checkpoint, MB", "Python's memory, MB"], rows)
