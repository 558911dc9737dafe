"""NumPy's arrays: a row of a matrix is a point, and an array of records is a table."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from edm_job.errors import UsageError
from edm_job.inputs.files.blocks import Reader, Rows
from edm_job.inputs.files.paths import File
from edm_job.inputs.files.tables import row_as_json

_BLOCK_BYTES = 4 << 20
_BLOCK_ROWS = 50_000


class NpyReader(Reader):
    def __init__(self, file: File) -> None:
        self._file = file.plain()
        columns = self._columns()
        for name, column in columns.items():
            if column.ndim > 2 or column.dtype.kind not in ("fiub" if column.ndim == 2 else "fiubUSM"):
                raise UsageError(
                    f"{file.name} holds {name} of the type {column.dtype} and the shape {column.shape}; "
                    "save real numbers in the shape (points, features)"
                )
        self.names, self.how_saved = tuple(columns), "NumPy array"

    def blocks(self) -> Iterator[Rows]:
        columns = self._columns()
        count = len(next(iter(columns.values())))
        size = min(_BLOCK_BYTES * count // max(self._file.path.stat().st_size, 1) + 1, _BLOCK_ROWS)
        for start in range(0, count, size):
            table = {name: _to_arrow(column[start : start + size]) for name, column in columns.items()}
            yield Rows(table, partial(row_as_json, table), min(size, count - start))

    def _columns(self) -> dict[str, NDArray[Any]]:
        try:
            array = np.load(self._file.path, mmap_mode="r", allow_pickle=False)
        except Exception as error:  # its header is a Python literal, and may fail in many ways
            cause = (
                "it holds Python objects" if "object" in str(error).lower() else f"it is damaged ({error})"
            )
            raise UsageError(f"cannot read {self._file.name} as an array of numbers: {cause}") from None
        if not array.ndim or (array.ndim > 1 and not array.shape[1]):
            raise UsageError(f"{self._file.name} has the shape {array.shape}, not (points, features)")
        if array.dtype.names:
            return {name: array[name] for name in array.dtype.names}
        return {"text" if array.dtype.kind in "US" else "features" if array.ndim > 1 else "column1": array}


def _to_arrow(values: NDArray[Any]) -> pa.Array:
    kind = values.dtype.kind
    if values.ndim == 2:
        return pa.FixedSizeListArray.from_arrays(pa.array(values.astype(np.float64).ravel()), values.shape[1])
    if kind in "US":
        raws = (each if kind == "S" else each.encode(errors="replace") for each in values.tolist())
        return pa.array([raw.decode(errors="replace") for raw in raws], pa.string())
    native = {"f": np.float64, "M": "datetime64[ms]"}.get(kind) or values.dtype.newbyteorder("=")
    return pa.array(np.array(values, native))  # type: ignore[call-overload]
