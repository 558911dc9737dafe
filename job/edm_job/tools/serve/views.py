"""What the page asks for, in the form of the report's data."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from edm_core.parameters import TAU_SETTINGS
from edm_job.settings import Settings
from edm_job.settings.live import OFF
from edm_job.settings.steering import laid_over
from edm_job.tools.follow.board import Board
from edm_job.tools.follow.history import Frame, History
from edm_job.tools.report.activity import Activity
from edm_job.tools.report.records import Event, Snapshot
from edm_job.tools.report.story import Detail, Story

_DETAIL = Detail(frames=20, cells=500, clusters=150, bands=400, samples=200, events=1000, bins=128)
_MOST_CHANGES = 300
_PREVIEW = Detail(frames=1, cells=0, clusters=0, bands=40, samples=60, events=0, bins=1)


def overview(board: Board, settings: Settings, epoch: str | None, version: int) -> dict[str, Any]:
    """With the rows that have changed since a version of this epoch, or else all."""
    with board.lock:
        return {
            "epoch": board.epoch,
            "version": board.version,
            "clock": board.clock,
            "tenants": [each.row() for each in board.changed_since(version if epoch == board.epoch else 0)],
            "rejected": board.rejections.by_reason(),
            "problems": board.problems,
            "notes": list(_notes(board, settings)),
        }


def story(board: Board, settings: Settings, history: History, is_preview: bool) -> dict[str, Any]:
    name = history.name
    with board.lock:
        if not is_preview:
            board.watch(name)
        frames, entries, rejected = (
            list(history.frames),
            history.events(_MOST_CHANGES),
            history.rejections.by_reason(),
        )
        own = {"row": history.row(), "answers": history.answers}
    events = (Event.model_validate_json(each.line) for each in entries)
    detail = _PREVIEW if is_preview else _DETAIL
    drawn = 0 if is_preview else detail.frames
    snapshots = [_snapshot(frame, len(frames) - row <= drawn) for row, frame in enumerate(frames)]
    told = Story(name, events, snapshots, range(len(frames))[-detail.frames :], Activity(), rejected)
    if told.span and len(frames) > _DETAIL.frames:  # older events are listed, but have no weights to draw
        told.span = frames[0].time, told.span[1]
    steering = _steering(settings, snapshots[-1]) if snapshots else None
    return (
        told.describe(detail) | own | {"name": name, "steering": steering, "thinned": [], "missing_events": 0}
    )


def _snapshot(frame: Frame, with_cells: bool) -> Snapshot:
    with suppress(ValueError):
        return Snapshot.model_validate_json(frame.line(with_cells))
    return Snapshot.model_validate_json(frame.head)


def _steering(settings: Settings, snapshot: Snapshot) -> dict[str, Any]:
    """`granularity` is None where a τ decides how fine the clusters are."""
    own, steered = settings.for_tenant(snapshot.tenant), snapshot.steered or {}
    with suppress(ValueError):
        own = laid_over(own.model_copy(update={"metric": snapshot.metric}), steered)
    has_tau = own.method == "paper" or any(getattr(own, name) for name in TAU_SETTINGS)
    by_tau = has_tau or snapshot.alpha is not None or (snapshot.cuts_at_tau and snapshot.metric != "jaccard")
    return {
        "open": bool(settings.control),
        "steered": steered,
        "granularity": None if by_tau else own.granularity or 1,
    }


def _notes(board: Board, settings: Settings) -> Iterator[str]:
    if not board.tenants and not board.problems:
        yield "No tenant has had output yet. A job commits its output at each checkpoint."
    if board.has_ended:
        yield "The job's input has ended."
    if settings.outputs.events == OFF:
        yield "The job's events are off, so clusters are known only as of each snapshot."
    for stream, count in board.unreadable.items():
        yield f"Records in {stream} that could not be read, and are left out: {count:,}."
    if board.forgotten:
        yield "To stay within its memory, this server has forgotten the tenants that were silent longest."
