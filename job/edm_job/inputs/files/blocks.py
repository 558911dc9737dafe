"""What the readers of every format hand on: runs of records, cut into fields or not yet."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from edm_job.records.rejection import Reason

Table = dict[str, pa.Array]
Messages = list[bytes]


@dataclass(slots=True)
class Rows:
    """Each record is either a row of the table or among the faults."""

    table: Table
    raw: Callable[[int], bytes]
    count: int
    faults: dict[int, tuple[Reason, str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return self.count

    @property
    def whole(self) -> NDArray[np.int64]:
        """The records that the table holds."""
        return np.delete(np.arange(self.count), list(self.faults))


class Reader(Protocol):
    how_saved: str
    names: tuple[str, ...] | None  # of a table's columns

    def blocks(self) -> Iterator[Rows | Messages]: ...
