"""The whole job, from Kafka to Kafka, beside a record-by-record PyFlink job and a plain loop.

`python -m benchmarks.job folder|kafka TENANTS [PARALLELISM]` times one case alone.
"""

import contextlib
import json
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.delay import delays
from benchmarks.live_runs import Rate, baseline_rate, fill, job_rates
from benchmarks.timing import table
from benchmarks.workload import Workload
from tests.cluster.broker import Broker

_RUNS = 3
_FEW, _MANY = 10, 10_000  # tenants
_PYFLINKS_BUNDLES = {"python.fn-execution.bundle.size": "1000", "python.fn-execution.bundle.time": "1000"}
_SURVEYED = 3_400_000  # records, by which each of 10,000 tenants has had its second survey


@contextlib.contextmanager
def _place(source: str) -> Iterator[tuple[Path, Broker | None]]:
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        yield folder, stack.enter_context(Broker(folder / "broker")) if source == "kafka" else None


def _loop_rate(messages: list[bytes]) -> float:
    started = time.process_time()
    for message in messages:
        json.dumps(json.loads(message))
    return len(messages) / (time.process_time() - started)


def _throughput(folder: Path, broker: Broker, tenants: int) -> dict[str, list[tuple[float, ...]]]:
    """By row, each run's rates: the job's, the baseline's and the loop's."""
    source, messages, rows = fill(folder, broker, tenants), Workload(tenants).take(100_000), defaultdict(list)
    names = f"{tenants:,} tenants", "the same, through a survey of each; one run"
    baselines = [baseline_rate(source | each) for each in ({}, {"flink": _PYFLINKS_BUNDLES})]
    for run in range(_RUNS):
        before = _loop_rate(messages)
        rates = job_rates(source, broker, _SURVEYED if tenants == _MANY and not run else None)
        loop = (before + _loop_rate(messages)) / 2
        for name, rate in zip(names, rates, strict=False):
            rows[name].append((rate.per_second, max(baselines), loop))
        print(tenants, rates, baselines, loop, file=sys.stderr, flush=True)
    return rows


def _delay(folder: Path, broker: Broker, load: float) -> str:
    runs = [delays(folder, broker, load) for _ in range(_RUNS)]
    if min(answered for _, answered in runs) < 0.9 * load:
        raise RuntimeError("the job did not keep up with half of its full load")
    middle, tail = np.median([np.quantile(seconds, [0.5, 0.99]) for seconds, _ in runs], axis=0)
    return (
        f"At {round(load, -3):,.0f} records a second and at-least-once, an assignment reaches its consumer "
        f"{middle:.2f} s after the out-of-orderness has passed, and 99% within {tail:.2f} s."
    )


def measure() -> str:
    with _place("kafka") as (folder, broker):
        assert broker
        rates = {
            name: np.median(runs, axis=0)
            for tenants in (_FEW, _MANY)
            for name, runs in _throughput(folder, broker, tenants).items()
        }
        rows = [[name, *(f"{round(each, -2):,.0f}" for each in own)] for name, own in rates.items()]
        speed = table(["records a second", "the job", "record by record", "JSON loop"], rows)
        return f"{speed}\n\n{_delay(folder, broker, next(iter(rates.values()))[0] / 2)}"


def _one_case(source: str, tenants: str, parallelism: str = "1") -> Rate:
    with _place(source) as (folder, broker):
        return job_rates(fill(folder, broker, int(tenants)) | {"parallelism": int(parallelism)}, broker)[0]


if __name__ == "__main__":
    print(_one_case(*sys.argv[1:]) if sys.argv[1:] else measure())
