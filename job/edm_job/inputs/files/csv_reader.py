"""Delimited text to tables of strings.

Records are told apart before Arrow splits them into cells, so that a bad one keeps its text and its place,
and a stray quote cannot swallow those that follow.

A quoted cell may hold line breaks, each read as LF. A quote that never closes costs only its line, so a row
with line breaks and the wrong number of cells is read line by line. A cell that goes on after its closing
quote, like `"Frozen" wins`, is kept as written. Headers and empty rows are not records.
"""

import re
from codecs import BOM_UTF8
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

from edm_job.inputs.files.blocks import Reader, Rows
from edm_job.inputs.files.dialect import DELIMITERS, Dialect
from edm_job.inputs.files.masks import kept, matches
from edm_job.inputs.files.text import TextFile
from edm_job.inputs.parsing.documents import NOT_UTF8, bad_utf8
from edm_job.inputs.parsing.names import without_repeats
from edm_job.inputs.parsing.numbers import is_number
from edm_job.records.rejection import Reason, too_long

_QUOTED = '"[^"]*(?:""[^"]*)*"'
_BLOCK_ROWS = 100_000
_BACKSLASHED = 'a quote is escaped with a backslash; save the file with "" in place of \\"'


class CsvReader(Reader):
    def __init__(self, text: TextFile, dialect: Dialect, record_bytes: int) -> None:
        self._text, self.dialect, self._record_bytes = text, dialect, record_bytes
        self.names = tuple(dialect.names)
        self.repeats = {name: written for name, written in dialect.names.items() if name != written}
        notes = ["CSV", text.note]
        if len(dialect.names) > 1:
            notes.append(DELIMITERS.get(dialect.delimiter, f"parted by {dialect.delimiter!r}"))
        self.header_notes = [f"from line {dialect.title_lines + 1}"] if dialect.title_lines else []
        self.header_notes += [] if dialect.has_header else ["no header"]
        self.how_saved = ", ".join(notes + self.header_notes)

        # A header of numbers could not be told from a record.
        self._header_can_repeat = dialect.has_header and not all(
            map(is_number, set(dialect.names) - dialect.unnamed)
        )
        mark = f"\\x{ord(dialect.delimiter):02x}"
        pad = " *" if dialect.is_padded and dialect.delimiter != " " else ""
        first = f'[^"{mark}\\n{" " if pad else ""}]'
        plain = f"{first}[^{mark}\\n]*"
        loose, strict = f"{pad}(?:{_QUOTED}(?:{plain}| *)|{plain})?", f"{pad}(?:{_QUOTED} *|{plain})?"
        self._closed_line = f"^{loose}(?:{mark}{loose})*\\n$"
        self._strict_record = f"^{strict}(?:{mark}{strict})*\\n$"
        self._cell = re.compile(f"{_QUOTED} *(?={mark}|\\n)|({_QUOTED}{plain})|{plain}".encode())
        # A run of spaces is one delimiter. Taken as several, it would match in exponentially many ways.
        edge, cell, gap = (
            (" *", f"(?:{_QUOTED}|{plain})", " +") if dialect.delimiter == " " else ("", strict, mark)
        )
        record = f"{edge}{cell}(?:{gap}{cell}){{{len(dialect.names) - 1}}}{edge}\\n"
        self._long_record = re.compile(record.encode())
        self._empty_line = f'^(?:[{mark} \\t\\x00\\x1a]|\\xc2\\xa0|"")*\\n$'

    def blocks(self) -> Iterator[Rows]:
        header, rest, to_skip = b"", b"", self.dialect.first_line
        blocks = self._lines()
        block = next(blocks, None)
        while block is not None:
            data, block = rest + block, next(blocks, None)
            ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1
            edges = np.concatenate([[0], ends])
            if skipped := min(to_skip, len(ends)):
                to_skip -= skipped
                if self._header_can_repeat:
                    header = data[edges[skipped - 1] : edges[skipped]]
                edges = edges[skipped:]
            edges, unclosed = self._join_quoted_lines(data, edges, is_last=block is None)
            rest = data[edges[-1] :]
            for start in range(0, len(edges) - 1, _BLOCK_ROWS):
                own = edges[start : start + _BLOCK_ROWS + 1]
                records = _cut(data, own)
                is_record = ~matches(records, self._empty_line)
                if header and data.find(header, own[0]) >= 0:  # it comes again where files were joined
                    for row in np.flatnonzero(np.isin(np.diff(own), [len(header), len(header) + 3])).tolist():
                        is_record[row] &= not data.startswith((header, BOM_UTF8 + header), own[row])
                if is_record.any():
                    records = kept(records, is_record)
                    yield self._split(records, np.flatnonzero(np.isin(own[:-1][is_record], unclosed)))

    def _lines(self) -> Iterator[bytes]:
        return self._text.blocks(self._record_bytes)

    def _join_quoted_lines(
        self, data: bytes, edges: NDArray[np.int64], is_last: bool
    ) -> tuple[NDArray[np.int64], list[int]]:
        """The edges of records, and the starts of those with an open quote. Those at the end may wait."""
        if b'"' not in data:
            return edges, []
        is_edge, unclosed, done = np.ones(len(edges), bool), [], 0
        for line in np.flatnonzero(~matches(_cut(data, edges), self._closed_line)).tolist():
            start = int(edges[line])
            if start < done:
                continue
            if record := self._long_record.match(data, start, start + self._record_bytes + 1):
                done = record.end()
                is_edge[line + 1 : np.searchsorted(edges, done)] = False
            elif not is_last and len(data) - start <= self._record_bytes:
                is_edge[line + 1 :] = False
                break
            else:
                unclosed.append(start)
        return edges[is_edge], unclosed

    def _split(self, records: pa.Array, unclosed: NDArray[np.int64]) -> Rows:
        rows = Rows({}, lambda row: bytes(records[row].as_py()[:-1]), len(records))
        rows.faults |= dict.fromkeys(unclosed.tolist(), (Reason.MALFORMED, "a quote is not closed"))
        try:
            records.cast(pa.large_string())
        except pa.ArrowInvalid:
            rows.faults |= dict.fromkeys(bad_utf8(records.to_pylist()), (Reason.BAD_ENCODING, NOT_UTF8))
        long_rows = np.flatnonzero(np.diff(_edges(records)) > self._record_bytes + 1)
        rows.faults |= dict.fromkeys(long_rows.tolist(), too_long(self._record_bytes))
        cells = self._requoted(records, rows)
        whole, is_whole = rows.whole, np.zeros(len(records), bool)
        is_whole[whole] = True

        def reject(row: csv.InvalidRow) -> str:
            detail = f"the file has {row.expected_columns} columns, but this row has {row.actual_columns}"
            rows.faults[int(whole[row.number - 2])] = Reason.MALFORMED, detail
            return "skip"

        names, delimiter = self.dialect.names, self.dialect.delimiter
        numbers = list(map(str, range(len(names))))
        text = delimiter.join(f'"{number}"' for number in numbers).encode() + b"\n"
        text += self._unpadded(_joined(kept(cells, is_whole)))
        table = csv.read_csv(
            pa.py_buffer(text),
            csv.ReadOptions(use_threads=False, block_size=len(text) + 1),
            csv.ParseOptions(delimiter=delimiter, newlines_in_values=True, invalid_row_handler=reject),
            csv.ConvertOptions(column_types=dict.fromkeys(numbers, pa.string()), check_utf8=False),
        )
        for name, column in zip(names, table.columns, strict=True):
            rows.table[name] = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
        return rows

    def _requoted(self, records: pa.Array, rows: Rows) -> pa.Array:
        """Keep a cell like `"Frozen" wins` as written, where Arrow would drop its first two quotes."""
        if b'"' not in _joined(records):
            return records
        loose = np.flatnonzero(~matches(records, self._strict_record)).tolist()
        if not loose:
            return records

        def requote(cell: re.Match[bytes]) -> bytes:
            if not cell[1]:
                return cell[0]
            written = cell[1].rstrip(b" ") if self.dialect.is_padded else cell[1]
            return quoted(written)

        lines = records.to_pylist()
        for row in loose:
            if b'\\"' in lines[row]:
                rows.faults[row] = Reason.MALFORMED, _BACKSLASHED
            elif row not in rows.faults:
                lines[row] = self._cell.sub(requote, lines[row])
        return pa.array(lines, pa.large_binary())

    def _unpadded(self, text: bytes) -> bytes:
        if not self.dialect.is_padded:
            return text
        mark = re.escape(self.dialect.delimiter)
        start = f"(?<![^{mark}\\n])"  # of a cell; a quote anywhere else opens nothing
        ends = "$" if self.dialect.delimiter == " " else f"{mark}|$"
        padding = f"(?m){start}(?: *({_QUOTED})| +)|(?<! ) +(?={ends})"
        return re.sub(padding.encode(), rb"\1", text)


