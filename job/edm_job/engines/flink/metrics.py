"""The process function's Flink metrics."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

_COUNTERS = (
    *(
        "points",
        "outliers",
        "rejected",
        "late",
        "ahead",
        "released_early",
        "resets",
        "controls",
        "faults",
        "incomplete",
        "loads",
    ),
    *(f"events_{kind}" for kind in ("emerge", "disappear", "split", "merge", "adjust")),
    *(f"alerts_{kind}" for kind in ("new", "surge", "outliers")),
)


class Metrics:
    """PyFlink drops what is counted inside a timer. So counts wait until it reads gauges, after a bundle."""

    def __init__(self, operator_group: Any, cells: Callable[[], int]) -> None:
        self._cells = cells
        self._waiting: Counter[str] = Counter()
        if operator_group is not None:  # None when python.metric.enabled is off
            group = operator_group.add_group("edmstream")
            self._counters = {name: group.counter(name) for name in _COUNTERS}
            group.gauge("cells", self._end_bundle)

    def add(self, counts: Mapping[str, int]) -> None:
        for name, count in counts.items():
            self._waiting[name] += count

    def _end_bundle(self) -> int:
        for name, counter in self._counters.items():
            counter.inc(self._waiting.pop(name, 0))
        return self._cells()
