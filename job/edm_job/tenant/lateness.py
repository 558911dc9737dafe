"""Points that arrive when the tenant's clock has passed some of them."""

from typing import NamedTuple

from edm_job.records.points import Points
from edm_job.records.rejection import Reason
from edm_job.tenant.plan import Plan
from edm_job.tenant.refusals import Refusal

_EARLIEST = -(2**63)


class Overdue(NamedTuple):
    """`points` are in order. Each number says how many of them, from the first, are that far behind."""

    points: Points
    too_late: int  # to be rejected
    late: int  # to be flagged, if not rejected
    passed: int  # by the clock
    refusal: Refusal


def sort_overdue(points: Points, watermark: int, passed: int, plan: Plan) -> Overdue:
    # A finite input gets here only with more points of one time than the buffer holds. None is late.
    late_until = passed if plan.end_time is None else watermark
    bounds = [max(late_until - plan.allowed_lateness, _EARLIEST), late_until, passed]
    points = points.in_order()
    too_late, late, behind = points.times.searchsorted(bounds, "right").tolist()
    detail = f"more than {plan.allowed_lateness} ms behind the watermark"
    return Overdue(points, too_late, late, behind, (Reason.LATE, detail))
