"""The names of a record's fields."""

import json
import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def _fold_short(name: str) -> str:
    return re.sub(r"[\s_\-\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name).casefold())


def fold(name: str) -> str:
    """A name without its case, spaces, hyphens and underscores."""
    return _fold_short(name) if len(name) <= 200 else name


def as_keys(names: tuple[str, ...] | None) -> bytes:
    """For `Points.keys`. Half a surrogate pair becomes a question mark, since names go into the output."""
    return json.dumps([name.encode(errors="replace").decode() for name in names]).encode() if names else b""