class DeclaredReader(CsvReader):
    """Of a format whose header declares its columns. `_lines` gives the rows alone, as CSV."""

    def __init__(
        self,
        text: TextFile,
        how_saved: str,
        delimiter: str,
        columns: list[tuple[str, str]],
        record_bytes: int,
    ) -> None:
        """A column is its name, and why it is no feature, if it is none."""
        names = without_repeats(name for name, _ in columns)
        super().__init__(text, Dialect(delimiter, False, names, frozenset(), False, 0, 0), record_bytes)
        self.how_saved = how_saved
        self.declared = {name: why for name, (_, why) in zip(names, columns, strict=True) if why}


def quoted(cell: bytes) -> bytes:
    return b'"' + cell.replace(b'"', b'""') + b'"'


def _cut(data: bytes, edges: NDArray[np.int64]) -> pa.Array:
    buffers = [None, pa.py_buffer(np.ascontiguousarray(edges, np.int64)), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_binary(), len(edges) - 1, buffers)


def _edges(records: pa.Array) -> NDArray[np.int64]:
    return np.frombuffer(records.buffers()[1], np.int64, len(records) + 1)


def _joined(records: pa.Array) -> bytes:
    edges = _edges(records)
    return bytes(memoryview(records.buffers()[2] or b"")[edges[0] : edges[-1]])
