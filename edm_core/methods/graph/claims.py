"""The cells' claims: to which cluster or group each gives its points, whether it is active or not."""

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Ints, Mask, Rows
from edm_core.summary.cells import EVICTED, Cells, is_active
from edm_core.summary.sample import Sample
from edm_core.summary.summary import Summary

RESERVOIR_CELLS = 128
# Of max_cells. The rest is for the points that come before the next tick.
OUTLIER_CELL_SHARE, CLUSTER_CELL_SHARE = 1 / 8, 3 / 4


def look_up(table: Rows, rows: Rows) -> Rows:
    """`table[rows]`, but NONE for NONE."""
    found = np.empty(len(rows), np.int32)
    _look_up(table, rows, found)
    return found


@kernel
def _look_up(table: Rows, rows: Rows, found: Rows) -> None:
    for place in range(len(rows)):
        found[place] = NONE if rows[place] == NONE else table[rows[place]]


def claims_by_label(summary: Summary, ids: Ints) -> Rows:
    """Each cell's row in the table of ids."""
    claims = np.empty(summary.count, np.int32)
    _search_labels(summary.cells, ids, ids.argsort(), claims)
    return claims


@kernel
def _search_labels(cells: Cells, ids: Ints, order: Ints, claims: Rows) -> None:
    for cell in range(len(claims)):
        low, high = 0, len(ids)
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if ids[order[middle]] < cells.label[cell] else (low, middle)
        known = low < len(ids) and ids[order[low]] == cells.label[cell] and cells.seen[cell] != EVICTED
        claims[cell] = order[low] if known else NONE


def number_live(summary: Summary, sample: Sample, claims: Rows, most: int) -> tuple[Rows, int]:
    """Number the claims, all under `most`, that have an active cell. Return the active cells', and the count.

    A cluster with none has faded. Its points are forgotten, so that it is not found again.
    """
    groups, faded = np.empty(len(claims), np.int32), np.zeros(len(claims) + 1, np.bool_)
    count, any_faded = _number_live(summary.cells, claims, np.zeros(most, np.int32), groups, faded)
    if any_faded:
        sample.keep(~faded[sample.columns.homes])
    return groups, count


@kernel
def _number_live(cells: Cells, claims: Rows, numbers: Rows, groups: Rows, faded: Mask) -> tuple[int, bool]:
    count, any_faded = 0, False
    for cell in range(len(claims)):
        if claims[cell] != NONE and is_active(cells, cell):
            numbers[claims[cell]] = 1
    for claim in range(len(numbers)):
        count += numbers[claim]
        numbers[claim] = count - 1 if numbers[claim] else NONE
    for cell in range(len(claims)):
        if claims[cell] != NONE:
            claims[cell] = numbers[claims[cell]]
            faded[cell] = claims[cell] == NONE and cells.label[cell] != NONE
            any_faded |= faded[cell]
        groups[cell] = claims[cell] if is_active(cells, cell) else NONE
    return count, any_faded


@kernel
def label_claims(labels: Ints, claims: Rows, ids: Ints) -> None:
    for cell in range(len(claims)):
        labels[cell] = NONE if claims[cell] == NONE else ids[claims[cell]]


def limit_cells(summary: Summary, claims: Rows) -> None:
    """Under a learned radius, keep only the heaviest cells of outliers, and stay within max_cells."""
    status, cells = summary.status, summary.cells
    most = int(status["max_cells"])
    limits = min(RESERVOIR_CELLS, int(most * OUTLIER_CELL_SHARE)), int(most * CLUSTER_CELL_SHARE)
    if not status["own_radii"]:
        return
    outliers = int(np.count_nonzero(claims == NONE))
    for claimed, limit in enumerate(limits):
        if (len(claims) - outliers if claimed else outliers) <= limit:
            continue
        rows = np.flatnonzero(((claims != NONE) == claimed) & (cells.seen[: len(claims)] != EVICTED))
        if len(rows) > limit:
            lightest = rows[np.argsort(-cells.weight[rows], kind="stable")[limit:]]
            linked = (cells.delta[lightest] >= 0).any()
            summary.retire(lightest)
            status["evicted"] += len(lightest) * claimed
            if linked:
                summary.relink()


def longest_inner_link(summary: Summary, claims: Rows) -> float:
    """The longest link of the tree within a cluster, or the radius if that is longer."""
    parents, deltas = summary.cells.parent[: len(claims)], summary.cells.delta[: len(claims)]
    within = (claims != NONE) & (claims == look_up(claims, parents))
    return float(deltas[within].max(initial=summary.status["radius"]))
