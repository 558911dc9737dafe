"""What a million tenants need, worked out from what one visit costs. No such job is run."""

import math
import time
from typing import NamedTuple

import numpy as np

from benchmarks.timing import table
from benchmarks.workload import Workload
from edm_job.inputs.parsing.messages import MessageParser
from edm_job.launch.live_plan import live_plan
from edm_job.outputs.streams import Output
from edm_job.records import chunks
from edm_job.settings import load_settings
from edm_job.tenant.guard import GuardedTenant
from edm_job.tenant.visit import END_OF_INPUT, Signs, Visit

SLOT_GB = 2.3  # with no cache: 0.65 for Python, and a TaskManager of Flink's default size
_TENANTS, _PERIOD = 1_000_000, 10  # seconds between a tenant's points
_LOAD = 0.5  # the rest is spare, for catching up
_SMALL_CACHE_GB = 0.03
_SAMPLED, _YOUNG, _GROWN, _TIMED = 20, 17, 20_000, 300  # tenants, and points of each


class _Costs(NamedTuple):
    """Means over the sampled tenants. Times are seconds for a visit that brings one point."""

    cached: float
    saving: float
    loading: float
    state: float
    memory: float


def _costs(points: int, timed: int) -> _Costs:
    settings = load_settings(pairs=["watch=in", "warm_up_timeout=10s"])
    plan, parser = live_plan(settings), MessageParser(settings)
    workload, visit = (
        Workload(_SAMPLED, _SAMPLED / 1000, in_turn=True),
        Visit(END_OF_INPUT, Signs.RIPE, 2**50),
    )
    tenants: dict[str, GuardedTenant] = {}
    measured = []
    for count in [points, *[1] * timed]:
        for name, chunk in chunks.pack(parser.parse(workload.take(count * _SAMPLED))):
            output, times = Output(name), [time.process_time()]
            tenant = tenants.get(name) or GuardedTenant(plan, output)
            tenant.receive([chunk], visit, output)
            times.append(time.process_time())
            state, _, buffered = tenant.changes(output)
            times.append(time.process_time())
            GuardedTenant(plan, output, state, buffered)
            times.append(time.process_time())
            tenants[name] = tenant
            measured.append([*np.diff(times), len(state or b""), tenant.memory_bytes])
    return _Costs(*np.mean(measured[_SAMPLED:], axis=0))


def million(visits_per_second: float) -> str:
    """The rate is a slot's, with young tenants that do not fit its cache."""
    _costs(_GROWN // 10, 1)  # loads the compiled code
    young, grown = _costs(_YOUNG, 3), _costs(_GROWN, _TIMED)
    engine = max(1 / visits_per_second - young.cached - young.saving - young.loading, 0)
    cached = engine + grown.cached + grown.saving  # a checkpoint falls between any two points
    rows = []
    for name, seconds, cache in (("no", cached + grown.loading, 0.0), ("yes", cached, grown.memory)):
        slots = math.ceil(_TENANTS / _PERIOD * seconds / _LOAD)
        cache_gb = max(_TENANTS * cache / slots / 1e9, _SMALL_CACHE_GB)
        sizes = slots * (SLOT_GB + cache_gb), _TENANTS * grown.state / 1e9
        rows.append(
            [name, f"{seconds * 1e6:,.0f}", slots, f"{cache_gb:.2f}", *(f"{each:,.0f}" for each in sizes)]
        )
    return table(
        ["all are cached", "µs a visit", "slots", "cache a slot, GB", "memory, GB", "checkpoint, GB"], rows
    )
