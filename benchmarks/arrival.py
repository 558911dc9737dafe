"""Each point's answer on arrival, over whole streams in their own order, for edmstream and its peers.

    python -m benchmarks.arrival

An answer is the origin of the point's cluster, and one row is one unit of time. In the adjusted Rand index
(ARI) each outlier is a group of its own. Rows labelled `noise` are learned but not scored.

edmstream has its defaults. A peer gets a running scaler, and for each set the setting of its grid with the
best ARI. That choice is kept in the peers' environment, so only the first run searches. Every time is that
of learning and answering, in the run that gave the scores.
"""

import itertools
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.metrics import adjusted_rand_score

from benchmarks.peers import DRIVERS, ENVIRONMENT, Setting, peer_python
from benchmarks.timing import DATA, table
from edm_core import EDMStream

HELD_OUT = {"hydraulic", "keystroke", "skab_pump"}  # no constant of the default method is fitted on these
_CHOICES = ENVIRONMENT / "arrival.json"
_REPEATS = 10
_APART = 10  # standard deviations between the places of two repeats

_PEERS: dict[str, tuple[str, dict[str, Sequence[float]]]] = {
    "River KMeans, told k": ("kmeans", {"step": (0.0003, 0.003, 0.03, 0.5), "sigma": (0.3, 1)}),
    "River STREAMKMeans, told k": ("streamkmeans", {"chunk": (10, 100), "step": (0.01, 0.1, 0.5)}),
    "River DBSTREAM": ("dbstream", {"radius": (0.25, 0.5, 0.75, 1, 1.5), "half_life": (1_000, 10_000)}),
    "SDOstreamclust": (
        "sdostreamclust",
        {"observers": (100, 300), "memory": (500, 2_000, 10_000), "closeness": (0.05, 0.15)},
    ),
}


class Stream(NamedTuple):
    name: str
    points: NDArray[np.float64]
    classes: NDArray[np.int64]  # -1 for noise

    @property
    def class_count(self) -> int:
        return int(self.classes.max()) + 1


class Scores(NamedTuple):
    ari: float
    outliers: float  # their share of the scored points
    names: float  # different answers for each class
    microseconds: float


def read_stream(path: Path) -> Stream:
    rows = pd.read_csv(path, keep_default_na=False, dtype={"label": str})
    labels = rows.pop("label")
    classes, _ = pd.factorize(labels.mask(labels == "noise"))
    name = path.name.removeprefix("stream_").removesuffix(".csv.gz")
    return Stream(name, np.ascontiguousarray(rows, dtype=np.float64), classes)


def score(stream: Stream, answers: NDArray[np.int64], seconds: float) -> Scores:
    scored, is_outlier = stream.classes >= 0, answers < 0
    groups = np.where(is_outlier, -1 - np.arange(len(answers)), answers)
    return Scores(
        float(adjusted_rand_score(stream.classes[scored], groups[scored])),
        float(is_outlier[scored].mean()),
        len(np.unique(answers[~is_outlier])) / stream.class_count,
        seconds / len(answers) * 1e6,
    )


def answers_on_arrival(points: object, metric: str = "euclidean") -> NDArray[np.int64]:
    """The points of the warm-up are answered at its end, as in a job."""
    update = EDMStream(metric=metric).learn_many(points)
    answers = update.origins
    if update.warm_up is not None:
        answers[: len(update.warm_up[0])] = update.warm_up[0]
    return answers


def score_edmstream(stream: Stream) -> Scores:
    started = time.process_time()
    answers = answers_on_arrival(stream.points)
    return score(stream, answers, time.process_time() - started)


def _try(method: str, stream: Stream, settings: list[Setting]) -> Iterator[tuple[Scores, Setting]]:
    """A setting that cannot keep up 1,000 points a second is left out."""
    with tempfile.NamedTemporaryFile(suffix=".npy") as file:
        np.save(file.name, stream.points)
        arguments = [method, file.name, str(stream.class_count), json.dumps(settings)]
        lines = subprocess.check_output(
            [peer_python(), DRIVERS / "run_arrival.py", *arguments], env=os.environ | {"OMP_NUM_THREADS": "1"}
        ).splitlines()
    for setting, run in zip(settings, map(json.loads, lines), strict=True):
        if run:
            yield score(stream, np.array(run[0]), run[1]), setting


def _score_peer(method: str, grid: dict[str, Sequence[float]], stream: Stream) -> Scores:
    chosen = json.loads(_CHOICES.read_text()) if _CHOICES.exists() else {}
    key = f"{method} on {stream.name}, of {grid}"
    if key in chosen and (again := list(_try(method, stream, [chosen[key]]))):
        return again[0][0]
    settings = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    scores, chosen[key] = max(_try(method, stream, settings), key=lambda tried: tried[0].ari)
    _CHOICES.write_text(json.dumps(chosen, indent=1))
    return scores


def _kilobytes(stream: Stream, apart: float) -> list[float]:
    """The stored model's size after each repeat of the stream."""
    model, sizes, step = EDMStream(), [], apart * stream.points.std(axis=0)
    for repeat in range(_REPEATS):
        model.learn_many(stream.points + repeat * step)
        sizes.append(len(model.to_bytes()) / 1e3)
    return sizes


def _state(streams: list[Stream]) -> str:
    same, moved = ([_kilobytes(stream, apart) for stream in streams] for apart in (0, _APART))
    rows = {
        "at the stream's end": [sizes[0] for sizes in same],
        "after it ten times": [sizes[-1] for sizes in same],
        "after it ten times, each in a new place": [sizes[-1] for sizes in moved],
    }
    body = [[name, *(f"{size:,.0f}" for size in sizes)] for name, sizes in rows.items()]
    return table(["state, kB", *map(_title, streams)], body)


def _title(stream: Stream) -> str:
    return f"{stream.name} †" if stream.name in HELD_OUT else stream.name


def tables(streams: list[Stream], scores: dict[str, list[Scores]]) -> dict[str, str]:
    held_out = np.array([stream.name in HELD_OUT for stream in streams])
    means = []
    for method, own in scores.items():
        ari, outliers, names, microseconds = np.transpose(own)
        aris = [f"{part.mean():.2f}" for part in (ari, ari[~held_out], ari[held_out])]
        means.append(
            [method, *aris, f"{outliers.mean():.0%}", f"{names.mean():.1f}", f"{microseconds.mean():.0f}"]
        )
    header = ["on arrival", "ARI", "fitted", "held out", "outliers", "names a class", "µs a point"]
    by_set = [[method, *(f"{each.ari:.2f}" for each in own)] for method, own in scores.items()]
    return {"arrival": table(header, means), "arrival.sets": table(["ARI", *map(_title, streams)], by_set)}


def measure() -> dict[str, str]:
    if not (streams := [read_stream(path) for path in sorted((DATA / "streams").glob("*.csv.gz"))]):
        raise SystemExit(f"{DATA / 'streams'} holds no labelled .csv.gz file. Set EDMSTREAM_DATA.")
    peers = {name: [_score_peer(*peer, stream) for stream in streams] for name, peer in _PEERS.items()}
    state = _state(streams)  # before the timed runs, since it loads all the compiled code that they need
    return tables(streams, {"edmstream": list(map(score_edmstream, streams))} | peers) | {
        "arrival.state": state
    }


if __name__ == "__main__":
    print("\n\n".join(measure().values()))
