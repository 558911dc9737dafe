"""The four output streams, as JSON lines."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from edm_core import Cluster, Event
from edm_job.records.points import Points
from edm_job.records.rejection import Reason, Rejection

STREAMS = ("assignments", "events", "snapshots", "rejected")


class Output:
    """Collects one tenant's lines, and counts them for the job's metrics."""

    def __init__(self, tenant: str) -> None:
        self.tenant = tenant
        self.lines: dict[str, list[bytes]] = {stream: [] for stream in STREAMS}
        self.counts: Counter[str] = Counter()

    def assign(
        self,
        points: Points,
        labels: NDArray[np.int64],
        origins: NDArray[np.int64],
        distances: NDArray[np.float64],
        late_rows: Iterable[int] = (),
    ) -> int:
        """Write one line a point, and return how many are outliers."""
        name = orjson.dumps(self.tenant).replace(b"%", b"%%")
        template = b'{"tenant":' + name + b',"time":%b,"id":%b,"cluster":%b,"origin":%b,"distance":%b}'
        clusters = _ids(labels)
        columns = zip(
            _numbers(points.times).split(b","),
            points.ids,
            clusters.split(b","),
            _ids(origins).split(b","),
            _numbers(distances.astype(np.float32)).split(b","),
            strict=True,
        )
        lines = [template % row for row in columns]
        for row in late_rows:
            lines[row] = lines[row][:-1] + b',"late":true}'
            self.counts["late"] += 1
        outliers = clusters.count(b"null")
        self.lines["assignments"] += lines
        self.counts["points"] += len(lines)
        self.counts["outliers"] += outliers
        return outliers

    def event(self, seq: int, event: Event) -> None:
        record = {
            "tenant": self.tenant,
            "seq": seq,
            "time": math.ceil(event.time),
            "type": event.type,
            "before": event.before,
            "after": event.after,
            "clusters": describe_clusters(event.clusters),
        }
        if event.kind:
            record |= {"kind": event.kind, "cells": event.cells}
        self.lines["events"].append(orjson.dumps(record, option=orjson.OPT_SERIALIZE_NUMPY))
        self.counts[f"events_{event.type}"] += 1

    def snapshot(self, fields: dict[str, Any]) -> None:
        record = {"tenant": self.tenant, **fields}
        self.lines["snapshots"].append(orjson.dumps(record, option=orjson.OPT_SERIALIZE_NUMPY))

    def reject(self, points: Points, reason: Reason, detail: str) -> None:
        self.pass_on_rejected(
            [
                Rejection(
                    reason, detail, self._raw(points, row), self.tenant, position if position >= 0 else None
                ).to_json()
                for row, position in enumerate(points.positions.tolist())
            ]
        )

    def reject_unread(self, positions: Iterable[int], detail: str) -> None:
        """For points of which nothing else can be read."""
        self.pass_on_rejected(
            [
                Rejection(
                    Reason.FAULT, detail, "", self.tenant, position if position >= 0 else None
                ).to_json()
                for position in positions
            ]
        )

    def pass_on_rejected(self, lines: list[bytes]) -> None:
        self.lines["rejected"] += lines
        self.counts["rejected"] += len(lines)

    def _raw(self, points: Points, row: int) -> str:
        if points.raws[row]:
            return points.raws[row].decode(errors="backslashreplace")
        record = {"tenant": self.tenant, "timestamp": int(points.times[row])}
        value = {"features": points.values[row].tolist()} if points.width else {"text": points.values[row]}
        return orjson.dumps(record | {"id": orjson.Fragment(points.ids[row])} | value).decode()


def describe_clusters(clusters: Sequence[Cluster]) -> list[dict[str, Any]]:
    return [
        {"id": each.id, "origin": each.origin, "weight": np.float32(each.weight), "cells": each.cells}
        | _place(each)
        for each in clusters
    ]


def _place(cluster: Cluster) -> dict[str, Any]:
    if cluster.keywords is not None:
        return {"keywords": cluster.keywords, "example": cluster.example}
    return {"center": None if cluster.center is None else np.ascontiguousarray(cluster.center)}


def _ids(clusters: NDArray[np.int64]) -> bytes:
    return _numbers(clusters).replace(b"-1", b"null")


def _numbers(array: NDArray[Any]) -> bytes:
    return orjson.dumps(np.ascontiguousarray(array), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]
