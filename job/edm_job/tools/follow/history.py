"""One tenant's recent output. Each stream comes in the order written, but either may be ahead."""

import heapq
from collections import Counter
from typing import Any, NamedTuple

import pyarrow as pa

from edm_job.tools.follow.liveness import Newest
from edm_job.tools.report.points import Fields, Points
from edm_job.tools.report.records import Event, Rejected, Snapshot
from edm_job.tools.report.rejections import Rejections
from edm_job.tools.report.warnings import Warnings

_MOST_FRAMES, _MOST_CHANGES, _MOST_ADJUSTMENTS, _MOST_ANSWERS = 60, 2_000, 300, 10
DRAWN_FRAMES = 20
_MOST_BINS, _MOST_CLUSTERS = 256, 300
_OWN_BYTES, _ENTRY_BYTES = 5_000, 250  # of Python's objects
_CELLS = b',"cells":{"position":'  # no string can hold this, since its quotes would be escaped
_ZSTD = pa.Codec("zstd", 1)


class Frame(NamedTuple):
    """A snapshot, with the bulk of it packed apart."""

    seq: int
    time: int
    head: bytes
    cells: bytes
    cells_size: int

    @property
    def size(self) -> int:
        return _ENTRY_BYTES + len(self.head) + len(self.cells)

    def line(self, with_cells: bool) -> bytes:
        if not (with_cells and self.cells):
            return self.head
        return self.head[:-1] + bytes(_ZSTD.decompress(self.cells, self.cells_size)) + b"}"


class Entry(NamedTuple):
    seq: int
    time: int
    type: str
    before: tuple[int, ...]
    after: tuple[int, ...]
    line: bytes

    @property
    def size(self) -> int:
        return 2 * _ENTRY_BYTES + len(self.line)

    def without_clusters(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("seq", "time", "type", "before", "after")}


def read_snapshot(line: bytes) -> tuple[Snapshot, Frame]:
    """The snapshot lacks its cells, which take most of the time to read. Raises a ValueError."""
    head, cells = line.strip(), b""
    if (start := head.find(_CELLS)) >= 0:
        stop = head.index(b"}", start) + 1
        head, cells = head[:start] + head[stop:], head[start:stop]
    snapshot = Snapshot.model_validate_json(head)
    return snapshot, Frame(
        snapshot.seq, snapshot.time, head, cells and bytes(_ZSTD.compress(cells)), len(cells)
    )


