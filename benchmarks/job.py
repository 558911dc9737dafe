"""The whole job, from Kafka to Kafka, beside a record-by-record PyFlink job and a plain loop.

`python -m benchmarks.job folder|kafka TENANTS [PARALLELISM]` times one case alone.
"""

import contextlib
import json
import math
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import starmap
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.live_runs import Rate, Rates, baseline_rate, fill, job_rates
from benchmarks.million import SLOT_GB
from benchmarks.timing import table
from benchmarks.workload import Workload
from tests.cluster.broker import Broker

_FEW, _MANY = 10, 10_000  # tenants
_RECORDS = {_FEW: 15_000_000, _MANY: 6_000_000}  # enough that the JVM's compiling counts for little
_PYFLINKS_BUNDLES = {"python.fn-execution.bundle.size": "1000", "python.fn-execution.bundle.time": "1000"}
_GOAL = 10_000_000  # records a second


class _Case(NamedTuple):
    one_slot: Rates
    two_slots: Rates
    baseline: float
    loop: float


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


def _case(folder: Path, broker: Broker, tenants: int) -> _Case:
    count, messages = _RECORDS[tenants], Workload(tenants).take(100_000)
    source = fill(folder, broker, tenants, count)
    baseline = max(baseline_rate(source | each) for each in ({}, {"flink": _PYFLINKS_BUNDLES}))
    loops, rates = [_loop_rate(messages)], []
    for slots in (1, 2):
        rates.append(job_rates(source | {"parallelism": slots}, broker, count))
        loops.append(_loop_rate(messages))
    case = _Case(rates[0], rates[1], baseline, float(np.median(loops)))
    print(tenants, case, file=sys.stderr, flush=True)
    return case


def _rounded(rate: float) -> str:
    return f"{round(rate, -2):,.0f}"


def _speed(name: str, rate: Rate, case: _Case) -> list[str]:
    ratio = f"{rate.per_second / case.loop:.2f}"
    return [name, _rounded(rate.per_second), ratio, _rounded(case.loop), _rounded(case.baseline)]


def _slots(tenants: int, case: _Case) -> list[str]:
    one, two = case.one_slot.settled, case.two_slots.settled
    rates = _rounded(one.per_second), _rounded(two.per_second), f"{two.per_second / one.per_second:.2f}"
    return [f"{tenants:,}", *rates, *(f"{one.microseconds[each]:.1f}" for each in ("Python", "Java"))]


def _goal(tenants: int, case: _Case) -> list[str]:
    rate = case.one_slot.settled
    slots = math.ceil(_GOAL / rate.per_second)
    cores = _GOAL * sum(rate.microseconds.values()) / 1e6
    figures = slots, cores, slots * (SLOT_GB + rate.checkpoint / 1e9), slots * rate.checkpoint / 1e9
    return [f"{tenants:,}", *(f"{each:,.0f}" for each in figures[:-1]), f"{figures[-1]:,.1f}"]


def measure() -> dict[str, str]:
    with _place("kafka") as (folder, broker):
        assert broker
        cases = {tenants: _case(folder, broker, tenants) for tenants in _RECORDS}
    few, many = cases.values()
    speeds = [
        _speed(f"{_FEW} tenants", few.one_slot.settled, few),
        _speed(f"{_MANY:,} tenants", many.one_slot.settled, many),
        _speed("the same, from the job's start", many.one_slot.whole, many),
    ]
    return {
        "job": table(["records a second", "the job", "× JSON loop", "JSON loop", "record by record"], speeds),
        "job.slots": table(
            ["tenants", "records/s, one slot", "two slots", "gain", "Python, µs a record", "Java"],
            starmap(_slots, cases.items()),
        ),
        "job.ten_million": table(
            ["tenants a slot", "slots", "cores", "memory, GB", "checkpoint, GB"],
            starmap(_goal, cases.items()),
        ),
    }


def _one_case(source: str, tenants: str, parallelism: str = "1") -> Rates:
    with _place(source) as (folder, broker):
        return job_rates(fill(folder, broker, int(tenants)) | {"parallelism": int(parallelism)}, broker)


if __name__ == "__main__":
    print(_one_case(*sys.argv[1:]) if sys.argv[1:] else measure())
