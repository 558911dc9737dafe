"""All that the page tells of one tenant, at the finest detail that fits its share of the file."""

from collections.abc import Container, Iterable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from edm_job.tools.report.activity import Activity
from edm_job.tools.report.document import pack
from edm_job.tools.report.frames import describe_frame
from edm_job.tools.report.lineage import Lineage
from edm_job.tools.report.projection import Projection
from edm_job.tools.report.records import Event, Snapshot
from edm_job.tools.report.scan import Scan
from edm_job.tools.report.shorten import even_rows, evenly


class Detail(NamedTuple):
    """The most of each thing that a tenant shows."""

    frames: int
    cells: int  # in a frame
    clusters: int  # listed in a frame
    bands: int
    samples: int  # of one band's weight
    events: int
    bins: int


_DETAILS = (
    Detail(frames=200, cells=500, clusters=150, bands=2000, samples=1000, events=4000, bins=128),
    Detail(frames=100, cells=500, clusters=40, bands=1000, samples=150, events=2000, bins=128),
    Detail(frames=40, cells=300, clusters=30, bands=400, samples=100, events=800, bins=128),
    Detail(frames=16, cells=200, clusters=20, bands=100, samples=60, events=200, bins=64),
    Detail(frames=6, cells=100, clusters=10, bands=30, samples=30, events=60, bins=32),
    Detail(frames=2, cells=50, clusters=5, bands=10, samples=12, events=15, bins=16),
    Detail(frames=1, cells=20, clusters=2, bands=3, samples=4, events=2, bins=8),
)
_MOST_SNAPSHOTS_READ = 2000
_MOST_WARNINGS = 10


class Story:
    """`frames` are the rows of the snapshots that the slider may stop at."""

    def __init__(
        self,
        name: str,
        events: Iterable[Event],
        snapshots: Iterable[Snapshot],
        frames: Container[int],
        assigned: Activity,
        rejected: list[dict[str, Any]],
    ) -> None:
        self._name, self._rejected = name, rejected
        self._snapshot_count = 0
        self._frames: list[Snapshot] = []
        self._warnings: dict[str, int] = {}
        self._by_snapshots = Activity()
        self._lineage = Lineage(events, self._take_note(snapshots, frames), _DETAILS[0].events)
        # Snapshots hold running totals, which stand in for assignments that are switched off or far behind.
        self._activity = assigned if 2 * assigned.points >= self._by_snapshots.points else self._by_snapshots
        self._totals = max(assigned, self._by_snapshots, key=lambda activity: activity.points)
        times = [self._activity.first, self._activity.last, *self._lineage.span()]
        known = [time for time in times if time is not None] or [frame.time for frame in self._frames]
        self.span = (min(known), max(known)) if known else None

    @classmethod
    def of_scan(cls, scan: Scan, name: str) -> "Story":
        tenant = scan.tenants[name]
        places = tenant.snapshots.places()
        read = places[even_rows(len(places), _MOST_SNAPSHOTS_READ)]
        events, frames = scan.events(tenant.events.places()), set(even_rows(len(read), _DETAILS[0].frames))
        story = cls(
            name, events, scan.snapshots(read), frames, tenant.activity, tenant.rejections.by_reason()
        )
        story._snapshot_count = len(places)
        return story

    @cached_property
    def _projection(self) -> Projection:
        return Projection(self._frames)

    def _take_note(self, snapshots: Iterable[Snapshot], frames: Container[int]) -> Iterator[Snapshot]:
        points = outliers = 0
        for row, snapshot in enumerate(snapshots):
            if row in frames:
                self._frames.append(snapshot)
            if snapshot.points > points:
                self._by_snapshots.add(snapshot.time, snapshot.points - points, snapshot.outliers - outliers)
                points, outliers = snapshot.points, snapshot.outliers
            # Warnings hold figures that change, so the newest ones replace the earlier.
            if snapshot.warnings:
                self._warnings = dict.fromkeys(snapshot.warnings[:_MOST_WARNINGS], snapshot.time)
            yield snapshot

    def row(self) -> dict[str, Any]:
        """The tenant's line in the overview."""
        return {
            "name": self._name,
            "points": self._totals.points,
            "outliers": self._totals.outliers,
            "rejected": sum(each["count"] for each in self._rejected),
            "live": len(self._lineage.live),
            "events": dict(sorted(self._lineage.counts.items())),
            "warnings": len(self._frames[-1].warnings) if self._frames else 0,
        }

    def packed(self, most_bytes: int) -> tuple[str, bool]:
        """The tenant's data for the page, and whether anything was thinned out."""
        for detail in _DETAILS:
            described = self.describe(detail)
            packed = pack(described)
            if len(packed) <= most_bytes:
                break
        return packed, bool(described["thinned"])

    def describe(self, detail: Detail) -> dict[str, Any]:
        lineage, projection, frames = self._lineage, self._projection, evenly(self._frames, detail.frames)
        newest = frames[-1] if frames else None
        return {
            "span": self.span,
            "metric": newest and newest.metric,
            "scale": newest and newest.scale,
            "features": newest and newest.features and newest.features[:16],
            "axes": projection.axes,
            "frames": [describe_frame(each, projection, detail.cells, detail.clusters) for each in frames],
            "bands": lineage.drawn_bands(detail.bands, detail.samples, self.span[1]) if self.span else [],
            "band_count": len(lineage.bands),
            "events": lineage.listed_events(detail.events),
            "missing_events": lineage.last_seq - lineage.counts.total(),
            "activity": _joined(self._bins(), detail.bins),
            "rejected": self._rejected,
            "warnings": [{"text": text, "time": time} for text, time in self._warnings.items()],
            "thinned": list(self._thinned(detail, frames)),
        }

    def _bins(self) -> list[tuple[int, int, int, int]]:
        """The points that a snapshot adds came in the time since the one before."""
        bins = self._activity.bins()
        if self._activity is not self._by_snapshots:
            return bins
        return bins[:1] + [(before[1] + 1, *each[1:]) for before, each in pairwise(bins)]

    def _thinned(self, detail: Detail, frames: list[Snapshot]) -> Iterator[str]:
        lineage = self._lineage
        if self._snapshot_count > len(frames):
            yield f"The slider stops at {len(frames):,} of {self._snapshot_count:,} snapshots, evenly chosen."
        if any(frame.cells and len(frame.cells.weight) > detail.cells for frame in frames):
            yield f"A snapshot shows its {detail.cells:,} heaviest cells."
        if any(len(frame.clusters) > detail.clusters for frame in frames):
            yield f"A snapshot lists its {detail.clusters:,} heaviest clusters."
        if len(lineage.bands) > detail.bands:
            yield (
                f"The timeline holds {detail.bands:,} of {len(lineage.bands):,} clusters: "
                "the heaviest and longest-lived."
            )
        if any(len(band.samples) > detail.samples for band in lineage.bands.values()):
            yield f"A band is drawn through at most {detail.samples:,} of its cluster's known weights."
        if lineage.counts.total() > detail.events:
            yield (
                f"The list holds {detail.events:,} of {lineage.counts.total():,} events. "
                "Adjustments went first, then the events of the lightest clusters."
            )


def _joined(bins: list[tuple[int, int, int, int]], most: int) -> list[tuple[int, int, int, int]]:
    size = max(1, -(-len(bins) // most))
    groups = (bins[start : start + size] for start in range(0, len(bins), size))
    return [
        (group[0][0], group[-1][1], sum(each[2] for each in group), sum(each[3] for each in group))
        for group in groups
    ]
