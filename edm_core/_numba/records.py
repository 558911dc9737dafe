"""C structures as Numba's records. Python reaches their fields several times faster than those of NumPy's."""

import ctypes
from typing import Any, ClassVar

import numpy as np
from numba import from_dtype
from numba.extending import typeof_impl


class Record(ctypes.Structure):
    """Compiled code takes it for an element of an array of `dtype`, which must have the same layout."""

    dtype: ClassVar[np.dtype[np.void]]

    @property
    def data(self) -> "Record":
        """Where Numba looks for a record's memory."""
        return self


@typeof_impl.register(Record)  # type: ignore[untyped-decorator]
def _type_of(record: Record, context: Any) -> Any:
    return from_dtype(record.dtype)
