"""Clusters, features and alerts as the fields of an output record."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import orjson

from edm_core import Alert, Cluster, Feature
from edm_core.monitor.terms import MOST_RANGES

_LONGEST_EXAMPLE = 200  # bytes of an id. Examples are kept in the tenant's state


def describe_clusters(clusters: Sequence[Cluster]) -> list[dict[str, Any]]:
    return [
        {"id": each.id, "origin": each.origin, "weight": np.float32(each.weight), "cells": each.cells}
        | _place(each)
        | _history(each)
        | _usual(each)
        | ({"features": describe_features(each.features)} if each.features else {})
        for each in clusters
    ]


def describe_features(features: Iterable[Feature]) -> list[dict[str, Any]]:
    return [
        {"name": str(name), "value": value}
        | ({"usual": usual} if low is None else {"low": low, "high": high})
        for name, value, low, high, usual in features
    ]


def describe_alert(alert: Alert) -> dict[str, Any]:
    cluster, center = alert.cluster, alert.center
    fields = {
        "type": alert.type,
        "message": alert.message,
        "since": math.floor(alert.since),
        "points": alert.points,
        "cluster": cluster.id if cluster and cluster.id >= 0 else None,
        "origin": cluster.origin if cluster and cluster.origin >= 0 else None,
        "score": alert.score and round(alert.score, 3),
        "rise": alert.rise and round(alert.rise, 1),
        "features": describe_features(alert.features),
    }
    if center is not None and len(center) <= MOST_RANGES:
        fields["center"] = center.tolist()
    return fields | (_caption(cluster) | _usual(cluster) if cluster else {})


def as_example(literal: bytes) -> int | str | None:
    """A record's id, as a value that both JSON and Avro hold exactly. None if there is none to show."""
    if literal == b"null" or len(literal) > _LONGEST_EXAMPLE:
        return None
    if literal.startswith(b'"'):
        return str(orjson.loads(literal))
    return int(literal) if len(literal) <= 18 and literal.removeprefix(b"-").isdigit() else literal.decode()


def _place(cluster: Cluster) -> dict[str, Any]:
    if cluster.center is None and cluster.keywords is not None:
        return _caption(cluster)
    center = None if cluster.center is None else np.ascontiguousarray(cluster.center)
    return {"center": center} | _caption(cluster)


def _caption(cluster: Cluster) -> dict[str, Any]:
    return {} if cluster.keywords is None else {"keywords": cluster.keywords, "example": cluster.example}


def _history(cluster: Cluster) -> dict[str, Any]:
    if cluster.first_seen is None:
        return {}
    return {"points": cluster.points, "first_seen": math.floor(cluster.first_seen)}


def _usual(cluster: Cluster) -> dict[str, Any]:
    parts = {"ranges": cluster.ranges, "categories": cluster.categories}
    return {key: {str(name): value for name, value in part.items()} for key, part in parts.items() if part}
