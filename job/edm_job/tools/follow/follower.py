"""The places that a job's settings send its output to, each followed by a thread."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from edm_job.errors import UsageError
from edm_job.settings import Settings
from edm_job.settings.live import FILES, OFF
from edm_job.tools.follow.board import Board
from edm_job.tools.follow.folder import FolderSource
from edm_job.tools.follow.source import READING, Source
from edm_job.tools.follow.topics import TopicSource


def sources_of(settings: Settings) -> list[Source]:
    if settings.outputs.snapshots == OFF:
        raise UsageError("outputs.snapshots is off, and a tenant's clusters cannot be known without them")
    sources: list[Source] = [TopicSource(settings)] if settings.outputs.topics else []
    if in_files := [stream for stream, to in settings.outputs if to == FILES]:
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
def following(sources: list[Source], from_start: bool = False) -> Iterator[Board]:
    board, stop = Board(), threading.Event()

    def follow(source: Source) -> None:
        try:
            source.follow(board, stop, from_start)
        except Exception as error:
            board.report(source, f"The output is no longer followed, after {error!r}.")
            raise

    threads = [threading.Thread(target=follow, args=(source,), daemon=True) for source in sources]
    for source, thread in zip(sources, threads, strict=True):
        board.report(source, READING)
        thread.start()
    try:
        yield board
    finally:
        stop.set()
        for thread in threads:
            thread.join(1)
