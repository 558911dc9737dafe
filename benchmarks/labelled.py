"""Labelled streams, and how a model is scored on one.

A stream is a NAME.csv.gz file with a `label` column. Its first 60,000 rows are learned in order, one a time
unit. After every 1,000 rows but the first, the model labels the latest 500, and the adjusted Rand index (ARI)
of those labels is taken, unless one class fills over 95% of them.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.metrics import adjusted_rand_score

MAX_ROWS = 60_000
STRIDE = 1_000
SCORED_ROWS = 500
# Text, several tenants in one file, or labels that are not clusters.
SKIPPED = ("covertype_2class", "dsads", "earthquakes", "googlenews", "nads", "nyc", "tweets")
STATIC = ("shape", "static", "embedded")
# No constant is fitted on these.
HELD_OUT = {"gas", "gears", "rbf3", "s1", "isolet", "pendigits", "segment", "a3", "stackoverflow"}


class Stream(NamedTuple):
    name: str
    points: NDArray[np.float64]
    classes: NDArray[np.int64]
    half_life: float
    metric: str

    @property
    def held_out(self) -> bool:
        return bool(HELD_OUT.intersection(self.name.split("_")))

    def scored_ends(self) -> list[int]:
        """The rows at which the scored windows end."""
        ends = range(2 * STRIDE, len(self.points) + 1, STRIDE)
        return [end for end in ends if np.bincount(self.truth(end)).max() <= 0.95 * SCORED_ROWS]

    def truth(self, end: int) -> NDArray[np.int64]:
        return self.classes[end - SCORED_ROWS : end]


def read_streams(folder: Path) -> Iterator[Stream]:
    return (
        read_stream(path) for path in sorted(folder.glob("*.csv.gz")) if not path.name.startswith(SKIPPED)
    )


def read_stream(path: Path) -> Stream:
    """Read a file. A static set is repeated to about 8,000 rows, shuffled, and fades slower."""
    rows = pd.read_csv(path, nrows=MAX_ROWS, keep_default_na=False)
    name, half_life = path.name.removesuffix(".csv.gz"), 500.0
    if name.startswith(STATIC):
        rows = pd.concat([rows] * max(8_000 // len(rows), 1)).sample(frac=1, random_state=0)
        half_life = 2_000.0
    classes, _ = pd.factorize(rows.pop("label").astype(str))
    metric = "cosine" if name.startswith("embedded") else "euclidean"
    return Stream(name, np.ascontiguousarray(rows, dtype=np.float64), classes, half_life, metric)


def mean_ari(model: Any, stream: Stream) -> tuple[float, float]:
    """Of the labels at each window's end, and of those given on arrival, where the model gives any."""
    afresh, on_arrival, ends = [], [], stream.scored_ends()
    for end in range(STRIDE, ends[-1] + 1, STRIDE):
        update = model.learn_many(
            stream.points[end - STRIDE : end], np.arange(end - STRIDE, end, dtype=float)
        )
        if end in ends:
            truth, latest = stream.truth(end), stream.points[end - SCORED_ROWS : end]
            afresh.append(adjusted_rand_score(truth, model.predict_many(latest)))
            on_arrival.append(adjusted_rand_score(truth, update.labels[-SCORED_ROWS:]) if update else np.nan)
    return float(np.mean(afresh)), float(np.mean(on_arrival))


def score_edmstream(stream: Stream, **settings: Any) -> tuple[float, float]:
    from edm_core import EDMStream  # not there in the peers' environment

    return mean_ari(EDMStream(half_life=stream.half_life, metric=stream.metric, **settings), stream)
