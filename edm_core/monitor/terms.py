"""The monitor's axes in the user's terms: names, angles and categories."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edm_core.arrays import Floats
from edm_core.coding import CATEGORY, Coding, shortest_arc
from edm_core.monitor.baseline import ANCHOR, CENTER
from edm_core.monitor.table import Table
from edm_core.results import Cluster, Feature, Names

MOST_RANGES = 256  # more features are an embedding, whose ranges tell a person nothing
_MOST_USUAL_VALUES = 3

Choice = Sequence[Sequence[float]]  # as `features.py` makes it


class Terms(NamedTuple):
    names: Names | None = None
    coding: Coding | None = None

    def name_of(self, column: int) -> str | int:
        return self.names[column] if self.names else column

    def name_of_axis(self, axis: int) -> str | int:
        return self.name_of(self.coding.column_of(axis) if self.coding else axis)

    def measured(self, points: Floats) -> Floats:
        """The points' numbers and angles."""
        return self.coding.decode(points)[:, self.coding.measured] if self.coding else points

    def plain_features(self, chosen: Choice) -> tuple[Feature, ...]:
        """Where there is no coding."""
        names = self.names
        return tuple(
            [
                Feature._make((names[int(axis)] if names else int(axis), value, low, high, ()))
                for axis, value, low, high, strength in chosen
                if strength
            ]
        )

    def point_features(self, chosen: Choice, point: Floats, table: Table, judge: int) -> tuple[Feature, ...]:
        if not self.coding:
            return self.plain_features(chosen)
        own = self.coding.decode(point[None])[0]
        return self._coded_features(self.coding, chosen, own, _usual_rows(self.coding, table, [judge]))

    def tells_ranges(self, width: int) -> bool:
        """Whether clusters in so many axes have `ranges`."""
        return (len(self.coding.measured) if self.coding else width) <= MOST_RANGES

    def describe(self, cluster: Cluster, ends: Floats, marks: Choice, table: Table, row: int) -> None:
        """`ends` has each axis's lowest usual value and then each one's highest, if it `tells_ranges`."""
        if not (coding := self.coding):
            if width := ends.shape[1]:
                cluster._defer_ranges(self.names or range(width), ends)
            cluster.features = self.plain_features(marks)
            return
        usual, (lows, highs) = _usual_rows(coding, table, [row]), ends.tolist()
        own, cluster.categories = coding.decode(table.moments[row, CENTER][None])[0], {}
        for column, period in enumerate(coding.periods):
            if period == CATEGORY:
                own[column] = _commonest(usual[:, column])[0]
                cluster.categories[self.name_of(column)] = coding.value_of(column, own[column])
        if lows:
            periods, axes = coding.periods, coding.first_axes
            cluster.ranges = {
                self.name_of(column): _arc(usual[:, column], periods[column])
                if periods[column]
                else (lows[axes[column]], highs[axes[column]])
                for column in coding.measured
            }
        others = [other for other in range(len(table.baselines)) if other != row]
        cluster.categories = cluster.categories or None
        cluster.features = self._coded_features(coding, marks, own, _usual_rows(coding, table, others))

    def _coded_features(
        self, coding: Coding, chosen: Choice, own: Floats, usual: Floats
    ) -> tuple[Feature, ...]:
        """`own` and `usual` are decoded. A feature comes once, however many of its axes were chosen."""
        found: dict[int, Feature] = {}
        for axis, value, low, high, _ in [each for each in chosen if each[-1]]:
            column = coding.column_of(int(axis))
            name, period = self.name_of(column), coding.periods[column]
            if period == CATEGORY:
                values = [
                    coding.value_of(column, each) for each in (own[column], *_commonest(usual[:, column]))
                ]
                found[column] = Feature(name, values[0], None, None, tuple(values[1:]))
            elif period:
                found[column] = Feature(name, _rounded(own[column], period), *_arc(usual[:, column], period))
            else:
                found[column] = Feature(name, value, low, high)
        return tuple(found.values())


def _usual_rows(coding: Coding, table: Table, rows: list[int]) -> Floats:
    if not table.references.shape[1]:
        return coding.decode(table.moments[rows, CENTER])
    points = table.references[rows].transpose(0, 2, 1) + table.moments[rows, ANCHOR][:, None]
    return coding.decode(points.reshape(-1, points.shape[2]))


def _commonest(numbers: Floats) -> list[float]:
    return [number for number, _ in Counter(np.sort(numbers).tolist()).most_common(_MOST_USUAL_VALUES)]


def _rounded(angle: float, period: float) -> float:
    return round(float(angle), 4 - int(np.log10(period))) % period


def _arc(angles: Floats, period: float) -> tuple[float, float]:
    start, end = shortest_arc(angles, period)
    return _rounded(start, period), _rounded(end, period)
