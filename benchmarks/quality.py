"""Clustering quality on labelled streams, for edmstream and its peers.

    python -m benchmarks.quality FOLDER... [--methods default arrival paper hdbscan leiden dbstream denstream]

`labelled.py` has the protocol. A peer gets the best of its settings for each file, and edmstream only the
half-life. Run `leiden` (igraph), `dbstream` and `denstream` (River) from an environment of their own.
"""

import argparse
import random
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist, pdist
from sklearn.cluster import HDBSCAN
from sklearn.metrics import adjusted_rand_score, euclidean_distances
from sklearn.neighbors import kneighbors_graph

from benchmarks.labelled import SCORED_ROWS, STRIDE, Stream, mean_ari, read_streams, score_edmstream

RIVER_QUANTILES = [0.01, 0.02, 0.05, 0.1]
CLUSTER_SIZES = [5, 15, 40]
RESOLUTIONS = [0.25, 0.5, 1.0, 2.0]
BATCH_WINDOWS = 8


class RiverModel:
    """Gives one of River's clusterers the batch calls of EDMStream."""

    def __init__(self, clusterer: Any) -> None:
        self.clusterer = clusterer

    def learn_many(self, points: NDArray[np.float64], times: NDArray[np.float64]) -> None:
        for row in points.tolist():
            self.clusterer.learn_one(dict(enumerate(row)))

    def predict_many(self, points: NDArray[np.float64]) -> list[int]:
        return [self.clusterer.predict_one(dict(enumerate(row))) for row in points.tolist()]


class DenStreamModel(RiverModel):
    """DenStream clusters anew for every prediction, then picks the nearest centre. Once a batch will do."""

    def predict_many(self, points: NDArray[np.float64]) -> list[int]:
        self.clusterer.predict_one(dict(enumerate(points[0])))
        centres = [list(centre.values()) for centre in self.clusterer.centers.values()]
        return list(cdist(points, centres).argmin(axis=1)) if centres else [-1] * len(points)


def river_models(method: str, stream: Stream) -> Iterator[Any]:
    from river import cluster

    gaps = pdist(stream.points[:STRIDE])
    fading = 1 / stream.half_life
    for radius in np.quantile(gaps[gaps > 0], RIVER_QUANTILES):
        if method == "dbstream":
            yield RiverModel(cluster.DBSTREAM(radius, fading_factor=fading, cleanup_interval=100))
        else:
            # DenStream's clock ticks once every `stream_speed` points.
            yield DenStreamModel(cluster.DenStream(100 * fading, epsilon=radius, stream_speed=100))


def best_river(method: str, stream: Stream) -> float:
    return max(mean_ari(model, stream)[0] for model in river_models(method, stream))


def hdbscan(points: NDArray[np.float64]) -> Iterator[Any]:
    metric, given = (
        ("euclidean", points) if points.shape[1] < 10 else ("precomputed", euclidean_distances(points))
    )
    for size in CLUSTER_SIZES:
        yield HDBSCAN(min(size, len(points)), metric=metric, copy=True).fit_predict(given)


def leiden(points: NDArray[np.float64]) -> Iterator[Any]:
    import igraph

    random.seed(0)
    links = kneighbors_graph(points, min(15, len(points) - 1)).nonzero()
    graph = igraph.Graph(len(points), np.transpose(links).tolist()).simplify()
    for resolution in RESOLUTIONS:
        yield graph.community_leiden("modularity", resolution=resolution).membership


def best_batch(labellings: Callable[[NDArray[np.float64]], Iterator[Any]], stream: Stream) -> float:
    """At evenly spaced windows, cluster the distinct points of the last two half-lives at once."""
    ends, scores = stream.scored_ends(), []
    for place in np.unique(np.linspace(0, len(ends) - 1, BATCH_WINDOWS).round().astype(int)):
        end = ends[place]
        recent = stream.points[max(end - 2 * int(stream.half_life), 0) : end]
        points, rows = np.unique(recent, axis=0, return_inverse=True)
        latest = rows.ravel()[-SCORED_ROWS:]
        scores.append(
            [adjusted_rand_score(stream.truth(end), np.take(each, latest)) for each in labellings(points)]
        )
    return float(np.mean(scores, axis=0).max())


METHODS: dict[str, Callable[[Stream], float]] = {
    "default": lambda stream: score_edmstream(stream)[0],
    "arrival": lambda stream: score_edmstream(stream)[1],
    "paper": lambda stream: score_edmstream(stream, method="paper")[0],
    "hdbscan": partial(best_batch, hdbscan),
    "leiden": partial(best_batch, leiden),
    "dbstream": partial(best_river, "dbstream"),
    "denstream": partial(best_river, "denstream"),
}


def print_row(name: str, scores: Any) -> None:
    print(f"| {name} | {' | '.join(f'{score:.3f}' for score in scores)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--methods", nargs="+", choices=list(METHODS), default=list(METHODS)[:3])
    arguments = parser.parse_args()
    for folder in arguments.folders:
        print(f"\n| {folder.name} | {' | '.join(arguments.methods)} |")
        print("| --- |" + " ---: |" * len(arguments.methods))
        scores: dict[bool, list[list[float]]] = {False: [], True: []}
        for stream in read_streams(folder):
            scores[stream.held_out].append(row := [METHODS[name](stream) for name in arguments.methods])
            print_row(f"`{stream.name}`{' †' * stream.held_out}", row)
        if not any(scores.values()):
            parser.error(f"{folder} holds no labelled .csv.gz file")
        for name, rows in {
            "mean": scores[False] + scores[True],
            "fitted": scores[False],
            "held out": scores[True],
        }.items():
            if rows:
                print_row(name, np.mean(rows, axis=0))


if __name__ == "__main__":
    main()
