"""Memberships: to which cluster or group each cell gives its points, whether it is active or not."""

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


def find_memberships(summary: Summary, ids: Ints) -> Rows:
    """Each cell's row in the table of ids."""
    memberships = np.empty(summary.count, np.int32)
    _search_labels(summary.cells, ids, ids.argsort(), memberships)
    return memberships


@kernel
def _search_labels(cells: Cells, ids: Ints, order: Ints, memberships: Rows) -> None:
    for cell in range(len(memberships)):
        low, high = 0, len(ids)
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if ids[order[middle]] < cells.label[cell] else (low, middle)
        known = low < len(ids) and ids[order[low]] == cells.label[cell] and cells.seen[cell] != EVICTED
        memberships[cell] = order[low] if known else NONE


def number_live(cells: Cells, sample: Sample, memberships: Rows, most: int) -> tuple[Rows, int]:
    """Number the groups that have an active cell, in place. All are under `most`.

    Return the memberships of the active cells alone, and the number of groups.
    A cluster with none has faded. Its points are forgotten, so that it is not found again.
    """
    groups, faded = np.empty(len(memberships), np.int32), np.zeros(len(memberships) + 1, np.bool_)
    count, any_faded = _number_live(cells, memberships, np.zeros(most, np.int32), groups, faded)
    if any_faded:
        sample.keep(~faded[sample.columns.homes])
    return groups, count


@kernel
def _number_live(
    cells: Cells, memberships: Rows, numbers: Rows, groups: Rows, faded: Mask
) -> tuple[int, bool]:
    count, any_faded = 0, False
    for cell in range(len(memberships)):
        if memberships[cell] != NONE and is_active(cells, cell):
            numbers[memberships[cell]] = 1
    for membership in range(len(numbers)):
        count += numbers[membership]
        numbers[membership] = count - 1 if numbers[membership] else NONE
    for cell in range(len(memberships)):
        if memberships[cell] != NONE:
            memberships[cell] = numbers[memberships[cell]]
            faded[cell] = memberships[cell] == NONE and cells.label[cell] != NONE
            any_faded |= faded[cell]
        groups[cell] = memberships[cell] if is_active(cells, cell) else NONE
    return count, any_faded


@kernel
def label_members(labels: Ints, memberships: Rows, ids: Ints) -> None:
    for cell in range(len(memberships)):
        labels[cell] = NONE if memberships[cell] == NONE else ids[memberships[cell]]


def limit_cells(summary: Summary, memberships: Rows) -> None:
    """Under a learned radius, keep only the heaviest cells of outliers, and stay within max_cells."""
    cells, most = summary.cells, int(summary.limits.max_cells)
    limits = min(RESERVOIR_CELLS, int(most * OUTLIER_CELL_SHARE)), int(most * CLUSTER_CELL_SHARE)
    if not summary.lengths.own_radii:
        return
    outliers = int(np.count_nonzero(memberships == NONE))
    for in_cluster, limit in enumerate(limits):
        if (len(memberships) - outliers if in_cluster else outliers) <= limit:
            continue
        rows = np.flatnonzero(
            ((memberships != NONE) == in_cluster) & (cells.seen[: len(memberships)] != EVICTED)
        )
        if len(rows) > limit:
            lightest = rows[np.argsort(-cells.weight[rows], kind="stable")[limit:]]
            summary.retire(lightest)
            summary.counts.note_evicted(len(lightest) * in_cluster)
            summary.relink()
