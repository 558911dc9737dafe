"""A snapshot as the page draws it: one stop of the time slider."""

import heapq
from typing import Any

from edm_job.tools.report.projection import Projection
from edm_job.tools.report.records import Snapshot
from edm_job.tools.report.shorten import describe_cluster, rounded


def describe_frame(
    snapshot: Snapshot, projection: Projection, most_cells: int, most_clusters: int
) -> dict[str, Any]:
    heaviest = heapq.nlargest(most_clusters, snapshot.clusters, key=lambda cluster: cluster.weight)
    frame = snapshot.model_dump(
        include={
            "seq",
            "time",
            "radius",
            "tau",
            "cuts_at_tau",
            "half_life",
            "active_cells",
            "reservoir_cells",
        }
    )
    frame |= {"live": len(snapshot.clusters), "clusters": [describe_cluster(each) for each in heaviest]}
    if cells := snapshot.cells:
        # Cells come heaviest first and depend on heavier ones, so the first few are a tree too.
        columns: dict[str, list[Any]] = {
            "weight": [rounded(weight) for weight in cells.weight],
            "delta": [None if delta is None else rounded(delta, 4) for delta in cells.delta],
            "parent": [parent if parent < most_cells else -1 for parent in cells.parent],
            "cluster": cells.cluster,
            **projection.place(snapshot),
        }
        frame["cells"] = {name: column[:most_cells] for name, column in columns.items()}
    return frame
