"""Directions and places, as unit vectors: the chord between two of them is a true metric."""

import math
from typing import Any

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import Floats, Mask, Singles
from edm_core.elementary import arcsin
from edm_core.spaces.vectors.euclidean import EuclideanSpace, as_rows, refuse_masked
from edm_core.spaces.vectors.seeds import FARTHEST

EARTH_RADIUS = 6371.0088  # the mean, in km


@kernel
def _normalize(points: Floats, units: Floats) -> int:
    """Return how many rows have no direction; those are left as they are."""
    faults = 0
    for row in range(len(points)):
        largest = square = 0.0
        for axis in range(points.shape[1]):
            largest = max(largest, abs(points[row, axis]))
        faults += largest == 0
        for axis in range(points.shape[1]):
            units[row, axis] = points[row, axis] / largest if largest else 0.0  # so no square underflows
            square += units[row, axis] * units[row, axis]
        factor = 1 / math.sqrt(max(square, 1.0))
        for axis in range(points.shape[1]):
            units[row, axis] *= factor
    return faults


@kernel
def _place_on_globe(points: Floats, units: Floats) -> int:
    """Return how many rows are out of range."""
    faults = 0
    for row in range(len(points)):
        faults += not (abs(points[row, 0]) <= 90 and -180 <= points[row, 1] <= 360)
        latitude, longitude = points[row, 0] * (math.pi / 180), points[row, 1] * (math.pi / 180)
        units[row, 0] = math.cos(latitude) * math.cos(longitude)
        units[row, 1] = math.cos(latitude) * math.sin(longitude)
        units[row, 2] = math.sin(latitude)
    return faults


class CosineSpace(EuclideanSpace):
    """The user's distance is 1 minus the cosine of the angle, from 0 to 2. Centres have length 1."""

    def unusable(self, points: Any) -> Mask:
        return np.asarray(super().unusable(points) | ~as_rows(points).any(axis=1))

    def check(self, points: Any) -> Floats:
        rows = super().check(points)
        units = np.empty(rows.shape)
        if _normalize(rows, units):
            raise ValueError(f"point {self.unusable(rows).argmax()} is all zeros, so it has no direction")
        return units

    def add_seeds(self, first: int, coordinates: Singles) -> None:
        """A mean of directions is shorter than they are."""
        origin, factors = self.seeds.frame
        units = self.to_user_points(coordinates / factors + origin)
        super().add_seeds(first, ((units - origin) * factors).clip(-FARTHEST, FARTHEST).astype(np.float32))

    def to_user_points(self, points: Floats) -> Floats:
        units = np.array(points, order="C")
        _normalize(units, units)
        return units

    def to_user(self, distances: Any) -> Any:
        chords = super().to_user(distances)
        return chords * chords / 2

    def from_user(self, distance: float) -> float:
        return super().from_user(math.sqrt(2 * distance))


class HaversineSpace(EuclideanSpace):
    """Points are latitude and longitude in degrees, and the user's distance is the great circle's, in km."""

    def unusable(self, points: Any) -> Mask:
        rows = as_rows(points)
        if rows.shape[1] != 2:
            return np.ones(len(rows), bool)
        latitudes, longitudes = rows.T
        return np.asarray(~((np.abs(latitudes) <= 90) & (longitudes >= -180) & (longitudes <= 360)))

    def check(self, points: Any) -> Floats:
        refuse_masked(points)
        rows = _as_places(points)
        units = np.empty((len(rows), 3))
        if _place_on_globe(rows, units):
            row = self.unusable(rows).argmax()
            limits = "a latitude (-90 to 90) and a longitude (-180 to 360)"
            raise ValueError(f"point {row} is not {limits}: {rows[row].tolist()}")
        return units

    def _fits(self, width: int) -> bool:
        return width == 3

    def to_user_points(self, points: Floats) -> Floats:
        angles = [(math.atan2(z, math.hypot(x, y)), math.atan2(y, x)) for x, y, z in points.tolist()]
        return np.asarray(np.degrees(angles)).reshape(-1, 2)

    def to_user(self, distances: Any) -> Any:
        return 2 * EARTH_RADIUS * arcsin(np.minimum(super().to_user(distances) / 2, 1))

    def from_user(self, distance: float) -> float:
        angle = distance / EARTH_RADIUS
        # Half way round the globe or more must reach every point, whatever the rounding.
        return super().from_user(2 * math.sin(angle / 2) if angle < math.pi else 2.001)


def _as_places(points: Any) -> Floats:
    rows = as_rows(points)
    if len(rows) and rows.shape[1] != 2:
        raise ValueError(f"haversine takes 2 dimensions, latitude and longitude, not {rows.shape[1]}")
    return rows.reshape(-1, 2)
