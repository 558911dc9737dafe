"""While a stream is steady its sample is dormant, and keeps few points. Counts by cell watch for drift."""

import math
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Floats, Mask, Rows
from edm_core.methods.graph.arrivals import MISSED, count_arrivals
from edm_core.methods.graph.retention import DRIFT_DEVIATIONS, DRIFT_SKEW
from edm_core.summary.cells import Cells
from edm_core.summary.sample import Columns

# A window of recent points, with so many for each cluster, is tested against the first few windows.
WINDOW, FEWEST_IN_WINDOW, SETTLING_WINDOWS, REFERENCE_WINDOWS = 100, 1_000, 2, 5
MOST_IN_WINDOW = 8_000  # so that the counts fit their columns
DWINDLING = 3  # the factor by which a cluster's share must fall
# A source comes in bursts if it has paused for this many of its mean gaps, and for this many points.
BURST_GAPS, BURST_POINTS = 15, 250


class Comparison(NamedTuple):
    steady: Mask  # a row a cluster: whether the counts show its shape to be as it was,
    shares: Floats  # and its usual share of the points, or 0 if that is not known
    changed: bool  # whether any drifts or dwindles


def has_bursts(sample: Columns, clusters: Rows, count: int) -> bool:
    """Only a full sample knows such a source's pauses from its end."""
    arrivals = count_arrivals(sample, clusters, count, len(clusters))
    gaps = (arrivals.lasts - arrivals.firsts)[:-1, 1] / np.maximum(arrivals.earlier[:-1] - 1, 1)
    return bool((arrivals.longest_gaps[:-1, 1] > np.maximum(BURST_GAPS * gaps, BURST_POINTS)).any())


def forget_counts(cells: Cells) -> None:
    cells.recent.fill(0)
    cells.usual.fill(0)


def _window(count: int) -> int:
    return min(max(WINDOW * count, FEWEST_IN_WINDOW), MOST_IN_WINDOW)


def settling_points(count: int) -> int:
    """How many points must be counted before the counts can stand in for a sample of so many clusters."""
    return SETTLING_WINDOWS * _window(count)


def compare_counts(cells: Cells, memberships: Rows, count: int, extend: bool) -> Comparison:
    """Once a window is full, its counts are cleared in `cells`. Under `extend` they add to the usual ones."""
    steady, shares = np.empty(count, np.bool_), np.empty(count)
    changed = _compare_counts(
        cells, memberships, _window(count), extend, np.zeros((count, 4)), steady, shares
    )
    return Comparison(steady, shares, changed)


@kernel
def _compare_counts(
    cells: Cells, memberships: Rows, window: int, extend: bool, sums: Floats, steady: Mask, shares: Floats
) -> bool:
    """Pearson's test of whether each cluster's recent points fall among its cells as its usual ones did.

    `sums` is zeroed scratch, for each cluster's recent and usual points, excess and variance.
    """
    recent = usual = 0
    for cell in range(len(memberships)):
        recent, usual = recent + cells.recent[cell], usual + cells.usual[cell]
        if memberships[cell] != NONE:
            sums[memberships[cell], 0] += cells.recent[cell]
            sums[memberships[cell], 1] += cells.usual[cell]
    for cell in range(len(memberships)):
        both = float(cells.recent[cell] + cells.usual[cell])
        if memberships[cell] != NONE and both and sums[memberships[cell], 0] and sums[memberships[cell], 1]:
            own = sums[memberships[cell]]
            share = own[0] / (own[0] + own[1])
            gap, spread = cells.recent[cell] - both * share, both * share * (1 - share)
            own[2] += gap * gap / spread - 1
            own[3] += 2 + 1 / spread - 6 / both
    drifts = dwindles = False
    for cluster in range(len(sums)):
        chance = DRIFT_DEVIATIONS * (math.sqrt(max(sums[cluster, 3], 0.0)) + DRIFT_SKEW)
        drifting = sums[cluster, 2] > chance
        drifts, steady[cluster] = drifts or drifting, sums[cluster, 1] > 0 and not drifting
        shares[cluster] = sums[cluster, 1] / max(usual, 1)
        dwindles |= max(DWINDLING * sums[cluster, 0], MISSED) < shares[cluster] * recent
    for cell in range(len(memberships) if recent >= window and not drifts else 0):
        cells.usual[cell] += cells.recent[cell] * (extend and usual < REFERENCE_WINDOWS * window)
        cells.recent[cell] = 0
    return drifts or dwindles
