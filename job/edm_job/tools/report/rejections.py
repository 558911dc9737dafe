"""Rejected records, counted by reason, with an example of each."""

from collections import Counter
from typing import Any

from edm_job.tools.report.records import Rejected

_LONGEST_EXAMPLE = 300


class Rejections:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._examples: dict[str, tuple[str, str]] = {}

    def add(self, record: Rejected) -> None:
        self.counts[record.reason] += 1
        if record.reason not in self._examples:
            detail, raw = record.detail, record.raw or ""
            self._examples[record.reason] = detail[:_LONGEST_EXAMPLE], raw[:_LONGEST_EXAMPLE]

    def row(self) -> dict[str, int]:
        """Their part of a tenant's line in the overview."""
        return {"rejected": self.counts.total(), "rejected_controls": self.counts["bad_control"]}

    def by_reason(self) -> list[dict[str, Any]]:
        return [
            dict(zip(("reason", "count", "detail", "raw"), (*each, *self._examples[each[0]]), strict=True))
            for each in self.counts.most_common()
        ]
