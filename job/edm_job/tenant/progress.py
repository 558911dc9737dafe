"""A tenant's bookkeeping, and its form as JSON."""

from dataclasses import dataclass, field
from typing import Annotated

import orjson
from pydantic import ConfigDict, Field, TypeAdapter, ValidationError, with_config

from edm_job.records.chunks import LATEST_TIME
from edm_job.records.control import Value
from edm_job.tenant.plan import Signature

Count = Annotated[int, Field(ge=0, lt=2**61)]
Time = Annotated[int, Field(ge=-LATEST_TIME, le=LATEST_TIME)]
Moment = Annotated[int, Field(ge=-(2**63), lt=2**63)]  # as far as a watermark or a timer may be


@with_config(ConfigDict(strict=True, extra="forbid"))
@dataclass(slots=True, order=True)
class Pending:
    """A control record that waits. They take effect in this order."""

    due: Moment  # the watermark that it waits for
    time: Moment
    id: str
    raw: str
    position: int
    source: str


@with_config(ConfigDict(strict=True, extra="forbid"))
@dataclass(slots=True)
class Progress:
    # These outlive an expired tenant, so that one that comes back reuses no id and no seq.
    seq: Count = 0
    next_id: Count = 1
    points: Count = 0
    outliers: Count = 0
    clock: Moment | None = None  # everything up to this time has been dealt with
    pending: list[Pending] = field(default_factory=list)
    steered: dict[str, Value] = field(default_factory=dict)  # the settings that control records have given
    steered_at: Moment | None = None

    live: set[Count] = field(default_factory=set)  # by the events, so that they can end if the model is lost
    origins: dict[Count, Count] = field(default_factory=dict)  # by id, of those that have come back
    signature: Annotated[Signature, Field(min_length=5)] | None = None
    width: Count = 0
    first_point: Time = 0
    last_point: Time = 0
    expire_after: Count = 0
    next_snapshot: Moment | None = None
    snapshot_mark: int = -1  # seq + points at the last snapshot, to tell whether anything has happened since
    taken_until: Moment | None = None
    late_in_warm_up: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # of the warm-up
    finished: bool = False


_FRESH = Progress()
_ADAPTER = TypeAdapter(Progress)


def to_json(progress: Progress) -> bytes:
    fields = {name: getattr(progress, name) for name in Progress.__dataclass_fields__}
    changed = {name: value for name, value in fields.items() if value != getattr(_FRESH, name)}
    return orjson.dumps(changed, default=sorted, option=orjson.OPT_NON_STR_KEYS)


def from_json(text: bytes) -> Progress:
    try:
        return _ADAPTER.validate_json(text)
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(" ".join([*map(str, first["loc"]), first["msg"]])) from None
