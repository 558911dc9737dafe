"""Columns of text to numbers. A cell's value never depends on the cells around it.

The decimal mark is a point or a comma. The other mark, a space or `'` may group thousands.
"""

import re
from contextlib import suppress
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from edm_job.inputs.parsing.cells import Cells
from edm_job.inputs.parsing.digits import read_floats

Decimal = Literal["point", "comma", "both"]

# Digits match in only one way, or a long run of them would take quadratic time.
NUMBER = r"^[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?$"
SPACES = " \t\r\n\u00a0\u202f"
MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "null", "none", "nil", "\\n", "?", "-", "--", "—", "–"})

# Digits in groups of three: 1,234.5 and 1.234,5 and 1 234,5 and 1'234.5.
_GROUP_MARKS = {"point": "[, '’\u00a0\u202f]", "comma": "[. '’\u00a0\u202f]"}
GROUPED = {
    decimal: rf"^[-+]?[1-9][0-9]{{0,2}}({marks}[0-9]{{3}})+({'[.]' if decimal == 'point' else ','}[0-9]*)?$"
    for decimal, marks in _GROUP_MARKS.items()
}

_NUMBER = re.compile(NUMBER)


def read_numbers(cells: Cells, decimal: Decimal | None = None) -> NDArray[np.float64]:
    """NaN where a cell holds no number. Given a decimal mark, the other mark may group thousands."""
    numbers, unread = read_floats(*cells, ord("," if decimal in ("comma", "both") else "."))
    if unread:
        rows = (numbers == np.inf).nonzero()[0]
        # Adding zero turns -0 into 0, which formats write differently.
        numbers[rows] = _floats(_read_unusual(cells.take(rows).to_arrow(), decimal)) + 0.0
    return numbers


def is_number(text: str) -> bool:
    return _NUMBER.match(text.strip(SPACES).replace("−", "-")) is not None


def is_missing(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and cell.strip(SPACES).lower() in MISSING)


def _floats(numbers: pa.Array) -> NDArray[np.float64]:
    if numbers.null_count:
        return np.asarray(numbers.to_numpy(zero_copy_only=False))
    return np.frombuffer(numbers.buffers()[1], np.float64, len(numbers))  # to_numpy would import pandas


def _read_unusual(cells: pa.Array, decimal: Decimal | None) -> pa.Array:
    if decimal != "comma":
        with suppress(pa.ArrowInvalid):
            return cells.cast(pa.float64())
    cells = pc.replace_substring(pc.utf8_trim(cells, SPACES), "−", "-")
    if decimal in ("point", "comma"):
        grouped = pc.match_substring_regex(cells, GROUPED[decimal])
        if pc.any(grouped).as_py():
            cells = pc.if_else(grouped, pc.replace_substring_regex(cells, _GROUP_MARKS[decimal], ""), cells)
    if decimal in ("comma", "both"):
        cells = pc.replace_substring(cells, ",", ".")
    return pc.cast(pc.if_else(pc.match_substring_regex(cells, NUMBER), cells, None), pa.float64())
