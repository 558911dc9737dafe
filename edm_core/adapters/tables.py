"""What a whole table needs that a stream does not: its order means nothing, and no more rows will come."""

import numpy as np

from edm_core.arrays import NONE, Array, Floats, Ints
from edm_core.model import EDMStream
from edm_core.spaces.vectors.neighbours import nearest_neighbours

# The default granularity waits for the evidence of about this many rows. Fewer are cut finer, up to a limit.
ENOUGH_ROWS, FINEST = 1_500, 3.5
FEWEST_TO_CUT = 30  # rows of a cluster
NEIGHBOURS, SHUFFLES = 5, 8
DEVIATIONS = 2.0  # by which the rows must be closer together than their shuffles


def shuffled(rows: Array) -> Array:
    """The rows in a random order that depends only on their values."""
    order: Ints = np.lexsort(rows.T)[np.random.RandomState(0).permutation(len(rows))]
    return rows[order]


def finer_granularity(model: EDMStream, rows: Floats) -> float | None:
    """For a small table whose clusters, as `model` has them, hide more than a plain cloud does."""
    given = model.parameters
    is_open = given.metric == "euclidean" and not (model.cuts_at_tau or given.granularity or given.radius)
    if not is_open or len(rows) >= ENOUGH_ROWS:
        return None
    labels, units = model.predict_many(rows), model.units
    points = rows if units is None else rows / units
    clusters = [points[labels == label] for label in np.unique(labels[labels != NONE])]
    if not _are_lumpy([each - each.mean(axis=0) for each in clusters if len(each) >= FEWEST_TO_CUT]):
        return None
    return min(ENOUGH_ROWS / len(rows), FINEST)


def _are_lumpy(clusters: list[Floats]) -> bool:
    """Whether neighbours are closer than they are once each column is shuffled within each cluster.

    That leaves a box as it is. Shuffling along the principal axes does so for a slanted cloud.
    """
    if not clusters:
        return False
    size = max(float(np.abs(each).max()) for each in clusters) or 1.0
    clusters, random = [each / size for each in clusters], np.random.RandomState(0)
    turned = [each @ np.linalg.svd(each, full_matrices=False)[2].T for each in clusters]
    actual = sum(map(_log_spacing, clusters))
    for view in (clusters, turned):
        chance = [sum(_log_spacing(_mixed(each, random)) for each in view) for _ in range(SHUFFLES)]
        if actual >= np.mean(chance) - DEVIATIONS * np.std(chance):
            return False
    return True


def _mixed(points: Floats, random: np.random.RandomState) -> Floats:
    return np.take_along_axis(points, np.argsort(random.random_sample(points.shape), axis=0), axis=0)


def _log_spacing(points: Floats) -> float:
    """Summed over the points."""
    squares = nearest_neighbours(np.ascontiguousarray(points, np.float32), NEIGHBOURS)[1]
    return float(np.log(squares[:, 1:] + 1e-20, dtype=np.float64).sum())
