"""Parquet to tables, with nested fields under dotted names."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import pyarrow as pa
from pyarrow import parquet

from edm_job.errors import UsageError
from edm_job.inputs.files.blocks import Reader, Rows
from edm_job.inputs.files.paths import File
from edm_job.inputs.files.tables import is_list, row_as_json
from edm_job.inputs.parsing.names import without_repeats

_BLOCK_VALUES = 500_000
_BLOCK_ROWS = 50_000


class ParquetReader(Reader):
    how_saved = "Parquet"

    def __init__(self, file: File) -> None:
        self._file = file.plain()  # Parquet is read from its end
        with self._open() as content:
            schema = content.schema_arrow
            flat = _flat(pa.Table.from_batches([], schema)).column_names
        own = without_repeats(flat)
        self.names, self.nested = tuple(own), set(flat) - set(schema.names)
        self.repeats = {name: old for name, old in own.items() if name != old}

    def blocks(self) -> Iterator[Rows]:
        with self._open() as content:
            groups = map(content.metadata.row_group, range(content.metadata.num_row_groups))
            values = sum(
                each.column(index).num_values for each in groups for index in range(each.num_columns)
            )
            size = min(_BLOCK_VALUES * content.metadata.num_rows // max(values, 1) + 1, _BLOCK_ROWS)
            for batch in content.iter_batches(size, use_threads=False):
                batch.validate(full=True)
                flat = _flat(pa.Table.from_batches([batch]))
                table = {name: _plain(flat[index].chunk(0)) for index, name in enumerate(self.names or ())}
                yield Rows(table, partial(row_as_json, table), len(batch))

    @contextmanager
    def _open(self) -> Iterator[parquet.ParquetFile]:
        try:
            with self._file.path.open("rb") as raw:
                yield parquet.ParquetFile(raw, buffer_size=1 << 20)
        except (pa.ArrowException, OSError, UnicodeError) as error:
            cause = " ".join(str(error).split())
            raise UsageError(f"cannot read {self._file.name} as Parquet: {cause}") from None


def _flat(table: pa.Table) -> pa.Table:
    while any(pa.types.is_struct(kind) for kind in table.schema.types):
        table = table.flatten()
    return table


def _plain(column: pa.Array) -> pa.Array:
    """The column in a type that casts to text, or a list of numbers or texts."""
    if isinstance(column, pa.ExtensionArray):
        column = column.storage
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if pa.types.is_float16(kind):
        return pa.array(column.to_numpy(zero_copy_only=False).astype(float), from_pandas=True)
    if is_list(column) and not pa.types.is_nested(kind.value_type):
        return column
    if pa.types.is_primitive(kind) or pa.types.is_decimal(kind):
        return column
    try:
        return column.cast(pa.string())
    except pa.ArrowException:  # bytes that are not text, such as a UUID, or a map
        values = column.to_pylist()
        texts = [each.hex() if isinstance(each, bytes) else each and str(each) for each in values]
        return pa.array([each or None for each in texts], pa.string())
