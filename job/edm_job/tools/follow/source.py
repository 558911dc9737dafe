"""What is asked of a place that holds output, and how far back it is read."""

import re
import threading
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Protocol, TypeVar

import orjson

from edm_job.tools.follow.board import Board

Position = TypeVar("Position")

FOLLOWED = ("snapshots", "events", "alerts", "rejected")
ASSIGNMENTS = ("assignments",)  # followed apart, so that their bulk never delays an alert
TIMED = ("assignments", "snapshots", "events")
READING = "The recent output is still being read."
SLACK = 10_000  # milliseconds by which the streams of one moment may have been written apart

LEAST_SNAPSHOTS = 2_000
_MOST_TENANTS = 100_000
_TIME = re.compile(rb'^\{"tenant":"(?:[^"\\\n]|\\.)*",(?:"seq":\d+,)?"time":(-?\d+),', re.MULTILINE)


class Reading(NamedTuple):
    """One thread's work."""

    streams: tuple[str, ...]
    board: Board
    report: Callable[[str | None], None]  # why the streams are not known up to now; None once they are
    stop: threading.Event
    from_start: bool  # and skip nothing


class Source(Protocol):
    streams: Sequence[str]  # those that are here

    def follow(self, reading: Reading) -> None:
        """Add the records of those streams that are here, until told to stop, whatever goes wrong."""

    def tail(self) -> list[bytes]:
        """The lines near the end of the streams that have times. The first of a file may be cut."""

    def check(self) -> None:
        """Raise what no waiting would mend."""


def recent_start(
    steps: Iterable[tuple[Position, list[bytes]]], least: int = LEAST_SNAPSHOTS
) -> Position | None:
    """Where every active tenant's latest snapshot comes after. Steps go backwards, each with its tenants.

    The search ends when the steps since the last new tenant hold as many snapshots as those before.
    """
    start, count, needed, tenants = None, 0, 0, set[int]()
    for position, names in steps:
        known = len(tenants)
        tenants.update(map(hash, names))
        is_needed, count = len(tenants) > known or count < least, count + len(names)
        if is_needed:
            start, needed = position, count
        if count >= max(2 * needed, 1) or len(tenants) > _MOST_TENANTS:
            break
    return start


def newest_time(lines: list[bytes], tenant: str) -> int | None:
    """The tenant's own, since each has its own clock; or any other's, if it has no line here."""
    name = b'"tenant":%b,' % orjson.dumps(tenant)
    own = [line for line in lines if name in line]
    return max(map(int, _TIME.findall(b"\n".join(own or lines))), default=None)
