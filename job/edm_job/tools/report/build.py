"""The report of a whole folder, with its room shared among the tenants."""

import heapq
import tempfile
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from edm_job.outputs.folder import BEGUN, REPORT
from edm_job.progress import say
from edm_job.tools.report.document import REPORT_SCRIPTS, pack, render, write_whole
from edm_job.tools.report.scan import Scan
from edm_job.tools.report.shorten import describe_alert, even_rows
from edm_job.tools.report.story import MOST_FRAMES, Material, Story

_ROOM = 12_000_000  # for the tenants' data; the plotting library takes about 5 MB more
_MOST_TENANTS_DRAWN = 2_000
_MOST_TENANTS_LISTED = 50_000
_FIRST_LIKELY_DATE = 10**10  # April 1970 in milliseconds; smaller times are taken for row numbers
_MOST_SNAPSHOTS_READ = 2_000
_MOST_ALERTS_LISTED = 5_000


def write_report(folder: Path, path: Path | None = None) -> Path:
    with tempfile.TemporaryDirectory(prefix="edmstream-") as scratch:
        scan = Scan(folder, Path(scratch))
        busiest = sorted(scan.tenants, key=lambda name: (-scan.tenants[name].points, name))
        rows, packs, times, thinned = _tell(scan, busiest)
    if warning := _unfinished(scan):
        say(f"warning: {warning}")
    events: Counter[str] = Counter()
    for row in rows:
        events.update(row["events"])
    name = folder.resolve().name.encode(errors="replace").decode()
    overview = {
        "folder": name,
        "clock": scan.clock or ("rows" if max(times, default=0) < _FIRST_LIKELY_DATE else "ms"),
        "span": [min(times), max(times)] if times else None,
        "tenant_count": len(rows),
        "totals": {
            key: sum(row[key] for row in rows) for key in ("points", "outliers", "live", "alerts", "warnings")
        }
        | {"rejected": scan.rejections.counts.total(), "events": dict(sorted(events.items()))},
        "tenants": rows[:_MOST_TENANTS_LISTED],
        "alerts": _latest_alerts(scan),
        "has": (has := _streams_known(scan, folder)),
        "rejected": scan.rejections.by_reason(),
        "warning": warning,
        "notes": list(_notes(scan, has, thinned)),
    }
    page = render(
        f"{name} · edmstream",
        "report.html",
        (*REPORT_SCRIPTS, "report.js"),
        {"overview-data": pack(overview)} | packs,
    )
    path = path or folder / REPORT
    write_whole(path, page)
    return path


