"""The records and cells of a model that was stored in format 1, in today's form."""

import numpy as np

from edm_core.arrays import Array, Record
from edm_core.state import Reader
from edm_core.summary.cells import BLANK, new_status
from edm_core.summary.policy import new_policy


def _layout(names: str, kinds: str, align: bool) -> np.dtype[np.void]:
    return np.dtype(list(zip(names.split(), kinds, strict=True)), align)


# q is an int64, d a float64 and ? a bool.
_STATUS = _layout(
    "count active points evicted recentered origin now clock latest longest_gap half_life epoch phase unit"
    " total radius tau reach beta floor slack tick_time tick_points tick_interval max_cells"
    " density_filter triangle_filter",
    "q" * 5 + "d" * 17 + "qdq??",
    align=True,
)
_POLICY = _layout(
    "next_id alpha reviewed_points reviewed_time bandwidth spread steady_points young_id variety"
    " measured_points measured_variety measured_weight population sampling rate_points rate_time pause"
    " pause_time pause_points rhythm",
    "qdqddddqdqdddqqdddqd",
    align=False,
)
_KEPT_COLUMNS = 6
_DROPPED_COLUMNS = (np.float32, np.float32, np.float32, np.uint8)


def _copy(old: Record, new: Record) -> Record:
    for name in old.dtype.names:
        if name in new.dtype.names:
            new[name] = old[name]
    return new


def read_policy(reader: Reader) -> Record:
    return _copy(reader.record(_POLICY), new_policy(0))


def read_cells(reader: Reader) -> tuple[Record, list[Array]]:
    """The status, and the first columns of the cells. The others are blank."""
    status = _copy(reader.record(_STATUS), new_status())
    kinds = [*(blank.dtype for blank in BLANK[:_KEPT_COLUMNS]), *_DROPPED_COLUMNS]
    return status, [reader.view(kind, int(status["count"])) for kind in kinds][:_KEPT_COLUMNS]
