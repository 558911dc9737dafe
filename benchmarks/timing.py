"""What the benchmarks share: the public data, the stopwatch and the table."""

import os
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

DATA = Path(os.environ.get("EDMSTREAM_DATA") or Path(__file__).parents[2] / "shared" / "data")
EMBEDDED = Path(os.environ.get("EDMSTREAM_EMBEDDED") or DATA / "embedded")


def data_file(name: str) -> Path:
    if not (path := DATA / f"{name}.csv.gz").is_file():
        raise SystemExit(f"{name}.csv.gz is missing. Set EDMSTREAM_DATA to the folder that holds it.")
    return path


def microseconds(works: Sequence[Callable[[], object]], per: int, rounds: int = 3) -> list[float]:
    """Each work's median processor time. They take turns, so that a busy spell slows them alike."""
    seconds: list[list[float]] = [[] for _ in works]
    for _ in range(rounds):
        for index, work in enumerate(works):
            started = time.process_time()
            work()
            seconds[index].append(time.process_time() - started)
    return [float(np.median(each)) / per * 1e6 for each in seconds]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    head, *body = (f"| {' | '.join(map(str, line))} |" for line in [header, *rows])
    return "\n".join([head, "|---|" + "---:|" * (len(header) - 1), *body])
