"""Points and outliers over time, in constant memory."""

_MOST_BINS = 128


class Activity:
    """Bins double in width as the times spread, so the result does not depend on their order."""

    def __init__(self) -> None:
        self.first: int | None = None
        self.last: int | None = None
        self._shift = 0
        self._bins: dict[int, list[int]] = {}

    def add(self, time: int, points: int, outliers: int) -> None:
        if self.first is None or self.last is None or not self.first <= time <= self.last:
            self._cover(time)
        counts = self._bins.get(time >> self._shift)
        if counts is None:
            self._bins[time >> self._shift] = [points, outliers]
        else:
            counts[0] += points
            counts[1] += outliers

    def _cover(self, time: int) -> None:
        self.first = first = time if self.first is None else min(self.first, time)
        self.last = last = time if self.last is None else max(self.last, time)
        while (last >> self._shift) - (first >> self._shift) >= _MOST_BINS:
            self._shift += 1
            narrow, self._bins = self._bins, {}
            for number, (points, outliers) in narrow.items():
                counts = self._bins.setdefault(number >> 1, [0, 0])
                counts[0] += points
                counts[1] += outliers

    @property
    def points(self) -> int:
        return sum(points for points, _ in self._bins.values())

    @property
    def outliers(self) -> int:
        return sum(outliers for _, outliers in self._bins.values())

    def bins(self) -> list[tuple[int, int, int, int]]:
        """The first and last time, the points and the outliers of each bin that has points."""
        if self.first is None or self.last is None:
            return []
        return [
            (
                max(number << self._shift, self.first),
                min(((number + 1) << self._shift) - 1, self.last),
                points,
                outliers,
            )
            for number, (points, outliers) in sorted(self._bins.items())
        ]
