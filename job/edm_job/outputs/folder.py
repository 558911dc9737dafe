"""An output folder: `DIR/STREAM/*.jsonl`."""

import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

from edm_job.errors import UsageError
from edm_job.outputs.streams import STREAMS, Output

REPORT = "report.html"


def natural_order(name: str) -> list[str]:
    """Part 10 comes after part 9."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def finished_files(folder: Path, stream: str) -> list[Path]:
    """In the order written, for each writer."""
    return sorted((folder / stream).glob("[!.]*.jsonl"), key=lambda path: natural_order(path.name))


def read_lines(folder: Path, stream: str) -> Iterator[bytes]:
    for path in finished_files(folder, stream):
        with path.open("rb") as lines:
            yield from lines


def check_free(folder: Path, overwrite: bool) -> None:
    if not overwrite and any(finished_files(folder, stream) for stream in STREAMS):
        raise UsageError(f"{folder} holds earlier results: choose another --out, or add --overwrite")


def prepare(folder: Path, overwrite: bool) -> None:
    """Make the stream folders, removing earlier results only, and only if asked to."""
    check_free(folder, overwrite)
    try:
        for stream in STREAMS:
            (folder / stream).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder / stream).close()
            for path in [*finished_files(folder, stream), *(folder / stream).glob(".part-*.inprogress*")]:
                path.unlink()
        if overwrite:
            (folder / REPORT).unlink(missing_ok=True)
    except OSError as error:
        raise UsageError(f"cannot write to {folder}: {error.strerror}") from None


def write_folder(outputs: Iterable[Output], folder: Path, on_progress: Callable[[int], None]) -> None:
    """Files get their names only once they are whole, as Flink's do."""
    unfinished = {stream: folder / stream / ".part-inline.inprogress" for stream in STREAMS}
    done = 0
    with ExitStack() as stack:
        files = {stream: stack.enter_context(path.open("wb")) for stream, path in unfinished.items()}
        for output in outputs:
            for stream, lines in output.lines.items():
                if lines:
                    files[stream].write(b"\n".join(lines) + b"\n")
            done += output.counts["points"] + output.counts["rejected"]
            on_progress(done)
    for path in unfinished.values():
        if path.stat().st_size:
            path.rename(path.with_name("part-inline-0.jsonl"))
        else:
            path.unlink()
