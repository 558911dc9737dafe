"""Work out how a table was saved: its delimiter, the lines above it, and its header.

The delimiter is a comma, a semicolon, a tab, a bar, runs of spaces, or what Excel's `sep=` line names. Spaces
that pad every delimiter are dropped. The header may lie under a title or comments, and may come again where
files were joined.
"""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from edm_job.errors import UsageError
from edm_job.inputs.parsing.names import without_repeats
from edm_job.inputs.parsing.numbers import MISSING, SPACES
from edm_job.records.keys import fold
from edm_job.settings.files import FileSettings

DELIMITERS = {
    "\t": "tabs",
    ";": "semicolons",
    "|": "bars",
    ",": "commas",
    " ": "spaces",
}  # ties go to the first
BLANKS = SPACES + "\x1a\0\ufeff"
_ROWS = 200
_CELLS = 20_000
_NUMERIC = re.compile(r"(?i)[-+−\[]*([.,]?\d[-+\d.,:/'’etz\s]*\]?|nan|inf|infinity)")
_NAME = re.compile(r"[^\W\d]\w*")
_INDEX_NAME = re.compile(r"(Unnamed: \d+(\.\d+)?|\.\.\.1|_c0)?")


@dataclass(frozen=True, slots=True)
class Dialect:
    delimiter: str
    is_padded: bool  # spaces around the delimiter are no part of a cell
    names: dict[str, str]  # each column's, and how it is written, which may repeat
    unnamed: frozenset[str]  # the names that were made up
    has_header: bool
    title_lines: int
    first_line: int  # of the records, from 0


class _Row(NamedTuple):
    cells: list[str]
    line: int
    next_line: int


def find_dialect(head: str, name: str, settings: FileSettings, known: Collection[str]) -> Dialect | None:
    """`known` are folded names that only a header would hold. None for a file with no rows."""
    lines = [line + "\n" for line in head.split("\n")]
    start = settings.skip_lines or 0
    delimiter = settings.delimiter
    if declared := re.fullmatch(r'"?sep=([\t !#-~])"?[,;\t]*\n', "".join(lines[start : start + 1])):
        delimiter, start = delimiter or declared[1], start + 1
    delimiter = delimiter or _find_delimiter(lines, start, name, known)
    rows = _rows(lines, start, delimiter)
    if not rows:
        return None
    width = _usual_width(rows)
    header = _find_header(rows, width, name, settings, known)
    if header:
        first, first_line = header, header.next_line
        cells = _fitted(header.cells, [row.cells for row in rows if row.line > header.line])
    else:
        index = 0 if settings.skip_lines is not None else rows.index(_first_record(rows, width))
        while index and not _has_words(rows[index - 1]):
            index -= 1
        first = rows[index]
        first_line, cells = first.line, [""] * width
    if settings.columns:
        if len(settings.columns) != len(cells):
            raise UsageError(
                f"files.columns has {len(settings.columns)} names, but {name} has {len(cells)} columns"
            )
        cells = list(settings.columns)
    names = [
        f"column{number}" if _INDEX_NAME.fullmatch(cell) else cell for number, cell in enumerate(cells, 1)
    ]
    unnamed, own = frozenset(names) - set(cells), without_repeats(names)
    whole = [row for row in rows if row.line >= first.line and len(row.cells) == len(names)]
    body = ["".join(lines[row.line : row.next_line]) for row in whole]
    padded = sum(line.count(delimiter + " ") + line.count(" " + delimiter) >= len(names) - 1 for line in body)
    is_padded = delimiter == " " or (len(names) > 1 and padded == len(body) > 0)
    return Dialect(delimiter, is_padded, own, unnamed, header is not None, first.line, first_line)