class History:
    """A record that is no later than the one before it comes from a restart, and replaces what followed."""

    def __init__(self, name: str) -> None:
        self.name, self.version, self._size = name, 0, _OWN_BYTES + len(name)
        self.frames: list[Frame] = []
        self.changes: list[Entry] = []
        self.adjustments: list[Entry] = []
        self.answers: list[dict[str, Any]] = []  # to control records
        self.sent: dict[str, Any] | None = None  # the control record that this server sent last
        self.points = Points(_MOST_BINS, _MOST_CLUSTERS)
        self.assignments_read = 0
        self.warnings = Warnings()
        self.rejections = Rejections()
        self.newest = Newest()
        self.live: set[int] = set()
        self.highest_id = 0
        self._counts: Counter[str] = Counter()
        self._points = self._outliers = 0
        self._event_seq = 0
        self._unbroken_from = 1  # the seq from which no change is missing

    @property
    def size(self) -> int:
        return self._size + self.points.size + self.warnings.size

    @property
    def horizon(self) -> int | None:
        """Where the charts begin, once there are enough snapshots: what is older has no weights to draw."""
        return self.frames[0].time if len(self.frames) > DRAWN_FRAMES else None

    @property
    def seq(self) -> int:
        return max(self._event_seq, self._snapshot_seq)

    @property
    def time(self) -> int | None:
        return max(
            (own[-1].time for own in (self.frames, self.changes, self.adjustments) if own), default=None
        )

    @property
    def is_complete(self) -> bool:
        """Whether `live` is known: no change is missing since the latest snapshot."""
        has_only_points = self.assignments_read and not (self.frames or self._event_seq)
        return self._unbroken_from <= self._snapshot_seq + 1 and not has_only_points

    @property
    def _snapshot_seq(self) -> int:
        return self.frames[-1].seq if self.frames else 0

    def add_snapshot(self, snapshot: Snapshot, frame: Frame) -> None:
        while self.frames and (self.frames[-1].time >= frame.time or self.frames[-1].seq > frame.seq):
            self._size -= self.frames.pop().size
        self.frames.append(frame)
        self._size += frame.size
        self._drop_oldest(self.frames, len(self.frames) - _MOST_FRAMES)
        self._points, self._outliers = snapshot.points, snapshot.outliers
        self.warnings.add(snapshot)
        self.points.activity.forget_before(self.horizon)
        self._replay(snapshot)
        self.highest_id = max([self.highest_id, *self.live])
        if snapshot.control:
            self._answer(snapshot.control | {"time": snapshot.time, "points": snapshot.points})

    def add_event(self, event: Event, line: bytes) -> None:
        if event.seq <= self._event_seq:
            self._rewind(event.seq)
        if event.seq > self._event_seq + 1:
            self._unbroken_from = event.seq
        entry = Entry(event.seq, event.time, event.type, tuple(event.before), tuple(event.after), line)
        self._event_seq, self._size = event.seq, self._size + entry.size
        self._counts[event.type] += 1
        self.highest_id = max([self.highest_id, *event.before, *event.after])
        if event.type == "adjust":
            self.adjustments.append(entry)
            self._drop_oldest(self.adjustments, len(self.adjustments) - _MOST_ADJUSTMENTS)
        else:
            self.changes.append(entry)
            self._apply(entry)
            self._drop_changes(len(self.changes) - _MOST_CHANGES)

    def add_assignments(self, records: list[tuple[Fields, bytes]]) -> None:
        self.assignments_read += len(records)
        for record, line in records:
            self.points.add(record, line)

    def add_rejection(self, rejected: Rejected, control_id: str | None) -> None:
        self._size += 4 * _ENTRY_BYTES * (rejected.reason not in self.rejections.counts)
        self.rejections.add(rejected)
        if rejected.reason == "bad_control":
            self._answer({"id": control_id, "rejected": rejected.detail[:300]})

    def events(self, most_changes: int = _MOST_CHANGES) -> list[Entry]:
        return list(heapq.merge(self.changes[-most_changes:], self.adjustments))

    def row(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "points": self._points,
            "outliers": self._outliers,
            **self.rejections.row(),
            "live": len(self.live),
            "complete": self.is_complete,
            "events": dict(self._counts),
            **self.warnings.row(),
            "last_event": self.changes[-1].without_clusters() if self.changes else None,
        }

    def halve(self) -> None:
        """Forget the older half of all that the present clusters are not known by."""
        self._drop_oldest(self.frames, len(self.frames) // 2)
        self._drop_oldest(self.adjustments, (len(self.adjustments) + 1) // 2)
        self._drop_changes(sum(entry.seq <= self._snapshot_seq for entry in self.changes) // 2)

    def forget_detail(self) -> None:
        """Its maps, and what its assignments told."""
        self.points = Points(_MOST_BINS, _MOST_CLUSTERS)
        self._size -= sum(len(frame.cells) for frame in self.frames)
        self.frames = [frame._replace(cells=b"") for frame in self.frames]

    def _answer(self, answer: dict[str, Any]) -> None:
        if self.sent and len(self.answers) == _MOST_ANSWERS and self.answers[0].get("id") == self.sent["id"]:
            self.sent = None  # or it would seem to wait again
        self._size -= len(repr(self.answers)) * 4
        self.answers = [*(each for each in self.answers if each != answer), answer][-_MOST_ANSWERS:]
        self._size += len(repr(self.answers)) * 4

    def _replay(self, snapshot: Snapshot | None) -> None:
        self.live = {cluster.id for cluster in snapshot.clusters} if snapshot else set()
        for entry in self.changes:
            self._apply(entry)

    def _apply(self, entry: Entry) -> None:
        if entry.seq > self._snapshot_seq:
            self.live.difference_update(entry.before)
            self.live.update(entry.after)

    def _rewind(self, seq: int) -> None:
        for entries in (self.changes, self.adjustments):
            while entries and entries[-1].seq >= seq:
                self._counts[entries[-1].type] -= 1
                self._size -= entries.pop().size
        self._event_seq, self._unbroken_from = seq - 1, min(self._unbroken_from, seq)
        self._replay(Snapshot.model_validate_json(self.frames[-1].head) if self.frames else None)

    def _drop_changes(self, count: int) -> None:
        if count > 0:
            self._unbroken_from = max(self._unbroken_from, self.changes[count - 1].seq + 1)
            self._drop_oldest(self.changes, count)

    def _drop_oldest(self, records: list[Frame] | list[Entry], count: int) -> None:
        if count > 0:
            self._size -= sum(each.size for each in records[:count])
            del records[:count]
