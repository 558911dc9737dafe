"""What is known of all tenants, within a bound on memory."""

import heapq
import secrets
import threading
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import takewhile

from edm_job.records.control import read_control
from edm_job.tools.follow.alerts import AlertLog
from edm_job.tools.follow.history import History, read_snapshot
from edm_job.tools.follow.liveness import Heartbeat, Newest, now
from edm_job.tools.report.points import Fields, read_assignment
from edm_job.tools.report.records import Alert, Event, Rejected
from edm_job.tools.report.rejections import Rejections

_MOST_BYTES = 400 << 20
_MOST_WATCHED = 8


class Board:
    """Hold `lock` while reading it."""

    def __init__(self, most_bytes: int = _MOST_BYTES) -> None:
        self.lock = threading.RLock()
        self.version = 0
        self._most_bytes = most_bytes
        self._watched: deque[str] = deque(maxlen=_MOST_WATCHED)
        self._problems: dict[object, str] = {}
        self.heartbeat: Heartbeat | None = None
        self.assignments_problem: str | None = None  # no route's answer depends on them
        self.clear()

    def clear(self) -> None:
        with self.lock:
            self.tenants: OrderedDict[str, History] = OrderedDict()  # the last heard of comes last
            self.size = self.forgotten = 0
            self.epoch = secrets.token_hex(4)  # new whenever tenants are forgotten
            self.clock, self.has_ended = "ms", False
            self.rejections, self.alerts, self.newest = Rejections(), AlertLog(), Newest()
            self.unreadable: Counter[str] = Counter()

    def add(self, stream: str, lines: Iterable[bytes], written: int | None = None) -> None:
        """`written` is when the job wrote them, by the wall clock."""
        written = now() if written is None else written
        if stream == "assignments":
            self._add_assignments(lines, written)
            return
        for line in lines:
            with self.lock:
                try:
                    self._add(stream, line, written)
                except ValueError:
                    self.unreadable[stream] += 1
                self._make_room()

    def report(self, source: object, problem: str | None) -> None:
        """Why a source's output is not known up to now; None once it is."""
        with self.lock:
            self._problems.pop(source, None)
            if problem:
                self._problems[source] = problem

    @property
    def problems(self) -> list[str]:
        with self.lock:
            return sorted(set(self._problems.values()))

    def watch(self, name: str) -> None:
        """The tenants that people look at are the last to lose their history."""
        if name not in self._watched:
            self._watched.append(name)

    def changed_since(self, version: int) -> Iterator[History]:
        return takewhile(lambda history: history.version > version, reversed(self.tenants.values()))

    def _add(self, stream: str, line: bytes, written: int) -> None:
        if stream == "snapshots":
            snapshot, frame = read_snapshot(line)
            self.clock, self.has_ended = snapshot.clock, snapshot.last
            self._change(snapshot.tenant, lambda history: history.add_snapshot(snapshot, frame))
            self._note_time(snapshot.tenant, written, snapshot.time)
        elif stream == "events":
            event = Event.model_validate_json(line)
            self._change(event.tenant, lambda history: history.add_event(event, line))
            self._note_time(event.tenant, written, event.time)
        elif stream == "alerts":
            # They are read from further back than the rest, so they make no tenant known.
            self.alerts.add(Alert.model_validate_json(line), self.version + 1)
            self.version += 1
        else:
            rejected = Rejected.model_validate_json(line)
            self.rejections.add(rejected)
            if rejected.tenant is not None:
                self._change(
                    rejected.tenant, lambda history: history.add_rejection(rejected, _id_in(rejected))
                )

    def _add_assignments(self, lines: Iterable[bytes], written: int) -> None:
        """They change no tenant's line in the overview, and so not the version."""
        by_tenant: dict[str, list[tuple[Fields, bytes]]] = defaultdict(list)
        unreadable = 0
        for line in lines:
            if record := read_assignment(line):
                by_tenant[record["tenant"]].append((record, line))
            else:
                unreadable += 1
        with self.lock:
            self.unreadable += Counter(assignments=unreadable)
            for name, records in by_tenant.items():
                add = partial(History.add_assignments, records=records)
                if name in self.tenants:
                    self._resize(self.tenants[name], add)
                else:
                    self._change(name, add)
                self._note_time(name, written, records[-1][0]["time"])
            self._make_room()

    def _note_time(self, name: str, written: int, time: int) -> None:
        self.newest.note(written, time)
        self.tenants[name].newest.note(written, min(time, written))

    def _change(self, name: str, change: Callable[[History], None]) -> None:
        if name not in self.tenants:
            self.tenants[name] = History(name)
            self.size += self.tenants[name].size
        history = self.tenants[name]
        self._resize(history, change)
        self.version = history.version = self.version + 1
        self.tenants.move_to_end(name)

    def _resize(self, history: History, change: Callable[[History], None]) -> int:
        before = history.size
        change(history)
        self.size += history.size - before
        return history.size - before

    def _make_room(self) -> None:
        """The longest histories go first, then the detail of the tenants longest silent, then those."""
        if self.size <= self._most_bytes:
            return
        wanted = self._most_bytes * 9 // 10
        spared = {
            name for name in self._watched if name in self.tenants and self.tenants[name].size < wanted // 32
        }
        largest = [(-history.size, name) for name, history in self.tenants.items() if name not in spared]
        heapq.heapify(largest)
        while largest and self.size > wanted:
            history = self.tenants[heapq.heappop(largest)[1]]
            if self._resize(history, History.halve):
                heapq.heappush(largest, (-history.size, history.name))
        for name, history in self.tenants.items():
            if self.size > wanted and name not in spared:
                self._resize(history, History.forget_detail)
        while self.size > wanted:
            self.size -= self.tenants.popitem(last=False)[1].size
            self.forgotten, self.epoch = self.forgotten + 1, secrets.token_hex(4)


def _id_in(rejected: Rejected) -> str | None:
    with suppress(ValueError):
        return read_control((rejected.raw or "").encode()).id if rejected.reason == "bad_control" else None
    return None
