"""All the warnings that one tenant's snapshots have given."""

import re
from dataclasses import dataclass
from typing import Any

from edm_job.tools.report.records import Snapshot

_FIGURE = re.compile(r"(?<![\w'\"`])-?\d[\d,.]*(?:e[-+]?\d+)?")
_MOST_KEPT = 50
_LONGEST = 1000
_ENTRY_BYTES = 400  # of Python's objects


@dataclass(slots=True)
class _Given:
    text: str
    first: int
    last: int


class Warnings:
    """A warning's figures change, and it stays one warning. Snapshots may come in any order."""

    def __init__(self) -> None:
        self._given: dict[str, _Given] = {}
        self._newest: tuple[int, bool] | None = None
        self._current: set[str] = set()

    def __len__(self) -> int:
        return len(self._given)

    @property
    def size(self) -> int:
        return sum(_ENTRY_BYTES + 2 * len(kind) for kind in self._given)

    def add(self, snapshot: Snapshot) -> None:
        time = snapshot.time
        texts = [
            *snapshot.warnings,
            *([f"the model had a fault: {snapshot.fault}"] if snapshot.fault else []),
        ]
        kinds = {_FIGURE.sub("0", text[:_LONGEST]): text[:_LONGEST] for text in texts}
        for kind, text in kinds.items():
            given = self._given.setdefault(kind, _Given(text, time, time))
            given.first = min(given.first, time)
            if time >= given.last:
                given.text, given.last = text, time
        if self._newest is None or (time, snapshot.last) >= self._newest:
            self._newest, self._current = (time, snapshot.last), set(kinds)
        while len(self._given) > _MOST_KEPT:
            del self._given[min(self._given, key=lambda kind: self._given[kind].last)]

    def describe(self) -> list[dict[str, Any]]:
        """The latest first."""
        return [
            {"text": each.text, "first": each.first, "last": each.last, "is_current": kind in self._current}
            for kind, each in sorted(self._given.items(), key=lambda item: (-item[1].last, item[0]))
        ]

    def row(self) -> dict[str, Any]:
        """Their part of a tenant's line in the overview."""
        current = [each["text"] for each in self.describe() if each["is_current"]]
        return {"warnings": len(self), "current_warnings": len(current), "warning": next(iter(current), None)}
