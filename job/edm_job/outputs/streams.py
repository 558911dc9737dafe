"""The five output streams, as JSON lines."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

from edm_core import Alert, Event, Feature, Update
from edm_core.results import Assessment
from edm_job.outputs.descriptions import describe_alert, describe_clusters, describe_features
from edm_job.records.points import Points
from edm_job.records.rejection import Reason, Rejection

STREAMS = ("assignments", "events", "snapshots", "rejected", "alerts")


class Answers(NamedTuple):
    """The arrays have a row for each point, and the mappings only for those that they concern."""

    labels: NDArray[np.int64]
    origins: NDArray[np.int64]
    distances: NDArray[np.float64]
    scores: NDArray[np.float64]
    causes: Mapping[int, tuple[Feature, ...]]
    missing: Mapping[int, list[str]]

    @classmethod
    def of(cls, update: Update | Assessment, names: Sequence[str | int] | None) -> "Answers":
        missing: dict[int, list[str]] = {}
        for row, column in () if update.missing is None else np.argwhere(update.missing).tolist():
            missing.setdefault(row, []).append(str(names[column] if names else column))
        return cls(update.labels, update.origins, update.distances, update.scores, update.causes, missing)

    def last(self, count: int) -> "Answers":
        first = len(self.labels) - count
        return Answers(
            self.labels[first:],
            self.origins[first:],
            self.distances[first:],
            self.scores[first:],
            {row - first: features for row, features in self.causes.items() if row >= first},
            {row - first: names for row, names in self.missing.items() if row >= first},
        )


class Output:
    """Collects one tenant's lines, and counts them for the job's metrics."""

    def __init__(self, tenant: str, with_positions: bool = False) -> None:
        """`with_positions` ends each assignment with its row of the input, for setting it beside that row."""
        self.tenant, self._with_positions = tenant, with_positions
        self.lines: dict[str, list[bytes]] = {stream: [] for stream in STREAMS}
        self.counts: defaultdict[str, int] = defaultdict(int)
        self.saved: bytes | None = None  # the tenant's entry for a save folder, once its input has ended

    def assign(self, points: Points, answers: Answers, late_rows: Iterable[int] = ()) -> int:
        """Write one line a point, and return how many are outliers."""
        name = orjson.dumps(self.tenant).replace(b"%", b"%%")
        template = (
            b'{"tenant":' + name + b',"time":%b,"id":%b,"cluster":%b,"origin":%b,"distance":%b,"score":%b}'
        )
        clusters, origins = _ids(answers.labels), _ids(answers.origins)
        each_cluster = clusters.split(b",")
        columns = zip(
            _numbers(points.times).split(b","),
            points.ids,
            each_cluster,
            each_cluster if origins == clusters else origins.split(b","),
            _numbers(answers.distances.astype(np.float32)).split(b","),
            _numbers(answers.scores.round(3)).split(b","),
            strict=True,
        )
        lines = [template % row for row in columns]
        for row, features in answers.causes.items():
            lines[row] = b'%b,"causes":%b}' % (lines[row][:-1], orjson.dumps(describe_features(features)))
        for row, names in answers.missing.items():
            lines[row] = b'%b,"missing":%b}' % (lines[row][:-1], orjson.dumps(names))
            self.counts["incomplete"] += 1
        for row in late_rows:
            lines[row] = lines[row][:-1] + b',"late":true}'
            self.counts["late"] += 1
        for row, position in enumerate(points.positions.tolist() if self._with_positions else ()):
            lines[row] = b'%b,"position":%d}' % (lines[row][:-1], position)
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

    def alert(self, number: int, alert: Alert, examples: list[int | str]) -> None:
        """The id has the time too, so that a job which starts afresh does not repeat one."""
        time = math.ceil(alert.time)
        head = {"tenant": self.tenant, "id": f"{self.tenant}/{time}/{number}", "time": time}
        self.lines["alerts"].append(orjson.dumps(head | describe_alert(alert) | {"examples": examples}))
        self.counts[f"alerts_{alert.type}"] += 1

    def snapshot(self, fields: dict[str, Any]) -> None:
        record = {"tenant": self.tenant, **fields}
        self.lines["snapshots"].append(orjson.dumps(record, option=orjson.OPT_SERIALIZE_NUMPY))

    def reject(self, points: Points, reason: Reason, detail: str) -> None:
        positions = [position if position >= 0 else None for position in points.positions.tolist()]
        sources = [source.decode() or None for source in points.sources or [b""] * len(points)]
        self.pass_on_rejected(
            [
                Rejection(reason, detail, self._raw(points, row), self.tenant, *where).to_json()
                for row, where in enumerate(zip(positions, sources, strict=True))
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
        if points.captions:
            value["text"] = points.captions[row].decode()
        if points.categories:
            value["categories"] = orjson.Fragment(points.categories[row])
        return orjson.dumps(record | {"id": orjson.Fragment(points.ids[row])} | value).decode()


def _ids(clusters: NDArray[np.int64]) -> bytes:
    return _numbers(clusters).replace(b"-1", b"null")


def _numbers(array: NDArray[Any]) -> bytes:
    return orjson.dumps(np.ascontiguousarray(array), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]
