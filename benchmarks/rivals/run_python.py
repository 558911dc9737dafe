"""Runs a peer that has a Python interface, in the peers' environment. `benchmarks.peers` has the protocol."""

import random
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

STRIDE, SCORED_ROWS = 1_000, 500
SPEED = 100  # points in one of DenStream's time units
LONGEST_SPAN = 4_000  # points

Points = NDArray[np.float64]


class Online:
    """Only its learning is timed: neither the making of its dicts nor its offline step."""

    def __init__(self, model: Any) -> None:
        self.model, self.seconds = model, 0.0

    def learn(self, points: Points) -> None:
        rows = [dict(enumerate(row)) for row in points.tolist()]
        started = time.process_time()
        for row in rows:
            self.model.learn_one(row)
        self.seconds += time.process_time() - started

    def label(self, seen: Points) -> Any:
        """River's `predict_one` picks the nearest cluster's centre. One call brings those up to date."""
        self.model.predict_one(dict(enumerate(seen[-1])))
        centres = [list(centre.values()) for centre in self.model.centers.values()]
        return cdist(seen[-SCORED_ROWS:], centres).argmin(axis=1) if centres else [-1] * SCORED_ROWS


class ByMicroCluster(Online):
    """DBSTREAM's nearest micro-cluster can show shapes, which the nearest cluster's centre cannot."""

    def label(self, seen: Points) -> Any:
        model = self.model
        found = model._generate_labels(model._generate_weighted_adjacency_matrix())
        clusters = {micro: cluster for micro, cluster in found.items() if cluster is not None}
        if not clusters:
            return [-1] * SCORED_ROWS
        centres = [list(model.micro_clusters[micro].center.values()) for micro in clusters]
        return np.take(list(clusters.values()), cdist(seen[-SCORED_ROWS:], centres).argmin(axis=1))


class Batch:
    """Clusters the distinct ones of the latest points anew for each window."""

    def __init__(self, cluster: Callable[[Points], Any], span: float) -> None:
        self.cluster, self.span, self.seconds = cluster, min(int(span), LONGEST_SPAN), 0.0

    def learn(self, points: Points) -> None:
        pass

    def label(self, seen: Points) -> Any:
        points, rows = np.unique(seen[-self.span :], axis=0, return_inverse=True)
        started = time.process_time()
        labels = self.cluster(points)
        self.seconds += time.process_time() - started
        return np.take(labels, rows.ravel()[-SCORED_ROWS:])


def dbstream(
    half_life: float, radius: float, cleanup: float, intersection: float, weight: float, by_micro: float
) -> Online:
    from river.cluster import DBSTREAM

    model = DBSTREAM(radius, 1 / half_life, cleanup, intersection, weight)
    return ByMicroCluster(model) if by_micro else Online(model)


def denstream(half_life: float, radius: float, mu: float, beta: float) -> Online:
    from river.cluster import DenStream

    return Online(DenStream(SPEED / half_life, beta, mu, radius, stream_speed=SPEED))


def hdbscan(half_life: float, size: float, samples: float, span: float) -> Batch:
    from sklearn.cluster import HDBSCAN
    from sklearn.metrics import euclidean_distances

    def cluster(points: Points) -> Any:
        wide = points.shape[1] >= 10  # where its trees are slower than a matrix
        least = [int(min(each, len(points))) for each in (size, samples)]
        model = HDBSCAN(*least, metric="precomputed" if wide else "euclidean", copy=True)
        return model.fit_predict(euclidean_distances(points) if wide else points)

    return Batch(cluster, span * half_life)


def leiden(half_life: float, resolution: float, neighbours: float, span: float) -> Batch:
    import igraph
    from sklearn.neighbors import kneighbors_graph

    def cluster(points: Points) -> Any:
        random.seed(0)
        links = kneighbors_graph(points, int(min(neighbours, len(points) - 1))).nonzero()
        graph = igraph.Graph(len(points), np.transpose(links).tolist()).simplify()
        return graph.community_leiden("modularity", resolution=resolution).membership

    return Batch(cluster, span * half_life)


def main(method: str, file: str, dimensions: str, windows: str, *pairs: str) -> None:
    settings = {name: float(value) for name, value in (pair.split("=") for pair in pairs)}
    make = {each.__name__: each for each in (dbstream, denstream, hdbscan, leiden)}[method]
    points, peer = np.fromfile(file, "<f8").reshape(-1, int(dimensions)), make(**settings)
    ends = set(map(int, windows.split(",")))
    for end in range(STRIDE, max(ends) + 1, STRIDE):
        peer.learn(points[end - STRIDE : end])
        if end in ends:
            print(*peer.label(points[:end]))
    print(peer.seconds)


if __name__ == "__main__":
    main(*sys.argv[1:])
