"""Anomaly scores beside two peers', and the true and false alerts on labelled streams.

edmstream has its defaults. A peer gets, for each set, the setting of a small grid with the best AUC.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from river import anomaly, preprocessing
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score

from benchmarks.timing import DATA, data_file, table
from edm_core import EDMStream
from edm_core.parameters import WARM_UP_POINTS
from edm_job.settings import Settings
from edm_job.tools.evaluation.run import evaluate_anomalies

Points, Flags = NDArray[np.float64], NDArray[np.bool_]

_FEWEST_ROWS, _MOST_ROWS, _THINNED_SHARE = 1_500, 8_000, 0.02
# Each stream's normal label. The activities have none, so the first stands in.
_NORMAL = {
    "streams/stream_skab_pump": "0",
    "streams/stream_intrusion_flows": "18",
    "dsads_8subjects": "1",
    "kddcup99_10pct": "normal",
}


def _half_space_trees(points: Points, window: int, height: int) -> list[float]:
    scaler, trees = preprocessing.MinMaxScaler(), anomaly.HalfSpaceTrees(10, height, window, seed=0)
    scores = []
    for row in points.tolist():
        scaler.learn_one(point := dict(enumerate(row)))
        scores.append(trees.score_one(point := scaler.transform_one(point)))
        trees.learn_one(point)
    return scores


def _areas(points: Points, flags: Flags) -> list[float]:
    def area(scores: Points | list[float]) -> float:
        return float(roc_auc_score(flags[WARM_UP_POINTS:], scores[WARM_UP_POINTS:]))

    forests = (IsolationForest(max_samples=size, random_state=0).fit(points) for size in (64, 256, 1_024))
    return [
        area(EDMStream().learn_many(points).scores),
        max(area(-forest.score_samples(points)) for forest in forests),
        max(area(_half_space_trees(points, window, height)) for window in (100, 500) for height in (6, 10)),
    ]


def _read(path: Path) -> tuple[Points, "pd.Series[str]"]:
    rows = pd.read_csv(path, keep_default_na=False, dtype={"label": str})
    return rows.drop(columns="label").to_numpy(float), rows.label


def _thinned() -> Iterator[tuple[Points, Flags]]:
    """The larger tables, shuffled, with their rarest class thinned to a few anomalies."""
    for points, labels in map(_read, sorted((DATA / "tables").glob("*.csv.gz"))):
        if len(points) >= _FEWEST_ROWS:
            random, flags = np.random.default_rng(0), (labels == labels.value_counts().idxmin()).to_numpy()
            is_kept = ~flags | (random.random(len(flags)) < _THINNED_SHARE / flags.mean())
            rows = random.permutation(np.flatnonzero(is_kept))[:_MOST_ROWS]
            yield points[rows], flags[rows]


def _scores() -> str:
    paths = sorted((DATA / "anomalies").glob("*.csv.gz"))
    if not paths:
        raise SystemExit(f"{DATA / 'anomalies'} holds no labelled .csv.gz file. Set EDMSTREAM_DATA.")
    areas = [_areas(points, (labels == "1").to_numpy()) for points, labels in map(_read, paths)]
    thinned = [_areas(*each) for each in _thinned()]
    names = [path.name.removeprefix("static_").removesuffix(".csv.gz") for path in paths]
    columns = np.vstack([areas, np.mean(areas, axis=0), np.mean(thinned, axis=0)]).T
    methods = "edmstream", "Isolation Forest, in hindsight", "River Half-Space Trees"
    rows = [[method, *(f"{area:.2f}" for area in own)] for method, own in zip(methods, columns, strict=True)]
    return table(["AUC", *names, "mean", f"{len(thinned)} thinned tables †"], rows)


def _alerts() -> str:
    rows = []
    for name, normal in _NORMAL.items():
        settings = Settings(input=(str(data_file(name)),), tenant="none", time="none")
        (found,) = evaluate_anomalies(settings, "label", frozenset([normal]))
        counts = f"{found.points:,}", found.true_alerts, found.false_alerts
        rows.append([f"`{Path(name).name}`", *counts, f"{found.alerted_classes} of {found.classes}"])
    return table(["stream", "points", "true alerts", "false alerts", "classes with an alert"], rows)


def measure() -> dict[str, str]:
    return {"anomalies": _scores(), "anomalies.alerts": _alerts()}
