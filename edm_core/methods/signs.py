"""What a method notes of a useless result. `diagnosis` puts it into words."""

from enum import IntEnum

from edm_core.results import Event
from edm_core.scalars import Scalars

OUTLIER_MEMORY, EVENT_MEMORY = 2_000, 10_000  # half-lives, in points


class Hidden(IntEnum):
    """Structure that the last survey saw within a cluster of most of the points."""

    NOTHING = 0
    CLUMPS = 1  # more small groups than the sample can resolve
    CLUSTERS = 2  # what the default granularity would part


class Signs(Scalars, stored_as="signs"):
    """The first three decay as points come."""

    outlier_share: float = 0.0
    splits: float = 0.0
    merges: float = 0.0
    hidden: Hidden = Hidden.NOTHING

    def note_points(self, arrived: int, outliers: int) -> None:
        """Take in the points since the last review, and the outliers among them."""
        pull = 1 - 0.5 ** (arrived / OUTLIER_MEMORY)
        self.outlier_share += pull * (min(outliers / arrived, 1.0) - self.outlier_share)
        self.splits *= 0.5 ** (arrived / EVENT_MEMORY)
        self.merges *= 0.5 ** (arrived / EVENT_MEMORY)

    def note_events(self, events: list[Event]) -> None:
        for event in events:
            if event.type == "split":
                self.splits += len(event.after) - len(event.before)
            elif event.type == "merge":
                self.merges += len(event.before) - len(event.after)

    def note_hidden(self, hidden: Hidden) -> None:
        self.hidden = hidden

    def forget_surveys(self) -> None:
        self.splits, self.merges, self.hidden = 0, 0, Hidden.NOTHING
