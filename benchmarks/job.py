"""The whole job, from Kafka to Kafka, beside a plain loop over the same messages.

`python -m benchmarks.job folder|kafka TENANTS [PARALLELISM]` times one case alone.
"""

import contextlib
import json
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from benchmarks.delay import delays
from benchmarks.live_runs import Rate, fill, job_rates
from benchmarks.timing import met_or_not, table
from benchmarks.workload import Workload
from tests.cluster.broker import Broker

_RUNS = 3
_LOOP_OF_TARGETS = 89_000  # messages a second, on the machine that the targets were set for
_HEADER = ["case", "runs", "records/s", "loop, messages/s", "scaled", "must", "aim", "met", "Python, cores"]
_SURVEYED = 3_400_000  # records, by which each of 10,000 tenants has had its second survey


class _Case(NamedTuple):
    name: str
    tenants: int
    per_millisecond: int
    settings: dict[str, Any]
    must: int
    aim: int


_CASES = [
    _Case("10 tenants, learned half-life", 10, 100, {}, 80_000, 130_000),
    _Case(
        "10 tenants at 1,000 points a second, `half_life: 10min`",
        10,
        10,
        {"half_life": "10min"},
        72_000,
        130_000,
    ),
    _Case("10,000 tenants", 10_000, 100, {}, 27_000, 65_000),
]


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


def _row(name: str, case: _Case, runs: list[tuple[Rate, float]]) -> list[object]:
    scaled = median(rate.per_second * _LOOP_OF_TARGETS / loop for rate, loop in runs)
    speeds = median(rate.per_second for rate, _ in runs), median(loop for _, loop in runs)
    figures = [f"{round(each, -2):,.0f}" for each in (*speeds, scaled, case.must, case.aim)]
    met = "the aim" if scaled >= case.aim else met_or_not(scaled >= case.must)
    return [name, len(runs), *figures, met, runs[0][0].cores_of("python")]


def _throughput(folder: Path, broker: Broker, case: _Case) -> tuple[list[list[object]], float]:
    settings = fill(folder, broker, case.tenants, per_millisecond=case.per_millisecond) | case.settings
    messages, runs, longer = Workload(case.tenants).take(100_000), [], []
    for run in range(_RUNS):
        before = _loop_rate(messages)
        first, *rest = job_rates(settings, broker, _SURVEYED if case.tenants > 10 and not run else None)
        loop = (before + _loop_rate(messages)) / 2
        runs.append((first, loop))
        longer += [(rate, loop) for rate in rest]
        print(case.name, first, rest, loop, file=sys.stderr, flush=True)
    rows = [_row(case.name, case, runs)]
    if longer:
        rows.append(_row(f"{case.name}, on through a survey of each", case, longer))
    return rows, median(rate.per_second for rate, _ in runs)


def _delay(folder: Path, broker: Broker, load: float) -> str:
    runs = [delays(folder, broker, load) for _ in range(_RUNS)]
    answered = median(count for _, count in runs)
    middles, tails = zip(*(np.quantile(seconds, [0.5, 0.99]) for seconds, _ in runs), strict=True)
    met = met_or_not(median(tails) < 0.5 and answered > 0.95 * load)
    figures = [f"{each:.2f}" for each in (median(middles), median(tails), max(tails))]
    header = ["half of full load, records/s", "answered", "median delay, s", "p99, s", "in the worst run"]
    return table(
        [*header, "target", "met"], [[f"{load:,.0f}", f"{answered:,.0f}", *figures, "under 0.5", met]]
    )


def measure() -> str:
    with _place("kafka") as (folder, broker):
        assert broker
        results = [_throughput(folder, broker, case) for case in _CASES]
        speed = table(_HEADER, [row for rows, _ in results for row in rows])
        return f"{speed}\n\n{_delay(folder, broker, results[0][1] / 2)}"


def _one_case(source: str, tenants: str, parallelism: str = "1") -> Rate:
    with _place(source) as (folder, broker):
        return job_rates(fill(folder, broker, int(tenants)) | {"parallelism": int(parallelism)}, broker)[0]


if __name__ == "__main__":
    print(_one_case(*sys.argv[1:]) if sys.argv[1:] else measure())
