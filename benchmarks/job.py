"""The whole job, from a live source to committed assignments, beside a record-by-record PyFlink job.

`python -m benchmarks.job folder|kafka TENANTS [PARALLELISM]` times one case alone.
"""

import contextlib
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.delay import delays
from benchmarks.live_runs import Rate, baseline_rate, fill, job_rate
from benchmarks.timing import met_or_not, table
from tests.cluster.broker import Broker

_HEADER = ["case", "records/s", "× baseline", "× 10 tenants", "JVM, cores", "Python, cores", "target", "met"]


@contextlib.contextmanager
def _place(source: str) -> Iterator[tuple[Path, Broker | None]]:
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        yield folder, stack.enter_context(Broker(folder / "broker")) if source == "kafka" else None


def _throughput(source: str, folder: Path, broker: Broker | None) -> tuple[list[list[str]], float]:
    few = fill(folder, broker, 10)
    baseline, ten = baseline_rate(few), job_rate(few, broker)

    def row(case: str, rate: Rate, target: str = "", least: float | None = None) -> list[str]:
        speed = rate.per_second
        figures = [f"{speed:,.0f}", f"{speed / baseline:.1f}", f"{speed / ten.per_second:.2f}"]
        met = "" if least is None else met_or_not(speed >= least)
        return [f"{source}, {case}", *figures, rate.cores_of("java"), rate.cores_of("python"), target, met]

    rows = [[f"{source}, baseline", f"{baseline:,.0f}", "1.0", *[""] * 5]]
    rows.append(row("10 tenants", ten, "8 × baseline", 8 * baseline))
    if broker is None:
        rows.append(row("10 tenants, parallelism 2", job_rate(few | {"parallelism": 2}, broker)))
    for tenants, target, least in (
        (1_000, "0.5 × 10 tenants", ten.per_second / 2),
        (10_000, "baseline", baseline),
    ):
        rows.append(
            row(f"{tenants:,} tenants", job_rate(fill(folder, broker, tenants), broker), target, least)
        )
    return rows, ten.per_second


def _delay(folder: Path, broker: Broker, load: float) -> str:
    seconds, answered = delays(folder, broker, load)
    median, tail = np.quantile(seconds, [0.5, 0.99])
    met = met_or_not(tail < 1 and answered > 0.95 * load)
    row = [f"{load:,.0f}", f"{answered:,.0f}", f"{median:.2f}", f"{tail:.2f}", "p99 under 1 s", met]
    return table(
        ["half of full load, records/s", "answered", "median delay, s", "p99, s", "target", "met"], [row]
    )


def measure() -> str:
    with _place("folder") as (folder, broker):
        from_folder, _ = _throughput("folder", folder, broker)
    with _place("kafka") as (folder, broker):
        from_kafka, full_load = _throughput("Kafka", folder, broker)
        return f"{table(_HEADER, from_folder + from_kafka)}\n\n{_delay(folder, broker, full_load / 2)}"


def _one_case(source: str, tenants: str, parallelism: str = "1") -> Rate:
    with _place(source) as (folder, broker):
        return job_rate(fill(folder, broker, int(tenants)) | {"parallelism": int(parallelism)}, broker)


if __name__ == "__main__":
    print(_one_case(*sys.argv[1:]) if sys.argv[1:] else measure())
