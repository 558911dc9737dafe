"""All that the page tells of one tenant, at the finest detail that fits its share of the file."""

from collections.abc import Container, Iterable, Iterator
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from edm_job.tools.report.arrivals import Totals, describe_arrivals
from edm_job.tools.report.document import pack
from edm_job.tools.report.frames import describe_frame
from edm_job.tools.report.lineage import Lineage
from edm_job.tools.report.points import Points
from edm_job.tools.report.projection import Projection
from edm_job.tools.report.records import Alert, Event, Snapshot
from edm_job.tools.report.shorten import describe_alert, describe_assignment, evenly


class Detail(NamedTuple):
    """The most of each thing that a tenant shows."""

    frames: int
    cells: int  # in a frame
    clusters: int  # listed in a frame
    bands: int
    samples: int  # of one band's weight
    events: int  # and as many alerts
    bins: int
    unusual: int  # records


_FINEST = Detail(
    frames=200, cells=500, clusters=150, bands=2000, samples=1000, events=4000, bins=4096, unusual=20
)
_DETAILS = (
    _FINEST,
    _FINEST._replace(bins=512),
    Detail(frames=100, cells=500, clusters=40, bands=1000, samples=150, events=2000, bins=256, unusual=20),
    Detail(frames=40, cells=300, clusters=30, bands=400, samples=100, events=800, bins=256, unusual=20),
    Detail(frames=16, cells=200, clusters=20, bands=100, samples=60, events=200, bins=128, unusual=10),
    Detail(frames=6, cells=100, clusters=10, bands=30, samples=30, events=60, bins=32, unusual=5),
    Detail(frames=2, cells=50, clusters=5, bands=10, samples=12, events=15, bins=16, unusual=3),
    Detail(frames=1, cells=20, clusters=2, bands=3, samples=4, events=2, bins=4, unusual=1),
)
MOST_FRAMES = _FINEST.frames


class Material(NamedTuple):
    """What is known of a tenant. Events, snapshots and alerts are in order."""

    events: Iterable[Event]
    snapshots: Iterable[Snapshot]
    frames: Container[int]  # the rows of the snapshots that the slider may stop at
    snapshot_count: int  # with those that are left out
    alerts: list[Alert]
    points: Points
    warnings: list[dict[str, Any]]
    rejected: list[dict[str, Any]]


class Story:
    def __init__(self, material: Material) -> None:
        self._material = material
        self._frames: list[Snapshot] = []
        self._totals: list[Totals] = []
        self._lineage = Lineage(material.events, self._take_note(material), _FINEST.events)
        bins = material.points.activity.bins(2)
        times = [*self._lineage.span(), *(alert.time for alert in material.alerts)]
        times += [bins[0].first, bins[-1].last] if bins else [each.time for each in self._totals]
        self.span = (min(times), max(times)) if times else None

    @cached_property
    def _projection(self) -> Projection:
        return Projection(self._frames)

    def _take_note(self, material: Material) -> Iterator[Snapshot]:
        for row, snapshot in enumerate(material.snapshots):
            if row in material.frames:
                self._frames.append(snapshot)
            self._totals.append(Totals(snapshot.time, snapshot.points, snapshot.outliers))
            yield snapshot

    def counts(self) -> dict[str, Any]:
        """For the tenant's line in the overview."""
        points, outliers = self._material.points.activity.totals()
        # Snapshots stand in for assignments that are switched off or behind. After --resume they count on.
        is_resumed = points and (self._lineage.first_seq or 1) > 1 and self._frames and self._frames[-1].last
        if not is_resumed:
            points, outliers = max([(points, outliers), *(each[1:] for each in self._totals)])
        events = dict(sorted(self._lineage.counts.items()))
        return {"points": points, "outliers": outliers, "live": len(self._lineage.live), "events": events}

    def packed(self, most_bytes: int) -> tuple[str, bool]:
        """The tenant's data for the page, and whether anything was thinned out."""
        for detail in _DETAILS:
            described = self.describe(detail)
            packed = pack(described)
            if len(packed) <= most_bytes:
                break
        return packed, bool(described["thinned"])

    def describe(self, detail: Detail) -> dict[str, Any]:
        lineage, material, frames = self._lineage, self._material, evenly(self._frames, detail.frames)
        newest = frames[-1] if frames else None
        unusual = islice(material.points.most_unusual(), detail.unusual)
        return {
            "span": self.span,
            "metric": newest and newest.metric,
            "scale": newest and newest.scale,
            "features": newest and newest.features and newest.features[:16],
            "axes": self._projection.axes,
            "frames": [
                describe_frame(each, self._projection, detail.cells, detail.clusters) for each in frames
            ],
            "bands": self._bands(detail),
            "band_count": len(lineage.bands),
            "events": lineage.listed_events(detail.events),
            "alerts": [describe_alert(each) for each in material.alerts[-detail.events :]],
            "earlier_events": (lineage.first_seq or 1) - 1,
            "missing_events": lineage.missing_events,
            "arrivals": describe_arrivals(
                material.points.activity.bins(detail.bins), self._totals, detail.bins
            ),
            "unusual": [describe_assignment(each) for each in unusual],
            "rejected": material.rejected,
            "warnings": material.warnings,
            "thinned": list(self._thinned(detail, frames)),
        }

    def _bands(self, detail: Detail) -> list[dict[str, Any]]:
        bands = self._lineage.drawn_bands(detail.bands, detail.samples, self.span[1]) if self.span else []
        for band in bands:
            band["place"] = self._projection.place_center(self._lineage.bands[band["id"]].first_center)
            band["examples"] = self._material.points.examples(band["id"])
        return bands

    def _thinned(self, detail: Detail, frames: list[Snapshot]) -> Iterator[str]:
        lineage, count, alerts = self._lineage, self._material.snapshot_count, self._material.alerts
        if count > len(frames):
            yield f"The slider stops at {len(frames):,} of {count:,} snapshots, evenly chosen."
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
        if len(alerts) > detail.events:
            yield f"The list holds the latest {detail.events:,} of {len(alerts):,} alerts."
