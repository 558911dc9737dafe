"""Whether a job is keeping up, behind, quiet or stopped. Times are in epoch milliseconds."""

import re
import time
from dataclasses import dataclass
from typing import Any, NamedTuple

_HEARTBEAT = re.compile(rb"edmstream (\d{1,15}) (\d{1,15});")  # from Heartbeat.java
_MISSED_CHECKPOINTS, _LEAST_PATIENCE = 3, 10_000
_RECENT = 60_000


def now() -> int:
    return time.time_ns() // 1_000_000


class Heartbeat(NamedTuple):
    """What a job leaves at each checkpoint."""

    time: int
    period: int  # since the one before

    @classmethod
    def read(cls, text: bytes) -> "Heartbeat | None":
        found = _HEARTBEAT.match(text)
        return cls(int(found[1]), int(found[2])) if found else None


@dataclass(slots=True)
class Newest:
    """Of a job's output, or of one tenant's."""

    written: int | None = None  # by the wall clock
    time: int | None = None  # in event time

    def note(self, written: int, time: int) -> None:
        self.written = max(written, self.written or written)
        # One clock that is far ahead must not hide that the others' output is old.
        if time < written + _RECENT:
            self.time = max(time, self.time or time)


def describe_liveness(newest: Newest, heartbeat: Heartbeat | None, at: int) -> dict[str, Any]:
    """The `state`, and how long ago each thing was. `silent` is stopped or quiet, for all that is known."""
    ages = {
        "written": newest.written,
        "time": newest.time or newest.written,
        "heartbeat": heartbeat and heartbeat.time,
    }
    ago = {name: None if time is None else max(at - time, 0) for name, time in ages.items()}
    return {"state": _state(newest, heartbeat, at), "ago": ago, "time": newest.time}


def _state(newest: Newest, heartbeat: Heartbeat | None, at: int) -> str:
    period = heartbeat.period if heartbeat else 0
    patience = max(_MISSED_CHECKPOINTS * period, _LEAST_PATIENCE)
    if heartbeat and at - heartbeat.time > patience:
        if (newest.written or 0) <= heartbeat.time + patience:
            return "stopped"
        heartbeat = None  # an earlier job's, or this one writes on while its checkpoints fail
    if newest.written is None or at - newest.written > _RECENT + period:
        return "quiet" if heartbeat else "silent"
    is_behind = newest.time is not None and newest.written - newest.time > _RECENT + period
    return "behind" if is_behind else "live"
