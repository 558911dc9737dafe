"""Fit an output record into a Kafka message. One that is too large would fail the job at every restart."""

import json
from collections.abc import Iterator
from typing import Any

import orjson

KEPT_CHARACTERS = 200
_BULKY = ("cells", "features", "units", "causes", "missing", "center", "ranges", "categories", "keywords")
_BULKY_IN_CLUSTERS = ("center", "keywords", "example", "ranges", "features", "categories")


def shorten(line: bytes, room: int) -> bytes:
    """Give up as little as will do, and mark the record `truncated`. It keeps its tenant, time and `seq`."""
    record = json.loads(line, parse_int=_whole, parse_float=_fraction) | {"truncated": True}
    for _ in _cuts(record):
        if len(line := orjson.dumps(record)) <= room:
            break
    return line


def _whole(digits: str) -> int | str:
    """An id may be a number of any length, and is then cut as text."""
    return int(digits) if len(digits) < 19 else digits


def _fraction(digits: str) -> float | str:
    return float(digits) if len(digits) <= KEPT_CHARACTERS else digits


def _cuts(record: dict[str, Any]) -> Iterator[None]:
    for key in ("raw", "detail", "id", "source", "example"):
        if isinstance(record.get(key), str):
            record[key] = record[key][:KEPT_CHARACTERS]
            yield
    for key in _BULKY:
        if isinstance(record.get(key), list | dict):
            record[key] = None
            yield
    for cluster in record.get("clusters") or ():
        cluster.update({key: None for key in _BULKY_IN_CLUSTERS if key in cluster})
    yield
    for key in ("clusters", "before", "after"):
        if key in record:
            record[key] = None
            yield
    # Whatever else has grown, largest first. The tenant's name alone always fits.
    for key in sorted(record.keys() - {"tenant"}, key=lambda key: (-len(orjson.dumps(record[key])), key)):
        record[key] = None
        yield
