"""How time, state and memory grow with ten times the records, and with ten times the tenants."""

import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.live_runs import lines_in_files, started
from benchmarks.timing import met_or_not, table
from benchmarks.workload import START, Workload

_RECORDS, _TENANTS = 300_000, 10
_FIRST = 1_000  # records, enough to end a warm-up
_MOST_MEMORY = 600
_LINEAR, _FLAT = 11, 1.25  # ten times and one time, with room for noise


class _Cost(NamedTuple):
    seconds: float
    state: float
    resident: float
    memory: float


def _cost(records: int, tenants: int) -> _Cost:
    """Of the job on a watched folder: from the files' arrival to their last assignment and checkpoint."""
    with tempfile.TemporaryDirectory() as temporary:
        backlog, watch = Workload(tenants).write(Path(temporary, "backlog"), records), Path(temporary, "in")
        watch.mkdir()
        # Once this tenant is answered, the job has started.
        first = b"\n".join(Workload(1).take(_FIRST, START - 1)).replace(b'"t0"', b'"first"')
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
            latest = max(
                out.glob("state/*/chk-*/_metadata"), key=lambda path: int(path.parent.name[4:])
            ).parent
            state = sum(path.stat().st_size for path in latest.iterdir())
            processes = psutil.Process(server.process.pid).children(recursive=True)
            workers = [
                each.memory_full_info() for each in processes if "beam_boot" in " ".join(each.cmdline())
            ]
    resident, memory = sum(each.rss for each in workers), sum(each.uss for each in workers)
    libraries = max(each.rss - each.uss for each in workers)
    return _Cost(seconds, state / 1e6, resident / 1e6, (memory + libraries) / 1e6)


def measure() -> str:
    usual = _cost(_RECORDS, _TENANTS)
    rows = [[f"{_RECORDS:,} records, {_TENANTS} tenants", *(f"{each:.1f}" for each in usual), "", ""]]
    for case, tenants, most, target in (
        ("ten times the records", _TENANTS, _FLAT, "time linear, the rest flat, and under 600 MB"),
        ("ten times the tenants, each with as many records", 10 * _TENANTS, _LINEAR, "linear"),
    ):
        cost = _cost(10 * _RECORDS, tenants)
        ratios = _Cost(*(ours / theirs for ours, theirs in zip(cost, usual, strict=True)))
        figures = [f"{each:.1f} ({ratio:.1f}×)" for each, ratio in zip(cost, ratios, strict=True)]
        met = (
            ratios.seconds <= _LINEAR
            and max(ratios.state, ratios.memory) <= most
            and cost.memory < _MOST_MEMORY
        )
        rows.append([case, *figures, target, met_or_not(met)])
    return table(
        [
            "case",
            "time, s",
            "checkpoint, MB",
            "Python's resident sets, MB",
            "with shared pages once",
            "target",
            "met",
        ],
        rows,
    )


if __name__ == "__main__":
    print(measure())
