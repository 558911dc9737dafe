"""What a tenant's snapshots and the log say of its clock."""

from itertools import pairwise
from statistics import median_low

import numpy as np
from numpy.typing import NDArray

from edm_job.outputs.streams import Output
from edm_job.records.control import describe_time
from edm_job.settings.units import describe_duration
from edm_job.tenant import fault_log
from edm_job.tenant.ledger import Ledger
from edm_job.tenant.plan import Plan

_FAR_AHEAD = 60_000
_LEAP = 10  # usual steps


class ClockWarnings:
    def __init__(self, ledger: Ledger, plan: Plan) -> None:
        self._ledger, self._plan = ledger, plan

    def check_lead(self, lead: int, count: int, output: Output) -> None:
        """`lead` is how far the tenant's time is ahead of the wall clock, after `count` more points."""
        if lead <= 0:
            self._ledger.withdraw_clock_warning("ahead")
        elif lead > _FAR_AHEAD:
            output.counts["ahead"] += count
            if "ahead" not in self._ledger.clock_warnings:
                amount = describe_duration(round(lead, -4))
                advice = "check its clock and its time zone"
                self.warn("ahead", f"its times are {amount} ahead of the wall clock: {advice}", output)

    def describe_leap(self, times: list[int], tolerance: float) -> str | None:
        """`times` are the tenant's last. A leap to the very last one is not followed."""
        # A tenant with too few points for a model has no pace yet, so its own steps must tell.
        usual = median_low(after - before for before, after in pairwise(times)) if len(times) > 1 else 0
        for place, (before, after) in enumerate(pairwise(times[:-1]), 1):
            if after - before > max(tolerance, _LEAP * usual):
                leap = f"its time leaps from {self._describe(before)} to {self._describe(after)}"
                return f"{leap} for its last {len(times) - place} points: if that is wrong, so is the decay"
        return None

    def name_unconfirmed(self, times: NDArray[np.int64], now: int, output: Output) -> None:
        leap = f"the time {self._describe(int(times[0]))} leaps ahead of the others, at {self._describe(now)}"
        points = "its point was" if len(times) == 1 else f"{len(times):,} such points were"
        self.warn("leap", f"{leap}: {points} learned as of then, and aged no cluster", output)

    def warn(self, kind: str, warning: str, output: Output) -> None:
        self._ledger.warn_of_clock(kind, warning)
        if not self._plan.is_finite:  # whose summary tells of it
            fault_log.WARNINGS.warn(output.tenant, warning)

    def withdraw(self, kind: str) -> None:
        self._ledger.withdraw_clock_warning(kind)

    def _describe(self, time: int) -> str:
        return f"row {time:,}" if self._plan.rows_are_clock else describe_time(time)
