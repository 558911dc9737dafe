"""A model's part of a snapshot record."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edm_core import EDMStream
from edm_job.outputs.descriptions import describe_clusters

_MAP_DIMENSIONS = 16


def describe_model(model: EDMStream | None, most_cells: int) -> dict[str, Any]:
    if model is None:
        unknown = dict.fromkeys(("units", "radius", "tau", "cuts_at_tau", "alpha", "half_life", "cells"))
        return unknown | {"clusters": [], "active_cells": 0, "reservoir_cells": 0, "warnings": []}
    active, reservoir = model.cell_counts
    units = model.units
    return {
        "units": None if units is None else units.tolist(),
        "radius": model.radius,
        "tau": model.tau,
        "cuts_at_tau": model.cuts_at_tau,
        "alpha": model.alpha,
        "half_life": model.half_life,
        "clusters": describe_clusters(model.clusters),
        "active_cells": active,
        "reservoir_cells": reservoir,
        "warnings": model.warnings,
        "cells": _describe_cells(model, most_cells) if most_cells and active else None,
    }


def _describe_cells(model: EDMStream, most: int) -> dict[str, Any]:
    cells = model.cells
    kept = np.argsort(-cells.weights, kind="stable")[:most]
    new_row = np.full(len(cells.weights) + 1, -1)  # the spare entry maps the root's parent, -1, to itself
    new_row[kept] = np.arange(len(kept))
    return {
        "position": None if cells.seeds is None else drawn_positions(cells.seeds[kept]),
        "weight": cells.weights[kept].astype(np.float32),
        "delta": cells.deltas[kept].astype(np.float32),
        "parent": new_row[cells.parents[kept]],
        "cluster": cells.clusters[kept],
    }


def drawn_positions(seeds: NDArray[np.float64]) -> NDArray[np.float32]:
    width = seeds.shape[1]
    if width > _MAP_DIMENSIONS:
        # Summing signed features into 16 groups keeps distances roughly, and needs no state.
        starts = np.arange(_MAP_DIMENSIONS) * width // _MAP_DIMENSIONS
        seeds = np.add.reduceat(seeds * _signs(width), starts, axis=1)
    return np.ascontiguousarray(seeds, np.float32)


@lru_cache(maxsize=16)
def _signs(width: int) -> NDArray[np.int64]:
    return np.random.RandomState(0).randint(2, size=width) * 2 - 1
