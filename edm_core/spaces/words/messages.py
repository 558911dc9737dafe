"""The part of a text that says something: a log line's message, without keys, traces or mentions."""

import json
import re

from edm_core.spaces.words.templates import LEVELS

# The keys under which logging libraries put the message, the likeliest first.
_KEYS = ("msg", "message", "@message", "@mt", "@m", "short_message", "event", "body", "log", "text")
_STRING = r'"(?:[^"\\]|\\.)*"'
_JSON_FIELD = re.compile(rf"({_STRING})\s*:\s*({_STRING})?|{_STRING}|([{{}}])")
_PAIR = re.compile(rf"(?<!\S)([\w.@-]+)=({_STRING}|\S*)")
_FEWEST_PAIRS, _PAIRS_SHARE = 2, 0.5  # of a line's characters
_DEEPEST = 3  # a collector may wrap a program's line in its own
_LETTERS = re.compile(r"[^\W\d]{2}")
_MENTION = re.compile(r"(?<!\w)(?:RT\b|(?:via )?@\w+)")
_STAMP = re.compile(
    rf"\W*(?:\d{{2,4}}[-/.:]\d\d|\w{{3}} +\d\d? \d\d:|[IWEF]\d{{4}} |(?:{'|'.join(sorted(LEVELS))})\b)"
)
_FRAME = re.compile(
    r'\s*(?:at [\w.$<>/`]+ ?\(.*\)|File ".*", line \d|\.\.\. \d+ (?:more|common frames))|\s+at \S'
)
_HEAD = re.compile(
    r"\s+\S|Caused by: |Traceback \(most|During handling of the above|The above exception was|goroutine \d"
    r"|[\w.$]*(?:Exception|Error|Throwable)(?::|$)"
)


def message_in(text: str) -> str | None:
    """Of a line of JSON or of `key=value` pairs. None for any other text."""
    message = None
    for _ in range(_DEEPEST):
        inner = (_in_json(text) if '":' in text else None) or (_in_pairs(text) if "=" in text else None)
        if inner is None:
            break
        message = text = inner
    return message


def _in_json(text: str) -> str | None:
    """The line may have a prefix, or be cut short. With no usual key, the longest sentence is the message."""
    depth, found = 0, []
    for key, value, brace in _JSON_FIELD.findall(text, max(text.find("{"), 0)):
        depth += (brace == "{") - (brace == "}")
        if value and depth > 0:
            rank = _rank(key[1:-1])
            if rank < len(_KEYS) or " " in value:
                found.append((rank, depth, -len(value), value))
    return _unquoted(min(found)[-1]) if found else None


def _in_pairs(text: str) -> str | None:
    """A line with words of its own before the pairs has its message there, unless a key clearly says not."""
    pairs = _PAIR.findall(text)
    covered = sum(len(key + value) + 2 for key, value in pairs)
    if len(pairs) < _FEWEST_PAIRS or covered < _PAIRS_SHARE * len(text):
        return None
    rank, value = min((_rank(key), value) for key, value in pairs)
    is_message = rank < _KEYS.index("event") or (rank < len(_KEYS) and _PAIR.match(text))
    return _unquoted(value) if is_message and _LETTERS.search(value) else None


def _rank(key: str) -> int:
    return _KEYS.index(key.lower()) if key.lower() in _KEYS else len(_KEYS)


def _unquoted(value: str) -> str | None:
    try:
        text = str(json.loads(value, strict=False)) if value.startswith('"') else value
    except ValueError:
        text = value.strip('"')
    return text.encode(errors="replace").decode().replace("\0", " ").strip() or None


def is_trace(line: str, above: str) -> bool:
    """Whether a line is part of a stack trace, given the last line that was not.

    An exception's name may well start a message of its own, unless messages start with a time or a level.
    """
    return bool(_FRAME.match(line) or (_HEAD.match(line) and _STAMP.match(above) and not _STAMP.match(line)))


def without_trace(text: str) -> str:
    """A text of several lines, up to its stack trace."""
    lines = text.split("\n")
    for place, line in enumerate(lines[1:], 1):
        if _FRAME.match(line) or line.startswith("Traceback (most"):
            return "\n".join([lines[0], *(each for each in lines[1:place] if not _HEAD.match(each))])
    return text


def without_mentions(text: str) -> str:
    """Who passed a post on, or whom it answers, says little of its story."""
    return _MENTION.sub(" ", text) if "@" in text else text
