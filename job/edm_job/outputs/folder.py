"""An output folder: `DIR/STREAM/*.jsonl`, or `DIR/STREAM/*.parquet`."""

import os
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import BinaryIO

from edm_job.errors import UsageError, writing_to
from edm_job.outputs.streams import STREAMS, Output

REPORT = "report.html"
HEARTBEAT = ".heartbeat"  # a live job renews it at each checkpoint
LABELLED = "labelled"  # the folder of the input's records with their results
EMPTY = "empty.jsonl"  # so that a stream with no records has a file: a query over none fails
# Named so that no file of the user's is taken for one, and removed with the results.
PARQUET, JSON_LINES = "part-edmstream.parquet", "part-edmstream.jsonl"
BEGUN = re.compile(r"part-(\d{13})-")  # a live job's files, with the time


def natural_order(name: str) -> list[str]:
    """Part 10 comes after part 9."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def finished_files(folder: Path, stream: str) -> list[Path]:
    """In the order written, for each writer."""
    paths = (path for path in (folder / stream).glob("[!.]*.jsonl") if path.name != EMPTY)
    return sorted(paths, key=lambda path: natural_order(path.name))


def read_lines(folder: Path, stream: str) -> Iterator[bytes]:
    for path in finished_files(folder, stream):
        with path.open("rb") as lines:
            yield from lines


def result_files(folder: Path) -> list[Path]:
    tables = [*(folder / name / PARQUET for name in (*STREAMS, LABELLED)), folder / LABELLED / JSON_LINES]
    lines = [path for stream in STREAMS for path in finished_files(folder, stream)]
    return [*lines, *filter(os.path.isfile, tables)]


def check_free(folder: Path, overwrite: bool) -> None:
    if not overwrite and result_files(folder):
        raise UsageError(f"{folder} holds earlier results: choose another --out, or add --overwrite")


def make_stream_folders(folder: Path) -> None:
    try:
        for stream in STREAMS:
            (folder / stream).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder / stream).close()
    except OSError as error:
        raise UsageError(f"cannot write to {folder}: {error.strerror}") from None


def remove_results(folder: Path) -> None:
    """With their report. The user's other files stay."""
    results = result_files(folder)
    if results or _is_report(folder / REPORT):
        (folder / REPORT).unlink(missing_ok=True)
    for path in results:
        path.unlink()
    (folder / HEARTBEAT).unlink(missing_ok=True)
    for stream in STREAMS:
        for path in [folder / stream / EMPTY, *(folder / stream).glob(".part-*.inprogress*")]:
            path.unlink(missing_ok=True)
    with suppress(OSError):
        (folder / LABELLED).rmdir()


def _is_report(path: Path) -> bool:
    return path.is_file() and b" edmstream</title>" in path.read_bytes()


def fill_empty_streams(folder: Path) -> None:
    for stream in STREAMS:
        if not finished_files(folder, stream):
            (folder / stream / EMPTY).touch()


def write_folder(outputs: Iterable[Output], folder: Path, on_progress: Callable[[int], None]) -> None:
    done = 0
    files: dict[str, BinaryIO] = {}
    try:
        for output in outputs:
            with writing_to(folder):
                for stream, lines in output.lines.items():
                    if lines:
                        if stream not in files:
                            files[stream] = (folder / stream / "part-inline-0.jsonl").open("wb")
                        files[stream].write(b"\n".join(lines) + b"\n")
            done += output.counts["points"] + output.counts["rejected"]
            on_progress(done)
    finally:
        with writing_to(folder), ExitStack() as stack:
            for file in files.values():
                stack.callback(file.close)
