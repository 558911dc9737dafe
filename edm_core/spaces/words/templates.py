"""Log messages: a template's fixed words, with variables between them.

Two headlines on one story share a few words anywhere. Two messages of one template have the same number of
words, and share most of them place by place. So a word's key here depends on its place and on that number.
"""

import re
import zlib

from edm_core.spaces.words.lexicon import MOST_WORDS, UNSPACED

TEMPLATE_RADIUS = 0.5  # one word in three may differ
VARIABLE = ""  # stands for a run of variables
Template = tuple[str, ...]

_REMEMBERED = 100_000
CALENDAR = {
    *("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"),
    *("mon", "tue", "wed", "thu", "fri", "sat", "sun"),
}
_VALUES = CALENDAR | {"true", "false", "null", "b", "kb", "mb", "gb", "tb", "kib", "mib", "gib", "ms", "sec"}
LEVELS = {"TRACE", "DEBUG", "INFO", "NOTICE", "WARN", "WARNING", "ERROR", "FATAL", "CRITICAL"}
_ADDRESS = re.compile(r"\w+://|(?:^|\W)(?:[0-9a-f]{0,4}:){3}|(?:^|\W)[a-z]:\\", re.IGNORECASE)
_PIECE = re.compile(rf"[{UNSPACED}]+|[^\s=:,;()\[\]{{}}<>\"'|#*!?，：；。（）{UNSPACED}]+")
_VARIES = re.compile(r"[\d/\\@]|^[0-9a-f]{6,}$|^[a-z_-]+(?:\.[a-z_-]+)+$")
_ASIDE = re.compile(r"\(\d[^()]{0,40}\)")  # such as a size in other units, which only some lines have
# One word in brackets, or a thread's name between a level and the message.
_TAG = re.compile(rf"\[ *[^\s\[\]]+ *\]|\b(?:{'|'.join(sorted(LEVELS))}) +\[[^\[\]]+\](?= \S)")
_ACCESS = re.compile(r'\S+ \S+ \S+ \[\d+/[^\]]+\] "([A-Z]+) (/[^\s?"]*)')  # a web server's common format
_ROUTE_STEPS = 3
_EDGES = re.compile(r"^[\W_]+|[\W_]+$")


class _Fields(dict[str, Template]):
    """The words of what stands between two spaces. Only a cache."""

    def __missing__(self, field: str) -> Template:
        if len(self) >= _REMEMBERED:
            self.clear()
        address = _ADDRESS.search(field)
        words = []
        for piece in _PIECE.findall(field[: address.start()] if address else field):
            word = _EDGES.sub("", piece).casefold()
            if word in _VALUES or piece in LEVELS or _VARIES.search(piece.rstrip(".")):
                words.append(VARIABLE)
            elif word:
                words.append(word)
        found = self[field] = (*words, VARIABLE) if address else tuple(words)
        return found


_FIELDS = _Fields()


def template_of(text: str, shared: frozenset[str] = frozenset()) -> Template:
    """A text's words and variables. `shared` words are left out, unless they are all that it has."""
    words: list[str] = []
    fields = _ASIDE.sub(" ", text) if "(" in text else text
    if "[" in text:
        if request := _ACCESS.match(text):
            return VARIABLE, request[1].lower(), _route(request[2])
        fields = _TAG.sub(" 0 ", fields)
    for field in fields.split():
        for word in _FIELDS[field]:
            if (word or not words or words[-1]) and word not in shared:
                words.append(word)
    return template_of(text) if shared and not any(words) else tuple(words[:MOST_WORDS])


def _route(path: str) -> str:
    steps = path.lower().split("/")[1 : _ROUTE_STEPS + 1]
    return "".join("/*" if re.search(r"(?<!^v)\d|\.", step) else f"/{step}" for step in steps)


def keys_of(template: Template) -> dict[int, str]:
    """Each word under its key."""
    size = len(template) << 8
    return {zlib.crc32(word.encode(), size | place) or 1: word for place, word in enumerate(template) if word}
