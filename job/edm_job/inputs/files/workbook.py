"""One sheet of an Excel workbook as a CSV file, so that its header and its numbers are found as in any."""

import csv
import pickle
import shlex
import tempfile
import warnings
from collections.abc import Iterator
from datetime import date, time, timedelta
from typing import Any

import openpyxl

from edm_job.errors import UsageError
from edm_job.inputs.files.archives import open_zip, too_large
from edm_job.inputs.files.paths import File
from edm_job.inputs.parsing.layout import listed
from edm_job.inputs.parsing.names import shorten, spellings

_CELL_BYTES = 16  # an empty cell takes no room in a workbook, but counts as this much


def sheet_as_csv(file: File, wanted: str | None, limit: int) -> tuple[File, str]:
    """The copy, and the sheet's name."""
    with open_zip(file, limit) as archive, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which hold no data
        try:
            book = openpyxl.load_workbook(archive.fp, read_only=True, data_only=True, keep_links=False)  # type: ignore[arg-type]
            sheet = _choose({sheet.title: sheet for sheet in book.worksheets}, wanted, file.name)
            return _copy(sheet, file.name, limit), sheet.title
        except (UsageError, OSError, MemoryError):
            raise
        except Exception as error:  # openpyxl passes on whatever a damaged part causes
            raise UsageError(f"cannot read {file.name} as a workbook: {shorten(str(error), 200)}") from None


def _choose(sheets: dict[str, Any], wanted: str | None, name: str) -> Any:
    if wanted is not None:
        if not (found := spellings(wanted, sheets)):
            raise UsageError(f"{name} has no sheet {shorten(wanted)}; it has {listed(list(sheets))}")
        return sheets[found[0]]
    filled = [title for title, sheet in sheets.items() if any(map(len, _rows(sheet)))]
    shown = [title for title in filled if sheets[title].sheet_state == "visible"] or filled
    if len(shown) > 1:
        example = shlex.quote(f"files.sheet={listed(shown[:1])}")
        raise UsageError(f"{name} has the sheets {listed(shown)}; name one, as in --set {example}")
    return sheets[(shown or list(sheets))[0]]


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs state too few rows
    for row in sheet.iter_rows(values_only=True):
        end = len(row) if row.count(None) < len(row) else 0
        while end and row[end - 1] is None:
            end -= 1
        yield row[:end]


def _copy(sheet: Any, name: str, limit: int) -> File:
    """In two passes, since every row must be as wide as the widest."""
    copy, width, count, filled, size = File.temporary(name), 0, 0, 0, 0
    with tempfile.TemporaryFile() as spill, copy.path.open("w", encoding="utf-8", newline="") as text:
        for row in _rows(sheet):
            cells = list(map(_as_text, row))
            width, count, filled = max(width, len(cells)), count + 1, filled + bool(cells)
            size += sum(map(len, cells))  # many cells may share one long text
            if max(size, _CELL_BYTES * width * filled, _CELL_BYTES * count) > limit:
                raise too_large(name, limit)
            pickle.dump(cells, spill)
        spill.seek(0)
        rows = (pickle.load(spill) for _ in range(count))
        csv.writer(text).writerows(cells and cells + [""] * (width - len(cells)) for cells in rows)
    return copy


def _as_text(value: Any) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return str(value.total_seconds())
    return "" if value is None else str(value)
