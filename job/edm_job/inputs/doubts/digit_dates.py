"""Times written as digits alone, which could be dates as well as counts or epoch times."""

import re
from collections.abc import Sequence
from functools import cache

from edm_job.inputs.parsing.names import words

_PARTS = {
    "%Y": r"(19|20)\d\d",
    "%y": r"\d\d",
    "%m": "(0[1-9]|1[0-2])",
    "%d": r"(0[1-9]|[12]\d|3[01])",
    "%j": r"(?!000)([0-2]\d\d|3[0-6]\d)",
    "%H": r"([01]\d|2[0-3])",
    "%M": r"[0-5]\d",
    "%S": r"[0-5]\d",
    "%f": r"\d{3}",
    ".%f": r"\.\d{1,6}",
}
# Nothing else is written so.
CERTAIN = ("%Y%m%d", "%Y%m%d%H%M", "%Y%m%d%H%M%S", "%Y%m%d%H%M%S%f", "%Y%m%d%H%M%S.%f")
_POSSIBLE = (
    *("%y%m%d", "%d%m%y", "%m%d%y", "%Y%m", "%d%m%Y", "%m%d%Y", "%Y%m%d%H"),
    *("%Y%j", "%y%m%d%H", "%d%m%Y%H%M", "%m%d%Y%H%M"),
    *("%y%m%d%H%M%S", "%d%m%y%H%M%S", "%d%m%Y%H%M%S", "%m%d%Y%H%M%S"),
)
_IF_NAMED = ("%Y",)  # a short count may fit this,
_IF_VARIED = "%y%m%d%H%M"  # and one minute of epoch seconds may fit this
_NAMES = frozenset({"year", "date", "day"})
_NEARLY_ALL = 0.98


@cache
def _form(pattern: str) -> re.Pattern[str]:
    return re.compile("".join(_PARTS[part] for part in re.findall(r"\.?%.", pattern)))


def fits(pattern: str, texts: Sequence[str]) -> bool:
    form = _form(pattern)
    # A column of numbers loses a leading zero.
    found = sum(bool(form.fullmatch(text) or form.fullmatch(f"0{text}")) for text in texts[:50])
    if found < _NEARLY_ALL * len(texts[:50]) - 1 or not ("%Y" in pattern or any(map(form.fullmatch, texts))):
        return False
    found += sum(bool(form.fullmatch(text) or form.fullmatch(f"0{text}")) for text in texts[50:])
    return found >= _NEARLY_ALL * len(texts)


def possible_patterns(field: str, texts: Sequence[str]) -> list[str]:
    patterns = [*CERTAIN, *_POSSIBLE, *(_IF_NAMED if _NAMES.intersection(words(field)) else ())]
    if len({text[:8] for text in texts}) > 2 and len({text[8:] for text in texts}) > 1:
        patterns.append(_IF_VARIED)
    return [pattern for pattern in patterns if fits(pattern, texts)]
