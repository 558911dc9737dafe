"""The places that a job's settings send its output to, each followed by a thread."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from edm_job.errors import UsageError
from edm_job.settings import Settings
from edm_job.settings.live import FILES, OFF
from edm_job.tools.follow.board import Board
from edm_job.tools.follow.folder import FolderSource
from edm_job.tools.follow.heartbeats import Heartbeats
from edm_job.tools.follow.liveness import now
from edm_job.tools.follow.source import ASSIGNMENTS, FOLLOWED, READING, Reading, Source
from edm_job.tools.follow.topics import TopicSource

_LISTEN_EVERY = 1  # seconds


def sources_of(settings: Settings) -> list[Source]:
    if settings.outputs.snapshots == OFF:
        raise UsageError("outputs.snapshots is off, and a tenant's clusters cannot be known without them")
    sources: list[Source] = [TopicSource(settings)] if settings.outputs.topics else []
    if in_files := [stream for stream, to in settings.outputs.destinations.items() if to == FILES]:
        out = settings.out.removeprefix("file://")
        if "://" in out:
            raise UsageError(
                f"{out} is not a local folder: mount it and name that with --out, or write to Kafka"
            )
        sources.append(FolderSource(Path(out).expanduser(), in_files))
    for source in sources:
        source.check()
    return sources


@contextmanager
def following(
    sources: list[Source], from_start: bool = False, heartbeats: Heartbeats | None = None
) -> Iterator[Board]:
    """With `heartbeats`, all is followed that the page shows: those, and the assignments."""
    board, stop = Board(), threading.Event()
    work: list[Callable[[], None]] = []
    for source in sources:
        board.report(source, READING)
        work.append(
            partial(
                _follow, source, Reading(FOLLOWED, board, partial(board.report, source), stop, from_start)
            )
        )
        if heartbeats and "assignments" in source.streams:
            report = partial(setattr, board, "assignments_problem")
            work.append(partial(_follow, source, Reading(ASSIGNMENTS, board, report, stop, from_start)))
    if heartbeats:
        work.append(partial(_listen, heartbeats, board, stop))
    threads = [threading.Thread(target=each, daemon=True) for each in work]
    for thread in threads:
        thread.start()
    try:
        yield board
    finally:
        stop.set()
        for thread in threads:
            thread.join(1)


def _follow(source: Source, reading: Reading) -> None:
    try:
        source.follow(reading)
    except Exception as error:
        reading.report(f"The output is no longer followed, after {error!r}.")
        raise


def _listen(heartbeats: Heartbeats, board: Board, stop: threading.Event) -> None:
    """One that is seen to change is timed by this machine's clock, which may differ from the job's."""
    last = None
    while not stop.is_set():
        if (found := heartbeats.latest()) != last:
            board.heartbeat = found._replace(time=now()) if found and last else found
            last = found
        stop.wait(_LISTEN_EVERY)
