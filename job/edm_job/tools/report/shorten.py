"""Ways to make data small enough for a page."""

from collections.abc import Sequence
from typing import Any, TypeVar

from edm_job.tools.report.records import Cluster

Item = TypeVar("Item")

_MOST_COORDINATES = 6
_MOST_KEYWORDS = 8
_LONGEST_TEXT = 200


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
    if cluster.center is not None:
        shown = cluster.center[:_MOST_COORDINATES]
        described["center"] = [None if value is None else rounded(value, 7) for value in shown]
        described["width"] = len(cluster.center)
    if cluster.keywords is not None:
        described["keywords"] = [word[:_LONGEST_TEXT] for word in cluster.keywords[:_MOST_KEYWORDS]]
        described["example"] = (cluster.example or "")[:_LONGEST_TEXT]
    return described
