"""The first points of one tenant."""

import difflib
import tempfile
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edm_core import EDMStream, Parameters
from edm_job.errors import UsageError
from edm_job.launch.finite_run import open_finite, read_all
from edm_job.records.chunks import by_tenant
from edm_job.records.points import Points
from edm_job.records.rejection import all_rejected
from edm_job.settings import Settings
from edm_job.tenant.plan import Plan
from edm_job.tenant.refusals import out_of_range, wrong_length


@dataclass(frozen=True)
class Sample:
    plan: Plan
    tenant: str
    points: Points
    text_field: str | None
    tenant_count: int
    rejected: int  # of the whole input, and of the sample's points that the model cannot take


def take_sample(settings: Settings, tenant: str | None, most: int) -> Sample:
    """With no `tenant`, the one with the most records is taken."""
    source, plan = open_finite(settings)
    totals: Counter[str] = Counter()
    kept: dict[str, list[Points]] = defaultdict(list)
    with tempfile.TemporaryDirectory(prefix="edmstream-", ignore_cleanup_errors=True) as scratch:
        for batch, _ in read_all(source, plan, Path(scratch)):
            full = {name for name, parts in kept.items() if totals[name] > 2 * most}
            for records in batch.records:
                for name, points in by_tenant(records):
                    totals[name] += len(points)
                    if tenant in (None, name) and name not in full:
                        # A copy, so that the batch is freed. The spare half covers ties and unusable points.
                        kept[name].append(points.in_order().take(np.arange(min(len(points), 2 * most))))
    if tenant is None:
        tenant = min(totals, key=lambda name: (-totals[name], name))
    elif tenant not in totals:
        nearest = difflib.get_close_matches(tenant, totals, 1, 0)[0]
        raise UsageError(f"the input has no tenant {tenant!r}; the nearest is {nearest!r}")
    points = _usable(kept[tenant], plan.rules(tenant).parameters)
    rejected = source.total - totals.total() + sum(map(len, kept[tenant])) - len(points)
    return Sample(plan, tenant, points.slice(0, most), source.layout.text, len(totals), rejected)


def _usable(parts: list[Points], parameters: Parameters) -> Points:
    """As in a run, the tenant's number of features is the metric's, or else the commonest."""
    widths: Counter[int] = Counter()
    for part in parts:
        widths[part.width] += len(part)
    width = parameters.fixed_width if parameters.fixed_width in widths else widths.most_common(1)[0][0]
    points = Points.concatenate([part for part in parts if part.width == width]).in_order()
    unusable = EDMStream(metric=parameters.metric).unusable(points.values)
    if unusable.all():
        if parameters.fixed_width and parameters.fixed_width != width:
            reason, detail = wrong_length(points, parameters.fixed_width, parameters)
        else:
            reason, detail = out_of_range(points, parameters.metric)[0][1]
        raise UsageError(all_rejected(reason.value, detail))
    return points.take(np.flatnonzero(~unusable))
