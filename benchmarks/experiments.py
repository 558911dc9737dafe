"""The paper's experiments on the radius, the stream's rate, the reservoir's size and a dynamic tau."""

import math
import time
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import pdist, squareform
from sklearn.metrics import adjusted_rand_score

from benchmarks.labelled import Stream, read_stream
from benchmarks.timing import DATA, table
from edm_core import EDMStream
from edm_job.tools.demo.sds import POINTS_PER_SECOND, sds_story
from edm_job.tools.evaluation.cmm import cmm

_FILES = ("covertype_first15k", "kddcup99_10pct", "souza_4cre_v2")
_QUANTILES, _RATES = (0.005, 0.01, 0.015, 0.02), (1_000, 5_000, 10_000)
_HALF_LIFE = 0.5  # seconds
_BETA, _FLOOR = 0.0021, 3
_STRIDE, _SCORED = 1_000, 500


class _Run(NamedTuple):
    cmm: float
    ari: float
    microseconds: float
    most_in_reservoir: int


def _run(stream: Stream, quantile: float, rate: int) -> _Run:
    gaps = pdist(stream.points[:_STRIDE])
    radius = float(np.quantile(gaps[gaps > 0], quantile))
    model = EDMStream(method="paper", radius=radius, half_life=_HALF_LIFE, beta=_BETA)
    scores, seconds, most = [], 0.0, 0
    for stop in range(_STRIDE, len(stream.points) + 1, _STRIDE):
        started = time.process_time()
        model.learn_many(stream.points[stop - _STRIDE : stop], np.arange(stop - _STRIDE, stop) / rate)
        seconds += time.process_time() - started
        most = max(most, model.cell_counts[1])
        points, classes = stream.points[stop - _SCORED : stop], stream.classes[stop - _SCORED : stop]
        if stop > _STRIDE and np.bincount(classes).max() <= 0.95 * _SCORED:
            found = model.predict_many(points)
            weights = 2.0 ** (np.arange(-_SCORED, 0) / rate / _HALF_LIFE)
            mapped = cmm(squareform(pdist(points)), classes, found, weights)
            scores.append((mapped, adjusted_rand_score(classes, found)))
    return _Run(*np.mean(scores, axis=0), seconds / stop * 1e6, most)


def _reservoir_bound(rate: int) -> float:
    """The points that come while a silent cell waits to be recycled, and the cells that can be active."""
    threshold = max(_BETA * rate * _HALF_LIFE / math.log(2), _FLOOR)
    return rate * _HALF_LIFE * math.log2(threshold) + 1 / _BETA


def _clusters_by_second(**settings: object) -> list[int]:
    points, times = sds_story()
    model, counts = EDMStream(**settings), []
    for start in range(0, 10 * POINTS_PER_SECOND, POINTS_PER_SECOND):
        model.learn_many(points[start : start + POINTS_PER_SECOND], times[start : start + POINTS_PER_SECOND])
        counts.append(len(model.clusters))
    return counts


def measure() -> str:
    by_tau = [
        ["static τ = 5", *_clusters_by_second(method="paper", tau=5)],
        ["dynamic τ, from 5", *_clusters_by_second(method="paper", initial_tau=5)],
        ["the default method", *_clusters_by_second()],
    ]
    by_radius, by_rate = [], []
    for name in _FILES:
        if not (path := DATA / f"{name}.csv.gz").is_file():
            raise SystemExit(f"{path.name} is missing. Set EDMSTREAM_DATA to the folder that holds it.")
        stream = read_stream(path)
        _run(stream, _QUANTILES[0], _RATES[0])  # loads the compiled code
        for quantile in _QUANTILES:
            run = _run(stream, quantile, _RATES[0])
            figures = f"{run.cmm:.2f}", f"{run.ari:.2f}", f"{run.microseconds:.1f}"
            by_radius.append([name, f"{quantile:.1%}", *figures])
        for rate in _RATES:
            run = _run(stream, _QUANTILES[-1], rate)
            sizes = f"{run.most_in_reservoir:,}", f"{_reservoir_bound(rate):,.0f}"
            by_rate.append([name, f"{rate:,}", f"{run.cmm:.2f}", f"{run.ari:.2f}", *sizes])
    tables = [
        table(["data", "radius, as a quantile", "CMM", "ARI", "µs a point"], by_radius),
        table(["data", "points a second", "CMM", "ARI", "largest reservoir", "its bound"], by_rate),
        table(["clusters in SDS at second", *map(str, range(1, 11))], by_tau),
    ]
    return "\n\n".join(tables)


if __name__ == "__main__":
    print(measure())
