"""How well the clusters of one window of points match their classes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score
from sklearn.metrics.cluster import contingency_matrix

from edm_job.tools.evaluation.cmm import NOTHING, cmm


@dataclass(frozen=True, slots=True)
class Scores:
    """None where a measure says nothing: ARI and NMI with one class, purity with no clusters."""

    outliers: float
    cmm: float
    ari: float | None
    nmi: float | None
    purity: float | None


def score(
    distances: NDArray[np.float64],
    classes: NDArray[np.int64],
    clusters: NDArray[np.int64],
    weights: NDArray[np.float64],
) -> Scores:
    truth, found, clustered = _each_alone(classes), _each_alone(clusters), clusters != NOTHING
    varied = bool((truth != truth[0]).any())
    purity = None
    if clustered.any():
        table = contingency_matrix(truth[clustered], found[clustered])
        purity = float(table.max(axis=0).sum() / table.sum())
    return Scores(
        outliers=1 - float(clustered.mean()),
        cmm=cmm(distances, classes, clusters, weights),
        ari=float(adjusted_rand_score(truth, found)) if varied else None,
        nmi=float(normalized_mutual_info_score(truth, found)) if varied else None,
        purity=purity,
    )


def _each_alone(groups: NDArray[np.int64]) -> NDArray[np.int64]:
    """Outliers have nothing in common, so they earn no credit as a group."""
    return np.where(groups == NOTHING, -1 - np.arange(len(groups)), groups)
