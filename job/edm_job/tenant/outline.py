"""What a tenant asks of its model between points. With that at hand, the model can stay encoded."""

import math
from typing import NamedTuple

from edm_core import EDMStream


class Outline(NamedTuple):
    half_life: float | None
    next_tick: int | None
    cells: int


class Encoded(NamedTuple):
    """A model that this job has stored, and so one that is under the job's settings."""

    data: bytes
    outline: Outline

    def to_bytes(self) -> bytes:
        return self.data


def next_tick(model: EDMStream) -> int | None:
    due = model.next_due
    return None if due is None else math.ceil(due)
