"""Ways to make data small enough for a page."""

from collections.abc import Sequence
from typing import Any, TypeVar

from edm_job.tools.report.records import Alert, Assignment, Cluster, Feature

Item = TypeVar("Item")

_MOST_COORDINATES = 6
_MOST_KEYWORDS = 8
_MOST_FEATURES = 3
_LONGEST_TEXT, _LONGEST_MESSAGE = 200, 600


def evenly(items: Sequence[Item], most: int) -> list[Item]:
    return [items[row] for row in even_rows(len(items), most)]


def even_rows(count: int, most: int) -> list[int]:
    """Evenly spaced rows. The last is always among them, and so is the first if there is room for two."""
    if count <= most:
        return list(range(count))
    return [count - 1] if most == 1 else [step * (count - 1) // (most - 1) for step in range(most)]


def rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")


def describe_cluster(cluster: Cluster) -> dict[str, Any]:
    described: dict[str, Any] = {"id": cluster.id, "weight": rounded(cluster.weight), "cells": cluster.cells}
    if cluster.origin not in (None, cluster.id):
        described["origin"] = cluster.origin
    if cluster.points is not None:
        described |= {"points": cluster.points, "first_seen": cluster.first_seen}
    if cluster.features:
        ranges = cluster.ranges or {}
        described["features"] = [
            _describe_feature(each) | {"own": ranges.get(each.name)}
            for each in cluster.features[:_MOST_FEATURES]
        ]
    if cluster.center is not None:
        shown = cluster.center[:_MOST_COORDINATES]
        described["center"] = [None if value is None else rounded(value, 7) for value in shown]
        described["width"] = len(cluster.center)
    if cluster.keywords is not None:
        described["keywords"] = [word[:_LONGEST_TEXT] for word in cluster.keywords[:_MOST_KEYWORDS]]
        described["example"] = (cluster.example or "")[:_LONGEST_TEXT]
    return described


def describe_id(id: object) -> str:
    return "" if id is None else str(id)[:_LONGEST_TEXT]


def describe_assignment(assignment: Assignment) -> dict[str, Any]:
    causes = [_describe_feature(each) for each in (assignment.causes or [])[:_MOST_FEATURES]]
    return assignment.model_dump(exclude={"causes"}) | {"id": describe_id(assignment.id), "causes": causes}


def describe_alert(alert: Alert) -> dict[str, Any]:
    examples = [describe_id(each) for each in alert.examples or ()]
    return alert.model_dump() | {"message": alert.message[:_LONGEST_MESSAGE], "examples": examples}


def _describe_feature(feature: Feature) -> dict[str, Any]:
    value = feature.value if feature.category is None else feature.category
    return feature.model_dump(include={"low", "high"}) | {
        "name": feature.name[:_LONGEST_TEXT],
        "value": value[:_LONGEST_TEXT] if isinstance(value, str) else value,
        "usual": feature.usual and [each[:_LONGEST_TEXT] for each in feature.usual[:_MOST_KEYWORDS]],
    }
