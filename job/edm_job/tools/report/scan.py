"""One pass over an output folder. It counts, and notes where each tenant's events and snapshots lie."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ValidationError

from edm_job.errors import UsageError, writing_to
from edm_job.outputs.draft import last_run
from edm_job.outputs.folder import PARQUET, finished_files
from edm_job.outputs.streams import STREAMS
from edm_job.tools.report.points import FIELDS, Points, read_assignment
from edm_job.tools.report.records import Alert, Event, Rejected, Snapshot
from edm_job.tools.report.rejections import Rejections
from edm_job.tools.report.warnings import Warnings

Record = TypeVar("Record", bound=BaseModel)
Places = NDArray[np.int64]  # a row for each record: its file's number, and its offset there

_MOST_BINS, _MOST_CLUSTERS = 4_096, 20_000


class Index:
    """Where one tenant's records of one stream are. Part files come in no order, and may repeat a record."""

    def __init__(self) -> None:
        self._entries = array("q")
        self.size = 0

    def add(self, key: tuple[int, int], file: int, offset: int, size: int) -> None:
        self._entries.extend((*key, file, offset))
        self.size += size

    def places(self) -> Places:
        """In the order of the keys, each key once."""
        entries = np.array(self._entries, np.int64).reshape(-1, 4)
        return entries[np.unique(entries[:, :2], axis=0, return_index=True)[1], 2:]


@dataclass
class TenantScan:
    assigned: Points = field(default_factory=lambda: Points(_MOST_BINS, _MOST_CLUSTERS))
    alerts: dict[str, Alert] = field(default_factory=dict)  # by id, since a record may be repeated
    warnings: Warnings = field(default_factory=Warnings)
    events: Index = field(default_factory=Index)
    snapshots: Index = field(default_factory=Index)
    rejections: Rejections = field(default_factory=Rejections)
    points_by_snapshots: int = 0

    @property
    def points(self) -> int:
        return max(self.assigned.activity.totals()[0], self.points_by_snapshots)


class Scan:
    """It sees the files that were committed when it began, whatever a running job adds meanwhile."""

    def __init__(self, folder: Path, scratch: Path) -> None:
        """Records in Parquet cannot be sought one by one, so they are copied to `scratch` as JSON lines."""
        check_is_output(folder)
        self.last_run = last_run(folder)
        self.files = {
            stream: finished_files(folder, stream) + _from_parquet(folder, stream, scratch)
            for stream in STREAMS
        }
        self.tenants: dict[str, TenantScan] = defaultdict(TenantScan)
        self.rejections = Rejections()
        self.read: Counter[str] = Counter()
        self.unreadable: Counter[str] = Counter()
        self.clock: str | None = None
        self.ended = False

        self._count_assignments()
        for event, place in self._records("events", Event):
            self.tenants[event.tenant].events.add((event.seq, 0), *place)
        for snapshot, place in self._records("snapshots", Snapshot):
            tenant = self.tenants[snapshot.tenant]
            tenant.snapshots.add((snapshot.time, snapshot.last), *place)
            tenant.warnings.add(snapshot)
            tenant.points_by_snapshots = max(tenant.points_by_snapshots, snapshot.points)
            self.clock, self.ended = snapshot.clock, self.ended or snapshot.last
        for alert, _ in self._records("alerts", Alert):
            self.tenants[alert.tenant].alerts[alert.id] = alert
        for rejected, _ in self._records("rejected", Rejected):
            self.rejections.add(rejected)
            if rejected.tenant is not None:
                self.tenants[rejected.tenant].rejections.add(rejected)
        if self.unreadable and not self.read.total():
            raise UsageError(f"{folder} is not an output folder: its files hold no record of edmstream")

    def events(self, places: Places) -> Iterator[Event]:
        return map(Event.model_validate_json, self._lines_at("events", places))

    def snapshots(self, places: Places) -> Iterator[Snapshot]:
        return map(Snapshot.model_validate_json, self._lines_at("snapshots", places))

    def _lines_at(self, stream: str, places: Places) -> Iterator[bytes]:
        for number, run in groupby(places, key=lambda place: int(place[0])):
            with self.files[stream][number].open("rb") as file:
                for _, offset in run:
                    file.seek(offset)
                    yield file.readline()

    def _lines(self, stream: str) -> Iterator[tuple[bytes, int, int]]:
        for number, path in enumerate(self.files[stream]):
            offset = 0
            with path.open("rb") as file:
                for line in file:
                    if not line.isspace():
                        yield line, number, offset
                    offset += len(line)

    def _records(self, stream: str, kind: type[Record]) -> Iterator[tuple[Record, tuple[int, int, int]]]:
        for line, number, offset in self._lines(stream):
            try:
                record = kind.model_validate_json(line)
            except ValidationError:
                self.unreadable[stream] += 1
            else:
                self.read[stream] += 1
                yield record, (number, offset, len(line))

    def _count_assignments(self) -> None:
        read = 0
        for line, _, _ in self._lines("assignments"):
            if record := read_assignment(line):
                self.tenants[record["tenant"]].assigned.add(record, line)
                read += 1
            else:
                self.unreadable["assignments"] += 1
        self.read["assignments"] = read


def _from_parquet(folder: Path, stream: str, scratch: Path) -> list[Path]:
    if not (table := folder / stream / PARQUET).is_file():
        return []
    from edm_job.outputs.parquet import read_lines

    with writing_to(scratch), (scratch / stream).open("wb") as copy:
        copy.writelines(read_lines(table, FIELDS if stream == "assignments" else None))
    return [scratch / stream]


def check_is_output(folder: Path) -> None:
    if not folder.is_dir():
        cause = "it is a file" if folder.exists() else "there is no such folder"
        raise UsageError(f"{folder} is not an output folder: {cause}")
    if not any((folder / stream).is_dir() for stream in STREAMS):
        raise UsageError(f"{folder} is not an output folder: it has none of {'/, '.join(STREAMS)}/")
