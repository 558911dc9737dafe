"""When a tenant's points came: by its assignments, and where those are lacking, by its snapshots."""

import bisect
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from edm_job.tools.report.activity import Bin
from edm_job.tools.report.shorten import evenly, rounded

_MOST_ORIGINS = 12  # told apart in one bin
_LATE_SHARE = 0.1  # of a period's points, so many may have had an earlier time


class Totals(NamedTuple):
    """A snapshot's running totals."""

    time: int
    points: int
    outliers: int


def describe_arrivals(assigned: list[Bin], totals: list[Totals], most: int) -> list[dict[str, Any]]:
    bins = sorted([*assigned, *_unassigned(assigned, evenly(totals, most + 1))], key=lambda each: each.first)
    return [
        each._asdict()
        | {"rate": rounded(each.rate), "origins": each.origins and each.origins[:_MOST_ORIGINS]}
        for each in bins
    ]


def _unassigned(assigned: list[Bin], totals: list[Totals]) -> Iterator[Bin]:
    """Points that snapshots count and no assignment tells of. They are put in their period's widest gap."""
    firsts, lasts = [each.first for each in assigned], [each.last for each in assigned]
    counts = [0, *accumulate(each.points for each in assigned)]
    for before, after in pairwise(totals):
        low, high = bisect.bisect_left(lasts, before.time), bisect.bisect_right(firsts, after.time)
        points = after.points - before.points
        lacking = points - (counts[high] - counts[low])
        gaps = zip([before.time - 1, *lasts[low:high]], [*firsts[low:high], after.time], strict=False)
        left, right = max(gaps, key=lambda gap: gap[1] - gap[0])
        if points > 0 and lacking > _LATE_SHARE * points and right - left > 1:
            outliers = (after.outliers - before.outliers) * lacking // points
            yield Bin(left + 1, right - 1, lacking, outliers, lacking / (right - left - 1))
