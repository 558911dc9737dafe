"""A control record: a change to one tenant's settings, or its reset, at an event time."""

from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from typing import Any

import orjson

LONGEST_RECORD = 16_384  # bytes
Value = None | int | float | str | list[str]

_FIELDS = ("tenant", "time", "id", "set", "reset", "step")
_STEPS = ("finer", "coarser")
_LONGEST_ID = 200
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
_LATEST = 253_402_300_799_999  # the end of the year 9999
_LIKE_SECONDS = range(10**8, 10**10)


@dataclass(frozen=True, slots=True)
class Control:
    tenant: str
    time: int
    id: str | None
    set: dict[str, Value]  # as written. None takes an earlier change back
    reset: bool
    step: str | None = None  # to the next level of clusters. The job finds the setting for that

    def to_json(self) -> bytes:
        fields = {name: getattr(self, name) for name in _FIELDS} | {"time": describe_time(self.time)}
        if self.step is None:
            del fields["step"]
        return orjson.dumps(fields)


def read_control(raw: bytes) -> Control:
    """Check its form, but not its settings. A ValueError says what is wrong."""
    if len(raw) > LONGEST_RECORD:
        raise ValueError(f"it is longer than {LONGEST_RECORD} bytes")
    try:
        record = orjson.loads(raw.decode())
    except UnicodeDecodeError:
        raise ValueError("it is not UTF-8") from None
    except orjson.JSONDecodeError as error:
        raise ValueError(f"it is not JSON: {error}") from None
    if not isinstance(record, dict):
        raise ValueError("it is not a JSON object")
    for name in sorted(record.keys() - set(_FIELDS)):
        raise ValueError(f"unknown field {name[:60]!r}; it takes {', '.join(_FIELDS)}")
    tenant, time, id_, changes, reset, step = map(record.get, _FIELDS)
    if type(tenant) not in (str, int) or tenant == "":
        raise ValueError("tenant must name a tenant")
    if id_ is not None and (type(id_) not in (str, int) or len(str(id_)) > _LONGEST_ID):
        raise ValueError(f"id must be a text of up to {_LONGEST_ID} characters")
    if not isinstance(reset, bool | None):
        raise ValueError("reset must be true or false")
    if not isinstance(changes, dict | None):
        raise ValueError('set must be an object, such as {"granularity": 2}')
    for name, value in (changes or {}).items():
        if not _is_value(value):
            raise ValueError(f"{name[:60]!r} must be set to a number, a text, a list of words or null")
    if step is not None and step not in _STEPS:
        raise ValueError('step must be "finer" or "coarser"')
    if step and (changes or reset):
        raise ValueError("a step goes with neither set nor reset: send those in a record of their own")
    if not (changes or reset or step):
        raise ValueError("it changes nothing: give set, step or reset")
    return Control(
        str(tenant), _read_time(time), None if id_ is None else str(id_), changes or {}, bool(reset), step
    )


def _is_value(value: Any) -> bool:
    if isinstance(value, list):
        return all(isinstance(word, str) for word in value)
    return value is None or type(value) in (int, float, str)


def _read_time(value: object) -> int:
    """Epoch milliseconds, from those or from ISO 8601, which is in UTC unless it names a zone."""
    time = value if type(value) is int else None
    if time is not None and time in _LIKE_SECONDS:
        raise ValueError(f"time {time} looks like seconds: give milliseconds, or a date")
    if isinstance(value, str) and not value.isdigit():
        try:
            date = datetime.fromisoformat(value.replace("Z", "+00:00"))
            time = (date.replace(tzinfo=date.tzinfo or timezone.utc) - _EPOCH) // timedelta(milliseconds=1)
        except (ValueError, OverflowError):
            pass
    if time is None or not 0 <= time <= _LATEST:
        raise ValueError(
            "time must be epoch milliseconds, or a date such as 2026-01-31T12:00:00Z, from 1970 on"
        )
    return time


def describe_time(time: int) -> str:
    return (_EPOCH + timedelta(milliseconds=time)).isoformat(timespec="milliseconds").replace("+00:00", "Z")
