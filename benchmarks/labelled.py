"""Labelled streams, and how a run on one is scored.

A stream is a NAME.csv.gz file with a `label` column. Its first 60,000 rows are learned in order, one a time
unit. After every 1,000 rows but the first, the model labels the latest 500, and the adjusted Rand index (ARI)
of those labels is taken, unless one class fills over 95% of them. A NAME that starts as in `STATIC` is a
set with no order, and one that starts with `embedded` is compared by cosine.
"""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial.distance import pdist, squareform
from sklearn import datasets
from sklearn.metrics import adjusted_rand_score

from edm_core import EDMStream
from edm_job.tools.evaluation.cmm import cmm

MAX_ROWS = 60_000
STRIDE = 1_000
SCORED_ROWS = 500
# Text, several tenants in one file, or labels that are not clusters.
SKIPPED = ("covertype_2class", "dsads", "earthquakes", "googlenews", "nads", "nyc", "tweets")
STATIC = ("shape", "static", "embedded")
# No constant of the default method is fitted on these.
HELD_OUT = {"gas", "gears", "rbf3", "s1", "isolet", "pendigits", "segment", "a3", "unseen"}
_EMBEDDED = ("agnews", "banking77", "stackoverflow")  # those that the peers have been tuned on

Labels = dict[int, NDArray[np.int64]]  # of each scored window, by the row at which it ends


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

    def radius(self, quantile: float) -> float:
        """That quantile of the distances between the first points."""
        distances = pdist(self.points[:STRIDE])
        return float(np.quantile(distances[distances > 0], quantile))

    def ari(self, labels: Labels) -> float:
        return float(np.mean([adjusted_rand_score(self.truth(end), each) for end, each in labels.items()]))

    def cmm(self, labels: Labels) -> float:
        weights = 2.0 ** (np.arange(-SCORED_ROWS, 0) / self.half_life)
        scores = [
            cmm(squareform(pdist(self.points[end - SCORED_ROWS : end])), self.truth(end), each, weights)
            for end, each in labels.items()
        ]
        return float(np.mean(scores))


class Run(NamedTuple):
    labels: Labels
    microseconds: float  # of processor time, for each point learned
    on_arrival: Labels | None = None


def read_streams(folder: Path) -> Iterator[Stream]:
    return (
        read_stream(path) for path in sorted(folder.glob("*.csv.gz")) if not path.name.startswith(SKIPPED)
    )


def read_stream(path: Path) -> Stream:
    rows = pd.read_csv(path, nrows=MAX_ROWS, keep_default_na=False)
    return _as_stream(path.name.removesuffix(".csv.gz"), rows)


def unseen_streams(folder: Path) -> Iterator[Stream]:
    """Sets that were first scored after the methods were made: scikit-learn's, and a person's activities."""
    for name in ("breast_cancer", "digits", "iris", "wine"):
        rows = getattr(datasets, f"load_{name}")(as_frame=True).frame.rename(columns={"target": "label"})
        yield _as_stream(f"static_unseen_{name}", rows)
    yield activities(folder)


def activities(folder: Path) -> Stream:
    """Every other row of one person, shuffled: in their own order, each window would hold one activity."""
    rows = pd.read_csv(folder / "dsads_8subjects.csv.gz")
    return _as_stream("static_unseen_dsads", rows[rows.pop("tenant") == "p1"][::2])


def gaussians(count: int, dimensions: int, size: int) -> Stream:
    random = np.random.default_rng(0)
    centres, classes = 8 * random.normal(size=(count, dimensions)), random.integers(count, size=size)
    points = centres[classes] + random.normal(size=(size, dimensions))
    return Stream(f"{count} Gaussians, {dimensions}-d", points, classes, 2_000.0, "euclidean")


def _as_stream(name: str, rows: pd.DataFrame) -> Stream:
    """A static set is repeated to about 8,000 rows, shuffled, and fades slower."""
    half_life = 500.0
    if name.startswith(STATIC):
        rows = pd.concat([rows] * max(8_000 // len(rows), 1)).sample(frac=1, random_state=0)
        half_life = 2_000.0
    classes, _ = pd.factorize(rows.pop("label").astype(str))
    metric = "cosine" if name.startswith("embedded") else "euclidean"
    return Stream(name, np.ascontiguousarray(rows, dtype=np.float64), classes, half_life, metric)


def run_edmstream(stream: Stream, **settings: Any) -> Run:
    """The time is that of `learn_many`, which also labels each point and gives the events."""
    model = EDMStream(**{"half_life": stream.half_life, "metric": stream.metric} | settings)
    afresh, on_arrival, ends, seconds = {}, {}, stream.scored_ends(), 0.0
    for end in range(STRIDE, ends[-1] + 1, STRIDE):
        points, times = stream.points[end - STRIDE : end], np.arange(end - STRIDE, end, dtype=float)
        started = time.process_time()
        update = model.learn_many(points, times)
        seconds += time.process_time() - started
        if end in ends:
            afresh[end] = model.predict_many(points[-SCORED_ROWS:])
            on_arrival[end] = update.labels[-SCORED_ROWS:]
    return Run(afresh, seconds / ends[-1] * 1e6, on_arrival)


def score_edmstream(stream: Stream, **settings: Any) -> tuple[float, float]:
    """The mean ARI of the labels at each window's end, and of those given on arrival."""
    run = run_edmstream(stream, **settings)
    assert run.on_arrival
    return stream.ari(run.labels), stream.ari(run.on_arrival)


def groups(data: Path, embedded: Path) -> dict[str, list[Stream]]:
    """All the sets of docs/quality.md."""
    folders = {"streams": data, "crowded": data / "crowded", "wide": data / "wide", "embeddings": embedded}
    found = {name: list(read_streams(folder)) for name, folder in folders.items()}
    found["embeddings"] = [each for each in found["embeddings"] if each.name.endswith(_EMBEDDED)]
    for name, folder in folders.items():
        if not found[name]:
            raise SystemExit(f"{folder} holds no labelled .csv.gz file; see docs/quality.md for the data")
    return found | {"unseen": list(unseen_streams(data))}
