"""The streams of an output folder."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from edm_job.errors import UsageError
from edm_job.outputs.folder import BEGUN, EMPTY, PARQUET, natural_order
from edm_job.tools.follow.source import ASSIGNMENTS, READING, SLACK, TIMED, Reading, recent_start

_LOOK_SECONDS = 0.2
_COARSEST_CLOCK = 3  # seconds, of a file system
_MOST_NAMES = 20_000
_MOST_EARLIER_BYTES = {"events": 128 << 20, "rejected": 8 << 20, "alerts": 8 << 20, "assignments": 64 << 20}
_BATCH = 500
_TAIL_FILES, _TAIL_BYTES = 8, 1 << 20


class _Files:
    """One stream's. A file may be committed after one that was begun later, so recent names are kept."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._live_names: set[str] = set()
        self._forgotten_until = ""
        # With their times, since a run that overwrites reuses names.
        self._others: set[tuple[str, int]] = set()
        self._listed_at: int | None = None
        self.was_emptied = False  # none is left of the files that the listing before had

    def new(self) -> list[Path]:
        """In the order written."""
        self.was_emptied = False
        try:
            changed = self._folder.stat().st_mtime_ns
        except FileNotFoundError:
            return []
        if changed == self._listed_at:
            return []
        live, others = set(), set()
        with os.scandir(self._folder) as entries:
            for entry in entries:
                if entry.name.endswith(".jsonl") and not entry.name.startswith(".") and entry.name != EMPTY:
                    if not BEGUN.match(entry.name):
                        others.add((entry.name, entry.stat().st_mtime_ns))
                    elif entry.name > self._forgotten_until:
                        live.add(entry.name)
        names = [*(live - self._live_names), *(name for name, _ in others - self._others)]
        had_any = bool(self._live_names or self._others)
        self.was_emptied = had_any and len(names) == len(live) + len(others)
        self._live_names, self._others = live, others
        if len(self._live_names) > 2 * _MOST_NAMES:
            self._forgotten_until, *kept = sorted(self._live_names)[-_MOST_NAMES:]
            self._live_names = set(kept)
        self._listed_at = changed if time.time() - changed / 1e9 > _COARSEST_CLOCK else None
        return [self._folder / name for name in sorted(names, key=natural_order)]


class FolderSource:
    def __init__(self, folder: Path, streams: Sequence[str]) -> None:
        self._folder, self.streams = folder, streams

    def check(self) -> None:
        if refusal := self._unfollowable():
            raise UsageError(refusal)

    def _unfollowable(self) -> str | None:
        if not (self._folder / "snapshots" / PARQUET).exists():
            return None
        return f"{self._folder} holds Parquet, and only JSON lines can be followed: use edmstream report"

    def follow(self, reading: Reading) -> None:
        files = {
            stream: _Files(self._folder / stream) for stream in reading.streams if stream in self.streams
        }
        unread: dict[str, list[Path]] = {stream: [] for stream in files}
        started = reading.from_start
        while not reading.stop.is_set():
            try:
                for stream, own in files.items():
                    unread[stream] += own.new()
                if "snapshots" in files and files["snapshots"].was_emptied:  # as by --overwrite
                    reading.board.clear()
                if not started:
                    reading.report(READING)
                    unread, started = _recent(unread), True
                elif reading.streams == ASSIGNMENTS and not reading.from_start:
                    unread = _recent(unread)  # the job may write them faster than they can be read
                for stream, paths in unread.items():
                    _read(paths, stream, reading)
                is_there = self._folder.is_dir()
                reading.report(
                    self._unfollowable() if is_there else f"There is no folder {self._folder} yet."
                )
            except OSError as error:
                reading.report(f"{error.filename} cannot be read: {error.strerror}.")
            reading.stop.wait(_LOOK_SECONDS)

    def tail(self) -> list[bytes]:
        if not self._folder.is_dir():
            raise UsageError(
                f"there is no folder {self._folder} to tell the job's time: give --out, or a time"
            )
        lines = []
        for stream in set(TIMED) & set(self.streams):
            for path in _Files(self._folder / stream).new()[-_TAIL_FILES:]:
                with suppress(FileNotFoundError), path.open("rb") as file:
                    file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
                    lines += file.read().splitlines()
        return lines


def _lines(path: Path) -> Iterator[bytes]:
    with suppress(FileNotFoundError), path.open("rb") as file:
        yield from (line for line in file if not line.isspace())


def _read(paths: list[Path], stream: str, reading: Reading) -> None:
    """Those that an error leaves unread stay in the list."""
    paths.reverse()
    try:
        while paths:
            with suppress(FileNotFoundError):
                written, lines = paths[-1].stat().st_mtime_ns // 1_000_000, _lines(paths[-1])
                while batch := list(islice(lines, _BATCH)):
                    if reading.stop.is_set():
                        return
                    reading.board.add(stream, batch, written)
            paths.pop()
    finally:
        paths.reverse()


def _recent(files: dict[str, list[Path]]) -> dict[str, list[Path]]:
    """A finite run's files are all kept, since each holds its tenants from beginning to end."""
    live = {stream: [path for path in paths if BEGUN.match(path.name)] for stream, paths in files.items()}
    snapshots = live.get("snapshots", [])
    steps = (
        (row, [line[: line.find(b',"seq":')] for line in _lines(snapshots[row])])
        for row in reversed(range(len(snapshots)))
    )
    start = recent_start(steps) or 0
    since = int(snapshots[start].name.split("-")[1]) - SLACK if start else 0
    skipped = set(snapshots[:start])
    for stream, room in _MOST_EARLIER_BYTES.items():
        paths = live.get(stream, [])
        earliest = 0 if stream == "alerts" else since
        while paths and room > 0 and (found := paths[-1].stat()).st_mtime * 1000 >= earliest:
            room -= found.st_size
            paths.pop()
        skipped.update(paths)
    return {stream: [path for path in paths if path not in skipped] for stream, paths in files.items()}
