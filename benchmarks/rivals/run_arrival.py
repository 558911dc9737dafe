"""Gives a peer's answer to each point on arrival, in the peers' environment.

It takes a method, a .npy file of points, the number of classes, and a JSON list of settings. For each setting
it prints a JSON line: the answers and the processor seconds, or null if the peer was too slow.
"""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from river import cluster, preprocessing
from SDOstreamclust.clustering import SDOstreamclust
from sklearn.preprocessing import StandardScaler

BATCH = 100  # SDOstreamclust clusters once a call, so that single points would cost it 30 to 50 times as much
MOST_SECONDS_A_POINT = 1e-3  # the paper's 1,000 points a second
GRACE_SECONDS = 1

Points = NDArray[np.float64]
Answer = Callable[[Points], list[int]]


def river(model: Any) -> Answer:
    scaler = preprocessing.StandardScaler()

    def answer(points: Points) -> list[int]:
        answers = []
        for row in points.tolist():
            scaler.learn_one(point := dict(enumerate(row)))
            model.learn_one(point := scaler.transform_one(point))
            answers.append(model.predict_one(point))
        return answers

    return answer


def kmeans(classes: int, width: int, step: float, sigma: float) -> Answer:
    return river(cluster.KMeans(classes, halflife=step, sigma=sigma, seed=0))


def streamkmeans(classes: int, width: int, chunk: int, step: float) -> Answer:
    return river(cluster.STREAMKMeans(chunk, classes, halflife=step, seed=0))


def dbstream(classes: int, width: int, radius: float, half_life: float) -> Answer:
    """The radius is in standard deviations of each feature."""
    return river(cluster.DBSTREAM(radius * width**0.5, 1 / half_life, cleanup_interval=100))


def sdostreamclust(classes: int, width: int, observers: int, memory: int, closeness: float) -> Answer:
    model, scaler = SDOstreamclust(k=observers, T=memory, chi_prop=closeness), StandardScaler()
    return lambda points: model.fit_predict(scaler.partial_fit(points).transform(points))[0].tolist()


def run(answer: Answer, points: Points) -> tuple[list[int], float] | None:
    answers, started = [], time.process_time()
    for start in range(0, len(points), BATCH):
        answers += answer(points[start : start + BATCH])
        if time.process_time() - started > GRACE_SECONDS + MOST_SECONDS_A_POINT * len(answers):
            return None
    return answers, time.process_time() - started


def main(method: str, file: str, classes: str, settings: str) -> None:
    make = {each.__name__: each for each in (kmeans, streamkmeans, dbstream, sdostreamclust)}[method]
    points = np.load(file)
    for setting in json.loads(settings):
        print(json.dumps(run(make(int(classes), points.shape[1], **setting), points)))


if __name__ == "__main__":
    main(*sys.argv[1:])