def _rows(lines: list[str], start: int, delimiter: str) -> list[_Row]:
    """The first rows that are not empty."""
    rows: list[_Row] = []
    count, line = 0, start
    while line < len(lines) and len(rows) < _ROWS and (count < _CELLS or len(rows) < 12):
        reader = csv.reader(lines[line : line + 50], delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            cells, length = next(reader), reader.line_num
        except csv.Error:  # a stray quote, or a huge cell
            unquoted = re.sub(r'"([^"]*)"', lambda quoted: quoted[1].replace(delimiter, "_"), lines[line])
            cells, length = unquoted.split(delimiter), 1
        cells = [cell.strip(BLANKS) for cell in cells]
        if any(cells):
            rows.append(_Row(list(filter(None, cells)) if delimiter == " " else cells, line, line + length))
            count += len(cells)
        line += length
    return rows


def _usual_width(rows: list[_Row]) -> int:
    widths = Counter(len(row.cells) for row in rows if not row.cells[0].startswith("#"))
    # In a tie, a lone cell is a title; otherwise the header's width stands.
    return max(widths, key=lambda width: (widths[width], width > 1), default=len(rows[0].cells))


def _is_numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None


def _find_delimiter(lines: list[str], start: int, name: str, known: Collection[str]) -> str:
    scores: dict[str, float] = {}
    sample = "".join(lines[start : start + _ROWS])
    for delimiter in DELIMITERS:
        if delimiter == " " and scores:
            break
        rows = _rows(lines, start, delimiter) if delimiter in sample else []
        if rows and (width := _usual_width(rows)) > 1:
            even = [row.cells for row in rows if len(row.cells) == width]
            numeric = sum(_is_numeric(cell) for cells in even for cell in cells) / (width * len(even))
            is_named = any(fold(cell) in known for cells in even[:20] for cell in cells)
            if delimiter != " " or numeric > 0.4:
                scores[delimiter] = len(even) / len(rows) + numeric / 2 + is_named / 2
    best = max(scores, key=scores.__getitem__, default="\t")
    first, *others = [line.strip(BLANKS) for line in sample.split("\n") if line.strip(BLANKS)] or [""]
    if best not in first and fold(first.strip('"')) in known and scores.get(best, 0) < 1.25:
        return "\t"  # one column, whose texts hold punctuation
    is_one_word = _NAME.fullmatch(first)
    if best == "," and is_one_word and all(re.fullmatch(r"-?\d+(,\d+)?", line) for line in others):
        raise UsageError(
            f"{name} may be one column with decimal commas, or two under a title; "
            "say which with --set files.delimiter=semicolon or --set files.delimiter=comma"
        )
    return best


def _first_record(rows: list[_Row], width: int) -> _Row:
    """The first row with the usual width and numbers where the others have them."""
    numeric = _numeric_columns(rows, width)
    for row in rows:
        if len(row.cells) == width and not row.cells[0].startswith("# "):
            numbers = sum(_is_numeric(row.cells[column]) for column in numeric)
            is_padded_title = (
                not row.cells[-1] and 2 * sum(map(bool, row.cells)) <= width and not _is_numeric(row.cells[0])
            )
            if not numeric or (numbers > _words_among(row.cells, numeric) and not is_padded_title):
                return row
    return next(row for row in rows if len(row.cells) == width)


def _numeric_columns(rows: list[_Row], width: int) -> list[int]:
    even = [row.cells for row in rows if len(row.cells) == width]
    columns = enumerate(zip(*even[len(even) // 2 :], strict=True))
    return [index for index, cells in columns if 2 * sum(map(_is_numeric, cells)) > len(cells)]


def _words_among(cells: list[str], columns: Iterable[int]) -> int:
    return sum(not _is_numeric(cells[column]) and cells[column].lower() not in MISSING for column in columns)


def _has_words(row: _Row) -> bool:
    return _words_among(row.cells, range(len(row.cells))) > 0


def _find_header(
    rows: list[_Row], width: int, name: str, settings: FileSettings, known: Collection[str]
) -> _Row | None:
    if settings.header is False:
        return None
    if settings.header and settings.skip_lines is not None:
        return rows[0]
    numeric = _numeric_columns(rows, width)
    record = _first_record(rows, width)
    above = rows[: rows.index(record)] if numeric else rows[:20]
    if settings.skip_lines is not None:
        above = above[:1]

    # A spreadsheet adds empty columns up to its last note.
    body = [row.cells for row in rows[rows.index(record) :] if len(row.cells) == width]
    used = max(sum(2 * sum(map(bool, cells)) > len(cells) for cells in zip(*body, strict=True)), 1)
    used = used if 2 * used <= width else width

    def names_known(row: _Row) -> int:
        return len({fold(cell) for cell in row.cells if fold(cell) in known})

    def likeness(row: _Row) -> tuple[bool, int, bool, bool, int]:
        is_full = sum(map(bool, row.cells)) >= max(width - 1, min(width, 2))
        is_prose = bool(numeric) and any(cell.count(" ") > 1 or cell.endswith(":") for cell in row.cells)
        return (
            is_full,
            names_known(row),
            len(row.cells) == width,
            not is_prose,
            -sum(map(_is_numeric, row.cells)),
        )

    def could_be_header(row: _Row) -> bool:
        filled = sum(map(bool, row.cells))
        if len(row.cells) == width and row.cells[-1] and not row.cells[0] and _has_words(row):
            return True  # pandas leaves each level of its index unnamed
        wanted = used if len(row.cells) == width else width
        return names_known(row) > (filled == 1 < width) or (
            filled >= min(width, 2) and 2 * filled > wanted and _has_words(row)
        )

    if (
        numeric
        and names_known(record) > max(map(names_known, above), default=0)
        and _is_alone(record, rows, known)
    ):
        return record  # most of its names are numbers, such as years
    if candidates := list(filter(could_be_header, above)):
        return max(candidates, key=likeness)
    if not numeric or settings.header:
        return record
    return _header_of_numbers(rows, record, numeric, name)


def _header_of_numbers(rows: list[_Row], record: _Row, numeric: list[int], name: str) -> _Row | None:
    """Where no row of names fits: the header that pandas gives an array, if any, or a question."""
    index = rows.index(record)
    counted = next(filter(_counts_columns, rows[max(index - 1, 0) : index + 1]), None)
    if counted:
        has_integers = any(cell.lstrip("-").isdigit() for row in rows[index + 1 :] for cell in row.cells)
        if len(counted.cells) > 3 or not counted.cells[0] or not has_integers:
            return counted
    title = rows[index - 1].cells if index else []
    if len(title) > 1 and all(_NAME.fullmatch(cell) for cell in title):
        raise UsageError(
            f"line {rows[index - 1].line + 1} of {name} has {len(title)} names, but the rows have "
            f"{len(record.cells)} cells; quote any decimal commas, or use --set files.header=false"
        )
    if _words_among(record.cells, numeric) or (counted and len(counted.cells) > 1):
        raise UsageError(
            f"line {record.line + 1} of {name} may be a header or a record; "
            "say which with --set files.header=true or --set files.header=false"
        )
    return None


def _is_alone(record: _Row, rows: list[_Row], known: Collection[str]) -> bool:
    """Whether a row's known names are not simply values of their columns."""
    names = {cell for cell in record.cells if fold(cell) in known}
    return all(names.isdisjoint(row.cells) or row.cells == record.cells for row in rows)


def _counts_columns(row: _Row) -> bool:
    cells = row.cells[1:] if row.cells[0] == "" else row.cells
    return cells == [str(number) for number in range(len(cells))]


def _fitted(header: list[str], body: list[list[str]]) -> list[str]:
    """The header, with a name for every column where only one of the two has a cell to spare."""
    header = [header[0].removeprefix("# "), *header[1:]]
    widths = Counter(map(len, body))
    width = max(widths, key=widths.__getitem__, default=len(header))
    body = [cells for cells in body if len(cells) == width]
    if len(header) == width + 1 and header[0] == "#":  # numpy's header, among spaces
        return header[1:]
    if len(header) > width and not any(header[width:]):
        return header[:width]
    if body and len(header) < width and not any(cell for cells in body for cell in cells[len(header) :]):
        return header + [""] * (width - len(header))
    if (
        len(header) == width - 1
        and len(body) > 1
        and [cells[0] for cells in body[:3]] == ["1", "2", "3"][: len(body)]
    ):
        return ["", *header]  # R's row names
    return header
