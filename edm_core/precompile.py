"""Made-up work that compiles the code which a model needs, in two parts that can run side by side."""

import dataclasses
from typing import Any

import numpy as np

from edm_core.arrays import NONE, Floats
from edm_core.methods.graph import fitted
from edm_core.methods.graph.cover import cover, measure_reaches
from edm_core.methods.graph.graph import build_graph
from edm_core.methods.graph.groups import Points, find_groups
from edm_core.model import EDMStream
from edm_core.parameters import Parameters
from edm_core.spaces.vectors.neighbours import distinct_points
from edm_core.summary.summary import EMBEDDING_WIDTH

_POINTS = 16_000  # enough for the sample to fall dormant
_SHORT = 1_000


def _blobs(count: int) -> Floats:
    return np.random.default_rng(0).normal(20 * (np.arange(count) % 3)[:, None], size=(count, 2))


def compile_surveys() -> None:
    coordinates = _blobs(300).astype(np.float32)
    ones, graph = np.ones(len(coordinates)), build_graph(coordinates)
    groups = find_groups(
        Points(coordinates, ones, ones, np.full(len(ones), NONE, np.int32)), graph, 10, 1, fitted.FIT
    )
    distinct_points(coordinates)
    measure_reaches(graph, groups.members, np.empty(len(ones), np.float32))
    cover(coordinates, graph, groups.members.astype(np.int64), ones, len(ones))


def compile_model(parameters: Parameters) -> None:
    """What needs no survey comes first, so that `compile_surveys` has time to do its part."""
    texts = parameters.metric == "jaccard"
    points = (
        [f"a{row % 3} b{row % 3} c{row % 3} d{row % 50}" for row in range(_POINTS)]
        if texts
        else _blobs(_POINTS)
    )
    settings: dict[str, Any] = dataclasses.asdict(parameters) | {"radius": None, "half_life": None}
    for each in ({"metric": parameters.metric, "radius": 0.5, "tau": 0.9}, settings):
        model = EDMStream(**each)
        model.learn_many(points)
        _ = model.cells
        EDMStream.from_bytes(model.to_bytes()).advance(100 * _POINTS)
    if parameters.metric == "cosine":
        EDMStream(**settings).learn_many(np.tile(_blobs(_SHORT) - 20, EMBEDDING_WIDTH))
    if not texts:
        _compile_memory(EDMStream(**settings))
        EDMStream(**settings).learn_many(
            (_blobs(_SHORT) + np.arange(_SHORT)[:, None] / 100).round()
        )  # they travel


def _compile_memory(model: EDMStream) -> None:
    """Clusters end and come back, and then the points follow one another."""
    points = _blobs(_SHORT)
    model.learn_many(points, np.arange(_SHORT))
    walk = 20 + np.cumsum(points - 20 * (np.arange(_SHORT) % 3)[:, None], axis=0) / 100
    model.learn_many(np.concatenate([points[:200], walk]), 100 * _SHORT + np.arange(200 + _SHORT))
    EDMStream.from_bytes(model.to_bytes())
