"""Points in the order of a k-d tree's leaves, so that each block of them is compact."""

import numpy as np

from edm_core._numba.jit import inner, kernel
from edm_core._numba.lanes import WIDTH
from edm_core.arrays import Floats, Rows, Singles

PROBES = 12  # points of a node, by which its widest axis is chosen


def order_by_leaves(points: Singles) -> Rows:
    """The rows, in an order in which each run of `WIDTH` is a leaf."""
    order, nodes = (
        np.arange(len(points), dtype=np.int32),
        np.empty((2 * len(points) // WIDTH + 2, 2), np.int32),
    )
    _split_all(points, order, nodes, np.empty(len(points), np.float32), np.empty((2, points.shape[1])))
    return order


@kernel
def _split_all(points: Singles, order: Rows, nodes: Rows, values: Singles, sums: Floats) -> None:
    """`nodes` is a stack of the runs that are yet to be halved."""
    nodes[0, 0], nodes[0, 1], waiting = 0, len(order), 1
    while waiting:
        waiting -= 1
        start, stop = nodes[waiting, 0], nodes[waiting, 1]
        if stop - start > WIDTH:
            axis, middle = (
                _widest_axis(points, order[start:stop], sums),
                start + (stop - start + WIDTH) // (2 * WIDTH) * WIDTH,
            )
            for place in range(np.uint32(start), np.uint32(stop)):
                values[place] = points[np.uint32(order[place]), np.uint32(axis)]
            _select(values, order, start, stop, middle)
            nodes[waiting, 1], nodes[waiting + 1, 0], nodes[waiting + 1, 1] = middle, middle, stop
            waiting += 2


@inner
def _widest_axis(points: Singles, rows: Rows, sums: Floats) -> int:
    for axis in range(points.shape[1]):
        sums[0, axis] = sums[1, axis] = 0
    for probe in range(1, PROBES):
        point, first = points[rows[probe * len(rows) // PROBES]], points[rows[0]]
        for axis in range(len(point)):
            offset = point[axis] - first[axis]
            sums[0, axis] += offset
            sums[1, axis] += offset * offset
    widest, most = 0, 0.0
    for axis in range(points.shape[1]):
        scatter = sums[1, axis] - sums[0, axis] ** 2 / PROBES
        if scatter > most:
            widest, most = axis, scatter
    return widest


@inner
def _select(values: Singles, order: Rows, start: int, stop: int, middle: int) -> None:
    """Bring the smaller values before `middle`, by quickselect. No branch depends on a single value."""
    while start < middle < stop:
        first, centre, last = values[start], values[(start + stop) // 2], values[stop - 1]
        pivot = max(min(first, centre), min(max(first, centre), last))
        border = _partition(values, order, start, stop, pivot)
        if border == start:  # the pivot is the least, so its copies go first
            border = _partition(values, order, start, stop, np.nextafter(pivot, np.float32(np.inf)))
            if border >= middle:
                return
        start, stop = (border, stop) if border <= middle else (start, border)


@inner
def _partition(values: Singles, order: Rows, start: int, stop: int, pivot: np.float32) -> int:
    border = np.uint64(start)
    for place in range(np.uint64(start), np.uint64(stop)):
        value, row = values[place], order[place]
        values[place], order[place] = values[border], order[border]
        values[border], order[border] = value, row
        border += np.uint64(value < pivot)
    return int(np.int64(border))
