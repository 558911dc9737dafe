"""What the benchmarks of the core share: the streams, the stopwatch and the table."""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from edm_core import EDMStream
from edm_core.arrays import Floats

DATA = Path(os.environ.get("EDMSTREAM_DATA") or Path(__file__).parents[2] / "shared" / "data")
RADII = {"kddcup99_10pct": 100.0, "covertype_2class_286k": 250.0, "souza_4cre_v2": 0.3}
HALF_LIFE = 3_460.0  # rows
BATCH = 10_000


def streams() -> Iterator[tuple[str, Floats, float]]:
    """The name, points and radius of each data set that is there."""
    for name, radius in RADII.items():
        if (path := DATA / f"{name}.csv.gz").is_file():
            yield name, np.ascontiguousarray(pd.read_csv(path).drop(columns="label"), np.float64), radius


def missing_data() -> str:
    names = [name for name in RADII if not (DATA / f"{name}.csv.gz").is_file()]
    hint = "Set EDMSTREAM_DATA to the folder that holds NAME.csv.gz."
    return f"\n\nNot measured, for lack of data: {', '.join(names)}. {hint}" if names else ""


def learn(points: Floats, **settings: Any) -> list[int]:
    """Learn a stream in batches, one row a time unit, and return the number of cells after each batch."""
    model, counts = EDMStream(**{"half_life": HALF_LIFE, **settings}), []
    for start in range(0, len(points), BATCH):
        batch = points[start : start + BATCH]
        model.learn_many(batch, np.arange(start, start + len(batch)))
        counts.append(sum(model.cell_counts))
    return counts


def microseconds(works: Sequence[Callable[[], object]], per: int, rounds: int = 3) -> list[float]:
    """Each work's median processor time. They take turns, so that a busy spell slows them alike."""
    seconds: list[list[float]] = [[] for _ in works]
    for _ in range(rounds):
        for index, work in enumerate(works):
            started = time.process_time()
            work()
            seconds[index].append(time.process_time() - started)
    return [float(np.median(each)) / per * 1e6 for each in seconds]


def met_or_not(met: bool) -> str:
    return "yes" if met else "**no**"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
