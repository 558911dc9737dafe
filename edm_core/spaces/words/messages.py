"""The part of a text that says something: a log line's message, without keys or mentions."""

import json
import re

from edm_core.spaces.words.lexicon import LONGEST_TEXT
from edm_core.spaces.words.texts import storable

# The keys under which logging libraries put the message, the likeliest first.
_KEYS = ("msg", "message", "@message", "@mt", "@m", "short_message", "event", "body", "log", "text")
# A line may be cut short within a string. Unless that matches too, a search takes quadratic time.
_STRING = r'"(?:[^"\\]|\\[\s\S])*(?:"|\\?\Z)'
_JSON_FIELD = re.compile(rf"({_STRING})(?:\s*:\s*({_STRING})?)?|([{{}}])")
_PAIR = re.compile(rf"(?<!\S)([\w.@-]+)=({_STRING}|\S*)")
_FEWEST_PAIRS, _PAIRS_SHARE = 2, 0.5  # of a line's characters
_DEEPEST = 3  # a collector may wrap a program's line in its own
_LONGEST_LINE = 100_000  # characters in which a line may have its message
_NAME = re.compile(r"[^\W\d][\w.-]+")  # of an event, as opposed to an id
_PROSE = re.compile(r'(?<![^\s"])[A-Za-z][a-z]+ [a-z]{2,}(?![^\s"])')  # unlike a host, a level or a person
_MENTION = re.compile(r"(?<!\w)(?:RT\b|(?:via )?@\w+)")


def message_in(text: str) -> str | None:
    """Of a line of JSON or of `key=value` pairs.

    None for any other text. That includes a sentence which is followed by such data.
    """
    message = None
    for _ in range(_DEEPEST):
        inner = (_in_json(text) if '":' in text else None) or (_in_pairs(text) if "=" in text else None)
        if inner is None:
            break
        message = text = inner
    return message


def shortened(text: str) -> str:
    """`storable`, but a structured line keeps its message, wherever that is."""
    message = message_in(text[:_LONGEST_LINE]) if len(text) > LONGEST_TEXT else None
    if message and message != message_in(text[:LONGEST_TEXT]):
        text = f'{{"msg": {json.dumps(message[:LONGEST_TEXT], ensure_ascii=False)}}}'
    return storable(text)


def _in_json(text: str) -> str | None:
    """With no usual key, the longest sentence is the message."""
    depth, found, start = 0, [], text.find("{")
    if start < 0 or _PROSE.search(text, 0, start):
        return None
    for key, value, brace in _JSON_FIELD.findall(text, start):
        depth += (brace == "{") - (brace == "}")
        if value and depth > 0:
            rank = _rank(key[1:-1])
            if rank < len(_KEYS) or _PROSE.search(value):
                found.append((rank, depth, -len(value), value))
    return _unquoted(min(found)[-1]) if found else None


def _in_pairs(text: str) -> str | None:
    pairs = _PAIR.findall(text)
    covered = sum(len(key + value) + 2 for key, value in pairs)
    if len(pairs) < _FEWEST_PAIRS or covered < _PAIRS_SHARE * len(text):
        return None
    rank, value = min((_rank(key), value) for key, value in pairs)
    is_message = rank < len(_KEYS) and (value.startswith('"') or _NAME.fullmatch(value))
    return _unquoted(value) if is_message and not _PROSE.search(text, 0, text.index("=")) else None


def _rank(key: str) -> int:
    return _KEYS.index(key.lower()) if key.lower() in _KEYS else len(_KEYS)


def _unquoted(value: str) -> str | None:
    text = value.strip('"')
    for whole in (value, value.rstrip("\\") + '"') if value.startswith('"') else ():
        try:
            text = json.loads(whole, strict=False)
            break
        except ValueError:
            continue
    return text.encode(errors="replace").decode().replace("\0", " ").strip() or None


def without_mentions(text: str) -> str:
    """Who passed a post on, or whom it answers, says little of its story."""
    return _MENTION.sub(" ", text) if "@" in text or "RT" in text else text
