"""JSON Lines, a top-level array, or objects printed over several lines, as one message a record."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from edm_core._numba.jit import compiled
from edm_job.errors import UsageError
from edm_job.inputs.files import text as text_files
from edm_job.inputs.files.blocks import Messages, Reader
from edm_job.inputs.files.text import TextFile, in_blocks

_QUOTE, _BACKSLASH, _COMMA, _NEWLINE, _SPACE = b'"\\,\n '
_OPEN_ARRAY, _CLOSE_ARRAY, _OPEN_OBJECT, _CLOSE_OBJECT = b"[]{}"
_DEPTH, _IN_ARRAY, _IN_STRING, _IS_ESCAPED = range(4)


def json_form(head: str, suffix: str) -> str | None:
    """`jsonl`, `json`, or None for other text."""
    lines = [line.rstrip() for line in head.split("\n", 200)[:200] if line.strip()]
    objects = [line for line in lines if re.match(r'\s*\{\s*["}]', line)]
    # A line or two above an array, such as a comment, become one rejected record.
    if re.match(r"\s*\[\s*\]\s*$|\s*([^\s{\[][^\n\[{\"]*\n\s*){0,2}\[\s*\{", head):
        return "json"
    if lines and re.fullmatch(r"\s*\[[-+.,\deE\s\[\]]*", lines[0]):
        return "json"  # bare arrays, which are rejected as no objects
    if len(lines) == 1 and re.search(r"\}\s*\{", head):
        return "json"
    if objects and 2 * sum(line.endswith("},") for line in objects) > len(objects):
        return "json"
    if re.match(r'\s*\{\s*"', head) and not any(line[0] == "{" and line[-1] == "}" for line in lines):
        return "json" if 2 * len(objects) <= len(lines) or lines[0].endswith(("[", ",")) else "jsonl"
    return "jsonl" if 2 * len(objects) > len(lines) or suffix in (".jsonl", ".ndjson", ".json") else None


class JsonLinesReader(Reader):
    def __init__(self, text: TextFile, record_bytes: int, skip_lines: int) -> None:
        self._text, self._record_bytes, self._skip_lines = text, record_bytes, skip_lines
        self.how_saved = f"JSON Lines, {text.note}"

    def blocks(self) -> Iterator[Messages]:
        return self._text.filled_lines(self._record_bytes, self._skip_lines)


class JsonArrayReader(Reader):
    def __init__(self, text: TextFile, record_bytes: int) -> None:
        self._text, self._record_bytes = text, record_bytes
        self.how_saved = f"JSON, {text.note}"

    def blocks(self) -> Iterator[Messages]:
        state, rest, count = np.zeros(4, np.int64), b"", 0
        for data in self._pieces():
            ends = _find_ends(data, state).tolist()
            piece = data.tobytes()
            *parts, last = (piece[start:end] for start, end in zip([0, *ends], [*ends, None], strict=True))
            if parts:
                parts[0], rest = rest + parts[0], b""
            rest = (rest + last).lstrip()[: self._record_bytes + 1]
            messages = [message for part in parts if (message := part.strip())]
            count += len(messages)
            yield from in_blocks(messages)
        if state[_DEPTH] or state[_IN_ARRAY]:
            raise UsageError(
                f"{self._text.file.name} is cut short, or record {count + 1} has a bracket or a quote "
                "that is not closed; if it has a record on each line, use --set files.format=jsonl"
            )
        if rest.strip(b" \t\n\x1a"):
            yield [rest.strip()]

    def _pieces(self) -> Iterator[NDArray[np.uint8]]:
        return (np.frombuffer(piece, np.uint8).copy() for piece in self._text.pieces(text_files.BLOCK_BYTES))


@compiled
def _find_ends(data: NDArray[np.uint8], state: NDArray[np.int64]) -> NDArray[np.int64]:
    """Where records end. The brackets and commas around them are blanked, and `state` carries over."""
    ends, count = np.empty(len(data), np.int64), 0
    for at in range(len(data)):
        byte, is_end = data[at], False
        if state[_IN_STRING]:
            # A string cannot span lines, so a lost quote spoils no more than its own.
            if byte == _NEWLINE or (byte == _QUOTE and not state[_IS_ESCAPED]):
                state[_IN_STRING] = 0
            state[_IS_ESCAPED] = byte == _BACKSLASH and not state[_IS_ESCAPED]
        elif byte == _QUOTE:
            state[_IN_STRING] = 1
        elif byte == _OPEN_ARRAY and not state[_DEPTH] and not state[_IN_ARRAY]:
            state[_IN_ARRAY], data[at], is_end = 1, _SPACE, True
        elif byte in (_OPEN_ARRAY, _OPEN_OBJECT):
            state[_DEPTH] += 1
        elif byte in (_CLOSE_ARRAY, _CLOSE_OBJECT) and state[_DEPTH]:
            state[_DEPTH] -= 1
            is_end = state[_DEPTH] == 0
        elif byte == _CLOSE_ARRAY:
            state[_IN_ARRAY], data[at], is_end = 0, _SPACE, True
        elif byte == _COMMA and not state[_DEPTH]:
            data[at], is_end = _SPACE, True
        if is_end:
            ends[count] = at + 1
            count += 1
    return ends[:count]
