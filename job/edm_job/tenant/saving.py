"""What an engine has to store. Nothing reports a change: it is found by comparing."""

from typing import NamedTuple

import orjson

from edm_job.tenant import stored
from edm_job.tenant.buffer import ReorderBuffer
from edm_job.tenant.live import Live
from edm_job.tenant.progress import Notes, Progress, no_progress, to_json
from edm_job.tenant.states import Phase


class Changes(NamedTuple):
    state: bytes | None  # None if it is as last given out
    replace: bool  # whether the chunks replace the stored ones, or follow them
    chunks: list[bytes]


_NO_PROGRESS = to_json(no_progress())


class Saver:
    """Knows what is stored: the progress by its JSON, which is cheap, and the model by its version."""

    def __init__(self, progress: Progress) -> None:
        self._parts = progress[:-1]
        self._text = _NO_PROGRESS
        self._version: object = None

    def is_stored(self, phase: Phase, waiting: ReorderBuffer) -> bool:
        return phase.version is self._version and self._describe(phase, waiting) == self._text

    def count_as_stored(self, phase: Phase, waiting: ReorderBuffer, text: bytes = b"") -> None:
        """Only for a tenant that is just what a restore gives. `text` is its progress, if that is at hand."""
        self._text, self._version = text or self._describe(phase, waiting), phase.version

    def changes(self, phase: Phase, waiting: ReorderBuffer) -> Changes:
        replace, chunks = waiting.changes()
        entries = [stored.encode_chunk(chunk) for chunk in chunks]
        text = self._describe(phase, waiting)
        if not replace and text == self._text and phase.version is self._version:
            return Changes(None, replace, entries)
        if isinstance(phase, Live):
            state = stored.encode(text, None, phase.to_store())
        else:
            state = stored.encode(text, phase.answered, None)
        self._text, self._version = text, phase.version
        return Changes(state, replace, entries)

    def _describe(self, phase: Phase, waiting: ReorderBuffer) -> bytes:
        width, keys = phase.features if isinstance(phase, Live) else (0, b"")
        notes = Notes(width, orjson.loads(keys) if keys else [], taken_until=waiting.taken_until)
        return to_json(Progress(*self._parts, notes))
