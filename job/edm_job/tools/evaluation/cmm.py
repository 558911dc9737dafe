"""The Cluster Mapping Measure of Kremer et al. (2011), for clusters that are given by membership.

It charges for missed points, misplaced points and included noise. A cluster stands for its commonest class.
Points weigh less with age, by the tenant's half-life. The tests hold it to values computed by MOA.
"""

import math

import numpy as np
from numpy.typing import NDArray

NOTHING = -1  # the class of noise, and the cluster of an outlier

_NEIGHBOURS = 2
_MISSED = 1 - math.exp(-1)  # the share of its connectivity that a point costs for being in no cluster


def cmm(
    distances: NDArray[np.float64],
    classes: NDArray[np.int64],
    clusters: NDArray[np.int64],
    weights: NDArray[np.float64],
) -> float:
    """1 less the weighted faults, from 0 to 1. `distances` holds those of all pairs of points.

    A fault costs little if the point is loosely tied to its class, or well tied to the one it was put with.
    """
    stands_for = np.full(len(classes), NOTHING)
    for cluster in np.unique(clusters[clusters != NOTHING]):
        members = classes[clusters == cluster]
        if (members != NOTHING).any():
            stands_for[clusters == cluster] = np.bincount(members[members != NOTHING]).argmax()

    to_own, to_found = np.ones(len(classes)), np.zeros(len(classes))
    for each in np.unique(classes[classes != NOTHING]):
        connectivity = _connectivity(distances, np.flatnonzero(classes == each))
        to_own[classes == each] = connectivity[classes == each]
        to_found[stands_for == each] = connectivity[stands_for == each]

    missed = (clusters == NOTHING) & (classes != NOTHING)
    misplaced = (clusters != NOTHING) & ((stands_for != classes) | (classes == NOTHING))
    penalties = to_own * (missed * _MISSED + misplaced * (1 - to_found))
    at_stake = float(weights @ to_own)
    return 1 - float(weights @ penalties) / at_stake if at_stake else 1.0


def _connectivity(distances: NDArray[np.float64], members: NDArray[np.intp]) -> NDArray[np.float64]:
    """Of every point to one class: 1 where its neighbours in the class are as near as is usual there."""
    to_members = distances[:, members]
    to_members[members, np.arange(len(members))] = math.inf
    count = min(_NEIGHBOURS, len(members))
    nearest = np.partition(to_members, count - 1, axis=1)[:, :count]
    known = np.isfinite(nearest)
    gaps = np.where(known, nearest, 0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    usual = gaps[members].mean() + gaps[members].std()
    return np.asarray(np.divide(usual, gaps, out=np.ones(len(gaps)), where=gaps > usual))
