"""What the baselines tell of clusters and alerts, in the user's terms."""

import json
from collections.abc import Iterable, Sequence

import numpy as np

from edm_core.arrays import NONE, Floats
from edm_core.monitor.baseline import CENTER, Baseline
from edm_core.monitor.features import MOST_FEATURES, describe_rows
from edm_core.monitor.table import Table
from edm_core.monitor.terms import Terms
from edm_core.parameters import Parameters
from edm_core.results import Cluster
from edm_core.spaces.space import Space
from edm_core.state import StateError

Caption = tuple[tuple[str, ...], str]  # keywords and an example


class Describer:
    def __init__(
        self, space: Space, parameters: Parameters, terms: Terms, captions: dict[int, Caption]
    ) -> None:
        self._space, self._one_unit, self.terms = space, parameters.metric != "euclidean", terms
        # By origin, as of the last event. The summary's may be ahead of the point that raises an alert.
        self._captions = captions

    def complete(self, table: Table, clusters: Sequence[Cluster]) -> None:
        """Add what their baselines tell to clusters that the summary has described."""
        for cluster in clusters if self.terms.coding else ():
            assert cluster.center is not None
            cluster.center = self.terms.measured(cluster.center[None])[0]
        by_origin = {origin: row for row, origin in enumerate(table.baselines["origin"].tolist())}
        self._fill(table, [by_origin.get(each.origin, NONE) for each in clusters], clusters)

    def _fill(self, table: Table, rows: list[int], clusters: Sequence[Cluster]) -> None:
        points, times = table.baselines["assigned"], table.baselines["first_seen"]
        for cluster, row in zip(clusters, rows, strict=True):
            if row != NONE:
                cluster.points, cluster.first_seen = points.item(row), times.item(row)
        if self._one_unit:
            return
        width = self._space.width
        ranges, marks = (
            np.empty((len(rows), 2, width if self.terms.tells_ranges(width) else 0)),
            np.zeros((len(rows), MOST_FEATURES, 5)),
        )
        describe_rows(table, np.array(rows, np.int64), np.empty((3, width)), ranges, marks)
        for place, chosen in enumerate(marks.tolist()):
            if rows[place] != NONE:
                self.terms.describe(clusters[place], ranges[place], chosen, table, rows[place])

    def from_baseline(self, table: Table, row: int) -> Cluster:
        """It has no weight and no cells. One that has ended has the id NONE."""
        baseline = Baseline.at(table.baselines, row)
        cluster = Cluster(max(baseline.id, NONE), 0.0, 0, origin=baseline.origin)
        if self._space.width:
            cluster.center = self.to_user(table.moments[row, CENTER])
        if cluster.origin in self._captions or not self._space.width:
            cluster.keywords, cluster.example = self._captions.get(cluster.origin, ((), ""))
        self._fill(table, [row], [cluster])
        return cluster

    def to_user(self, point: Floats) -> Floats:
        return np.array(self.terms.measured(self._space.to_user_points(point[None]))[0])

    def note_captions(self, clusters: Iterable[Cluster], table: Table) -> None:
        """Keep only those of the table's origins."""
        named = {
            each.origin: (each.keywords, each.example or "") for each in clusters if each.keywords is not None
        }
        if known := self._captions | named:
            origins = table.baselines["origin"].tolist()
            self._captions = {origin: known[origin] for origin in origins if origin in known}

    def pack_captions(self) -> bytes:
        return json.dumps(list(self._captions.items())).encode() if self._captions else b""


def read_captions(data: bytes) -> dict[int, Caption]:
    if not data:
        return {}
    try:
        return {
            int(origin): (tuple(map(str, words)), str(text)) for origin, (words, text) in json.loads(data)
        }
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise StateError(f"damaged model state: bad keywords ({error})") from None
