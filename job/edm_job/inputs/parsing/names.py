"""Match the name of a field to how the input spells it."""

import difflib
import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

LATITUDES = ("latitude", "lat")
LONGITUDES = ("longitude", "lon", "lng")


@lru_cache(maxsize=4096)
def _fold_short(name: str) -> str:
    return re.sub(r"[\s_\-\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name).casefold())


def fold(name: str) -> str:
    """A name without its case, spaces, hyphens and underscores."""
    return _fold_short(name) if len(name) <= 200 else name


def spellings(name: str, names: Collection[str]) -> list[str]:
    """The name itself if it is there, else those that fold to the same, in sorted order."""
    if name in names:
        return [name]
    folded = fold(name)
    return sorted(other for other in names if fold(other) == folded)


def natural(name: str) -> tuple[str, str]:
    """A sort key that puts x2 before x10."""
    return _natural_short(name) if len(name) <= 200 else name, name


@lru_cache(maxsize=4096)
def _natural_short(name: str) -> str:
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name)


def nearest(name: str, names: Collection[str]) -> str:
    def likeness(other: str) -> float:
        leaf = other.rpartition(".")[2]
        return max(difflib.SequenceMatcher(None, fold(name), fold(part)).ratio() for part in (other, leaf))

    return max(names, key=likeness)


def shorten(text: str, length: int = 60) -> str:
    """A user's text, quoted and cut to fit in a message."""
    return repr(text if len(text) <= length else text[:length] + "…")
