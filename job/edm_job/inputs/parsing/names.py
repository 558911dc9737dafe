"""Match the name of a field to how the input spells it."""

import difflib
import re
import shlex
from collections.abc import Collection, Iterable
from functools import lru_cache

from edm_job.records.keys import fold

_ITEM = re.compile(r"(.+)\.([0-9]{1,9})")


def spellings(name: str, names: Collection[str]) -> list[str]:
    """The name itself if it is there, else those that fold to the same, in sorted order."""
    if name in names:
        return [name]
    folded = fold(name)
    return sorted(other for other in names if fold(other) == folded)


def words(name: str) -> list[str]:
    """A name's words in lower case: `pickupLat_2` has pickup and lat."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).casefold())


def dotted(path: str) -> str:
    """A path with `a.0` for `a[0]`."""
    return re.sub(r"\[([0-9]+)\]", r".\1", path) if "[" in path else path


def split_item(path: str) -> tuple[str, int] | None:
    """The array and the index of a path that ends in one."""
    item = _ITEM.fullmatch(dotted(path))
    return (item[1], int(item[2])) if item else None


def without_repeats(names: Iterable[str]) -> dict[str, str]:
    """Each column's own name, and the one that it had. A second `x` is `x.1`, as in pandas."""
    names = list(names)
    taken, own = set(names), {}
    counts = dict.fromkeys(names, 0)
    for name in names:
        new = name
        while new in own or (new != name and new in taken):
            counts[name] += 1
            new = f"{name}.{counts[name]}"
        own[new] = name
    return own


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


def flag(option: str, names: Iterable[str]) -> str:
    """A flag that lists users' names, safe to print and to paste into a shell."""
    value = "".join(char if char.isprintable() else "?" for char in ",".join(names))
    return f"--{option}{'=' if value.startswith('-') else ' '}{shlex.quote(value)}"


def shorten(text: str, length: int = 60) -> str:
    """A user's text, quoted and cut to fit in a message."""
    return repr(text if len(text) <= length else text[:length] + "…")
