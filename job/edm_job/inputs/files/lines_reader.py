"""Plain text of one message a line."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from edm_job.inputs.files.blocks import Reader, Rows
from edm_job.inputs.files.text import TextFile
from edm_job.inputs.parsing.cells import Cells
from edm_job.inputs.parsing.documents import NOT_UTF8, bad_utf8
from edm_job.records.keys import fold
from edm_job.records.rejection import Reason, too_long

_NEARLY_ALL = 0.9
_BEFORE_MILLISECONDS = re.compile(r"(?<=\d\d:\d\d),(?=\d{3}[] ])")  # as Java and Python log them


def is_table(head: str, column: str, has_header: bool) -> bool:
    """Whether the text names this column, or is parted evenly under a line that could be its header."""
    head = _BEFORE_MILLISECONDS.sub(".", head[:100_000])
    lines = [line for line in head.split("\n", 200)[:200] if line.strip()]
    if has_header and any(fold(column) in map(fold, re.split(r'["\t,;|]', line)) for line in lines[:20]):
        return True
    for delimiter in "\t,;|" if lines else ():
        with suppress(csv.Error):
            rows = list(csv.reader(lines, delimiter=delimiter))
            width, count = Counter(map(len, rows)).most_common(1)[0]
            could_be_names = not any(re.search(r"\d\d|\s.*\s.*\s", cell) for cell in rows[0])
            if width > 1 and count >= _NEARLY_ALL * len(rows) and (could_be_names or not has_header):
                return True
    return False


class LinesReader(Reader):
    def __init__(self, text: TextFile, column: str, record_bytes: int, skip_lines: int) -> None:
        self._text, self._column, self._record_bytes = text, column, record_bytes
        self._skip_lines = skip_lines
        self.names, self.how_saved = (column,), f"one message a line, {text.note}"

    def blocks(self) -> Iterator[Rows]:
        fault = too_long(self._record_bytes)
        for lines in self._text.filled_lines(self._record_bytes, self._skip_lines):
            faults = dict.fromkeys(bad_utf8(lines), (Reason.BAD_ENCODING, NOT_UTF8))
            faults |= {row: fault for row, line in enumerate(lines) if len(line) > self._record_bytes}
            whole = [line for row, line in enumerate(lines) if row not in faults]
            yield Rows(
                {self._column: Cells.of_bytes(whole).to_arrow()}, lines.__getitem__, len(lines), faults
            )
