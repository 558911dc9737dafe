"""One fixed way to put a tenant's cells on a plane, so that what moves on the map has really moved."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edm_job.outputs.snapshot import drawn_positions
from edm_job.tools.report.records import Snapshot

Floats = NDArray[np.float64]

_STEPS = 4000  # coordinates are rounded to about this many steps across the map
_FAR = 0.002  # the share of the weight that may lie beyond each edge of the map


class Projection:
    """Two features are drawn as they are, places as on a map, and more by their two principal components."""

    def __init__(self, snapshots: Sequence[Snapshot]) -> None:
        drawable = [each for each in snapshots if each.cells and each.cells.position]
        self.axes: dict[str, Any] | None = None
        if not drawable:
            return
        # A tenant that expired or was reset may have come back with other features.
        newest = drawable[-1]
        self._metric, self._width = newest.metric, _positions(newest).shape[1]
        alike = [_positions(each) for each in drawable if self._fits(each)]
        positions = np.concatenate(alike)
        names = newest.features or [f"feature {number}" for number in range(self._width)]
        self._origin, self._basis = np.zeros(self._width), np.eye(self._width, 2)
        self._first_longitude = -math.inf
        stretch: float | None = 1.0 if newest.scale == "none" else None
        if self._metric == "haversine":
            self._basis, titles = self._basis[:, ::-1], ["longitude", "latitude"]
            self._first_longitude = _after_widest_gap(positions[:, 1])
            stretch = 1 / max(math.cos(math.radians(positions[:, 0].mean())), 0.1)
        elif self._width <= 2:
            titles = [*names, ""][:2]
        else:
            folded = len(names) != self._width or any(
                len(cluster.center or ()) > self._width for cluster in newest.clusters
            )
            titles, stretch = self._fit(positions, newest.scale != "none", None if folded else names), 1.0
        plane = self._to_plane(positions)
        low, high = _view(plane, np.concatenate([_weights(each) for each in drawable if self._fits(each)]))
        self._decimals = [math.ceil(math.log10(_STEPS / (span or 1))) for span in high - low]
        self.axes = {
            "titles": titles,
            "ranges": np.column_stack([low, high]).tolist(),
            "stretch": stretch if self._width > 1 else None,
            "projected": self._width > 2,
        }

    def place(self, snapshot: Snapshot) -> dict[str, list[float]]:
        """The `x` and `y` of a snapshot's cells, or nothing if they have no place on this plane."""
        if self.axes is None or not (snapshot.cells and snapshot.cells.position and self._fits(snapshot)):
            return {}
        plane = self._to_plane(_positions(snapshot))
        return {name: plane[:, axis].round(self._decimals[axis]).tolist() for axis, name in enumerate("xy")}

    def place_center(self, center: list[float | None] | None) -> list[float] | None:
        """Its x and y. None where cells have other coordinates than centres, as with angles or categories."""
        if self.axes is None or not center:
            return None
        position = drawn_positions(np.nan_to_num(np.array([center], np.float64))).astype(np.float64)
        if position.shape[1] != self._width:
            return None
        return [
            round(value, self._decimals[axis])
            for axis, value in enumerate(self._to_plane(position)[0].tolist())
        ]

    def _fits(self, snapshot: Snapshot) -> bool:
        assert snapshot.cells and snapshot.cells.position
        return snapshot.metric == self._metric and len(snapshot.cells.position[0]) == self._width

    def _to_plane(self, positions: Floats) -> Floats:
        plane = (positions - self._origin) @ self._basis
        plane[plane[:, 0] < self._first_longitude, 0] += 360
        return plane

    def _fit(self, positions: Floats, standardise: bool, names: list[str] | None) -> list[str]:
        self._origin, spread = positions.mean(axis=0), positions.std(axis=0)
        spread = np.where(standardise & (spread > 0), spread, 1.0)
        centred = (positions - self._origin) / spread
        variances, directions = np.linalg.eigh(centred.T @ centred)
        directions = directions[:, :-3:-1]
        directions = directions * np.sign(directions[np.abs(directions).argmax(axis=0), [0, 1]])
        self._basis = directions / spread[:, None]
        titles = []
        for axis, ordinal in enumerate(("main", "second")):
            title = f"{ordinal} direction"
            if names:
                shares = directions[:, axis] ** 2
                leading = [names[row] for row in np.argsort(-shares)[:2] if shares[row] >= shares.max() / 2]
                title = f"mostly {' and '.join(leading)}"
            share = max(variances[-1 - axis], 0) / (variances.sum() or 1)
            titles.append(f"{title} ({share:.0%} of the spread)")
        return titles


def _positions(snapshot: Snapshot) -> Floats:
    assert snapshot.cells
    return np.nan_to_num(np.array(snapshot.cells.position, np.float64))


def _weights(snapshot: Snapshot) -> Floats:
    """Shares, so that a quiet time counts as much as a busy one."""
    assert snapshot.cells
    return np.divide(snapshot.cells.weight, sum(snapshot.cells.weight) or 1)


def _view(plane: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The corners of the map. A few far cells are left outside, where they would squeeze all the others."""
    low, high = plane.min(axis=0), plane.max(axis=0)
    if not weights.any():
        return low, high
    least, most = np.quantile(plane, [_FAR, 1 - _FAR], axis=0, weights=weights, method="inverted_cdf")
    slack = np.where(most > least, (most - least) / 4, np.inf)
    return np.maximum(low, least - slack), np.minimum(high, most + slack)


def _after_widest_gap(longitudes: Floats) -> float:
    """Where the map starts, so that places on both sides of the date line stay together."""
    ordered = np.sort(longitudes)
    return float(ordered[np.diff(ordered, prepend=ordered[-1] - 360).argmax()])
