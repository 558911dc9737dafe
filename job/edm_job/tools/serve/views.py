"""What the page asks for, in the form of the report's data."""

import copy
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from edm_job.settings import Settings
from edm_job.settings.live import OFF
from edm_job.tools.follow.alerts import MOST_ALERTS
from edm_job.tools.follow.board import Board
from edm_job.tools.follow.history import DRAWN_FRAMES, Entry, Frame, History
from edm_job.tools.follow.liveness import Newest, describe_liveness, now
from edm_job.tools.follow.source import READING
from edm_job.tools.report.frames import describe_frame
from edm_job.tools.report.projection import Projection
from edm_job.tools.report.records import Event, Snapshot
from edm_job.tools.report.shorten import describe_alert
from edm_job.tools.report.story import Detail, Material, Story

_DETAIL = Detail(
    DRAWN_FRAMES, cells=500, clusters=150, bands=1000, samples=200, events=3000, bins=256, unusual=20
)
_PREVIEW = Detail(frames=1, cells=0, clusters=0, bands=40, samples=60, events=1, bins=1, unusual=0)
_MOST_CHANGES = 300  # unless the user is looking for one


def overview(
    board: Board, settings: Settings, epoch: str | None, version: int, tenant: str | None
) -> dict[str, Any]:
    """With the rows and alerts that are new since a version of this epoch, or else all."""
    with board.lock:
        since, history = version if epoch == board.epoch else 0, board.tenants.get(tenant or "")
        return {
            "epoch": board.epoch,
            "version": board.version,
            "clock": board.clock,
            "tenants": [each.row() for each in board.changed_since(since)],
            "alerts": [describe_alert(each) for each in board.alerts.since(since)],
            "most_alerts": MOST_ALERTS,
            "has": {stream: to != OFF for stream, to in settings.outputs.destinations.items()}
            | {"clusters": True},
            "rejected": board.rejections.by_reason(),
            "problems": board.problems,
            "notes": list(_notes(board, settings)),
            "liveness": _liveness(board, board.newest),
            "tenant": history
            and {
                "liveness": _liveness(board, history.newest),
                "change": _latest_change(history),
                "assignments_read": history.assignments_read,
            },
        }


def story(board: Board, settings: Settings, history: History, extent: str | None) -> dict[str, Any]:
    """`extent` is `preview`, `recent`, or `all` for every event that is kept."""
    name, detail = history.name, _PREVIEW if extent == "preview" else _DETAIL
    with board.lock:
        if extent != "preview":
            board.watch(name)
        frames, horizon, changes = list(history.frames), history.horizon, len(history.changes)
        entries = history.events(changes if extent == "all" else _MOST_CHANGES)
        known = board.alerts.of(name), copy.deepcopy(history.points)
        said = history.warnings.describe(), history.rejections.by_reason()
    events = (Event.model_validate_json(each.line) for each in entries)
    drawn = 0 if extent == "preview" else detail.frames
    snapshots = [_snapshot(frame, len(frames) - row <= drawn) for row, frame in enumerate(frames)]
    told = Story(Material(events, snapshots, range(len(frames))[-detail.frames :], 0, *known, *said))
    if told.span and horizon is not None:
        told.span = horizon, max(horizon, told.span[1])
    steering = {"open": bool(settings.control), "steered": snapshots[-1].steered or {}} if snapshots else None
    has_more = extent != "all" and changes > _MOST_CHANGES
    older = snapshots[:-drawn] if drawn else []
    return told.describe(detail) | {
        "name": name,
        "steering": steering,
        "has_more_events": has_more,
        "known_from": _known_from(frames, entries, has_more),
        # The slider does not stop at these, but they tell what the clusters were.
        "older_frames": [describe_frame(each, Projection([]), 0, detail.clusters) for each in older],
        # The page says once, for all tenants, that it holds only the recent output.
        "thinned": [],
        "earlier_events": 0,
        "missing_events": 0,
    }


def _known_from(frames: list[Frame], entries: list[Entry], has_more: bool) -> int | None:
    """The time from which it is known which clusters there were. Alerts and assignments may be older."""
    first_change = [entry.time for entry in entries if entry.type != "adjust"][:1]
    return min(first_change + [frame.time for frame in frames[:1] if not has_more], default=None)


def _snapshot(frame: Frame, with_cells: bool) -> Snapshot:
    with suppress(ValueError):
        return Snapshot.model_validate_json(frame.line(with_cells))
    return Snapshot.model_validate_json(frame.head)


def _liveness(board: Board, newest: Newest) -> dict[str, Any]:
    liveness = describe_liveness(newest, board.heartbeat, now())
    if board.problems:
        return liveness | {"state": "unknown"}
    return liveness | {"state": "ended"} if board.has_ended else liveness


def _latest_change(history: History) -> dict[str, Any] | None:
    """The control record that this server sent last, with its answer if that has come."""
    if not (sent := history.sent):
        return None
    return sent | {"answer": next((each for each in history.answers if each.get("id") == sent["id"]), None)}


def _notes(board: Board, settings: Settings) -> Iterator[str]:
    if not board.tenants and not board.problems:
        yield "No tenant has had output yet. A job commits its output at each checkpoint."
    if settings.outputs.events == OFF:
        yield "The job's events are off, so clusters are known only as of each snapshot."
    if settings.outputs.assignments == OFF:
        yield "The job's assignments are off, so its points have no states or scores here."
    if board.assignments_problem not in (None, READING) and not board.problems:
        yield f"The latest points have no states or scores here. {board.assignments_problem}"
    for stream, count in board.unreadable.items():
        yield f"Records in {stream} that could not be read, and are left out: {count:,}."
    if board.forgotten:
        yield "To stay within its memory, this server has forgotten the tenants that were silent longest."
