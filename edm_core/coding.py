"""Angles and categories as coordinates, and back.

An angle is a point on a circle as long as its period, so that small turns keep the input's unit. A category
has an axis for each value of the warm-up. A later value goes one step farther along one of those axes.
"""

import math
from typing import NamedTuple

import numpy as np

from edm_core.arrays import Floats, Mask

NUMBER, CATEGORY = 0.0, -1.0  # in place of an angle's period
MOST_AXES = 16  # of one category
MOST_VALUES = 1_000  # of one category. All further ones count as one more
ANOTHER_VALUE = "(another value)"


class Coding(NamedTuple):
    """Each field has a place for each feature. In rows of features, a category is its value's number."""

    periods: tuple[float, ...]
    vocabularies: tuple[tuple[str, ...], ...]  # a category's values, in the order in which they first came
    sizes: tuple[int, ...] = ()  # its axes, once the warm-up has ended

    def fitted(self, rows: Floats) -> "Coding":
        sizes = [
            min(int(column.max()) + 1, MOST_AXES) if period == CATEGORY else 1 + (period > 0)
            for period, column in zip(self.periods, rows.T, strict=True)
        ]
        return self._replace(sizes=tuple(sizes))

    @property
    def first_axes(self) -> list[int]:
        return [sum(self.sizes[:column]) for column in range(len(self.sizes))]

    @property
    def measured(self) -> list[int]:
        """The features that are no categories."""
        return [column for column, period in enumerate(self.periods) if period != CATEGORY]

    def column_of(self, axis: int) -> int:
        return sum(first <= axis for first in self.first_axes) - 1

    def value_of(self, column: int, number: float) -> str:
        values = self.vocabularies[column]
        return values[int(number)] if number < len(values) else ANOTHER_VALUE

    def encode(self, rows: Floats, missing: Mask | None) -> tuple[Floats, Mask | None]:
        points = np.zeros((len(rows), sum(self.sizes)))
        for period, size, first, values in zip(
            self.periods, self.sizes, self.first_axes, rows.T, strict=bool(len(rows))
        ):
            if period == CATEGORY:
                steps, axes = np.divmod(values.astype(np.int64), size)
                points[np.arange(len(rows)), first + axes] = steps + 1
            elif period:
                # NumPy's own sine may differ with a value's place in the batch.
                turns, radius = (values % period * (math.tau / period)).tolist(), period / math.tau
                points[:, first] = [radius * math.cos(turn) for turn in turns]
                points[:, first + 1] = [radius * math.sin(turn) for turn in turns]
            else:
                points[:, first] = values
        return points, None if missing is None else np.repeat(missing, self.sizes, axis=1)

    def decode(self, points: Floats) -> Floats:
        rows = points[:, self.first_axes]
        for column, (period, size, first) in enumerate(
            zip(self.periods, self.sizes, self.first_axes, strict=True)
        ):
            block = points[:, first : first + size]
            if period == CATEGORY:
                rows[:, column] = block.argmax(axis=1) + size * np.maximum(block.max(axis=1).round() - 1, 0)
            elif period:
                rows[:, column] = [math.atan2(y, x) % math.tau * period / math.tau for x, y in block.tolist()]
        return rows


def shortest_arc(angles: Floats, period: float) -> tuple[float, float]:
    """Its start and its end. The start is the greater if the arc passes 0."""
    ordered = np.sort(angles)
    end = int(np.diff(ordered, append=ordered[0] + period).argmax())
    return float(ordered[(end + 1) % len(ordered)]), float(ordered[end])