def _tell(scan: Scan, busiest: list[str]) -> tuple[list[dict[str, Any]], dict[str, str], list[int], int]:
    """Give each tenant's row, the packed stories, the ends of their spans, and how many were thinned out.

    The tenants with the least to tell go first, so that the room they leave goes to the others.
    """

    def size(rank: int) -> int:
        tenant = scan.tenants[busiest[rank]]
        return tenant.events.size + tenant.snapshots.size

    times: list[int] = []
    rows, packs, thinned = {}, {}, 0
    room, waiting = _ROOM, min(len(busiest), _MOST_TENANTS_DRAWN)
    for rank in sorted(range(len(busiest)), key=size):
        story = Story(_material(scan, busiest[rank]))
        rows[rank] = _row(scan, busiest[rank]) | story.counts()
        times.extend(story.span or ())
        if rank < _MOST_TENANTS_DRAWN:
            packed, was_thinned = story.packed(room // waiting)
            packs[f"tenant-data-{rank}"] = packed
            room, waiting, thinned = room - len(packed), waiting - 1, thinned + was_thinned
    return [rows[rank] for rank in sorted(rows)], packs, times, thinned


def _material(scan: Scan, name: str) -> Material:
    tenant = scan.tenants[name]
    places = tenant.snapshots.places()
    read = places[even_rows(len(places), _MOST_SNAPSHOTS_READ)]
    return Material(
        events=scan.events(tenant.events.places()),
        snapshots=scan.snapshots(read),
        frames=set(even_rows(len(read), MOST_FRAMES)),
        snapshot_count=len(places),
        alerts=sorted(tenant.alerts.values(), key=lambda alert: (alert.time, alert.id)),
        points=tenant.assigned,
        warnings=tenant.warnings.describe(),
        rejected=tenant.rejections.by_reason(),
    )


def _row(scan: Scan, name: str) -> dict[str, Any]:
    tenant = scan.tenants[name]
    alerts = {
        "alerts": len(tenant.alerts),
        "last_alert": max((alert.time for alert in tenant.alerts.values()), default=None),
    }
    return {"name": name} | alerts | tenant.rejections.row() | tenant.warnings.row()


def _latest_alerts(scan: Scan) -> list[dict[str, Any]]:
    alerts = chain.from_iterable(tenant.alerts.values() for tenant in scan.tenants.values())
    latest = heapq.nlargest(_MOST_ALERTS_LISTED, alerts, key=lambda alert: (alert.time, alert.id))
    return [describe_alert(alert) for alert in latest]


def _streams_known(scan: Scan, folder: Path) -> dict[str, bool]:
    """An empty stream says that nothing happened, but for those of `predict`, which follows no clusters."""
    has_clusters = bool(scan.read["events"] or scan.read["snapshots"] or not scan.read.total())
    has = {stream: has_clusters and (folder / stream).is_dir() for stream in ("events", "alerts")}
    return has | {"alerts": has["alerts"] or bool(scan.read["alerts"]), "clusters": has_clusters}


def _unfinished(scan: Scan) -> str | None:
    if not scan.last_run:
        return None
    state = (
        "was interrupted, or failed, and left no results"
        if scan.last_run == "interrupted"
        else "is still going on"
    )
    shown = (
        "This report shows the results of an earlier run."
        if scan.read.total()
        else "There is nothing to show."
    )
    return f"The last run into this folder {state}. {shown}"


def _notes(scan: Scan, has: dict[str, bool], thinned: int) -> Iterator[str]:
    count = len(scan.tenants)
    # `predict` writes no snapshots, and has ended all the same.
    may_go_on = scan.read["snapshots"] or any(BEGUN.match(path.name) for path in chain(*scan.files.values()))
    if not scan.read.total() and not scan.last_run:
        yield "No record has been committed yet. A running job commits its files at each checkpoint."
    elif scan.read.total() and may_go_on and not scan.ended:
        yield (
            "No tenant has a last snapshot, so the job may still be running. "
            "This page shows what it had committed; run edmstream report again for more."
        )
    for stream, loss in (
        ("assignments", "points are counted from the snapshots, and have no states or scores"),
        ("snapshots", "there are no maps or decision graphs"),
    ):
        if scan.read.total() and not scan.read[stream]:
            yield f"The folder has no {stream}, so {loss}."
    if not has["events"]:
        yield "The folder has no events, so changes of clusters are not known."
    for stream, lines in scan.unreadable.items():
        yield f"Lines in {stream}/ that could not be read, and are left out: {lines:,}."
    if thinned:
        yield (
            f"To keep this file small, the history of {thinned:,} of {count:,} tenants is thinned out. "
            "Their pages say how. All totals are exact."
        )
    if sum(len(tenant.alerts) for tenant in scan.tenants.values()) > _MOST_ALERTS_LISTED:
        yield f"Only the latest {_MOST_ALERTS_LISTED:,} alerts are listed here. A tenant's page has its own."
    if count > _MOST_TENANTS_DRAWN:
        yield f"Only the {_MOST_TENANTS_DRAWN:,} tenants with the most points have charts."
    if count > _MOST_TENANTS_LISTED:
        yield f"Only the {_MOST_TENANTS_LISTED:,} tenants with the most points are listed."
