"""Whether some points are a remembered state again. All is measured in the frame of the seeds."""

from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Floats, Ints, Mask, Rows, Singles
from edm_core.states.profiles import MEAN, VARIANCE
from edm_core.summary.summary import Summary

# The squared gap between two means, over both variances, may exceed chance by this and by this a feature.
SHIFT, SHIFT_PER_FEATURE = 3.0, 1 / 16
WIDER = 5.0  # the factor by which their whole variances may differ
BLUR = 0.1  # of the mean variance: a feature that hardly varies must not decide
ROUNDING = 1e-5
FARTHEST = 4.0  # standard deviations of a point's sum of squares


class Clouds(NamedTuple):
    """A row a set of points."""

    means: Floats
    variances: Floats
    counts: Floats

    @property
    def scatter(self) -> Floats:
        """Each feature's sum of squares within the sets. BLAS would round it by the processor."""
        return np.asarray((self.counts[:, None] * self.variances).sum(axis=0))


def measure_clouds(points: Singles, groups: Rows, count: int) -> Clouds:
    """`groups` has each point's row, or NONE."""
    clouds = Clouds(np.zeros((count, points.shape[1])), np.zeros((count, points.shape[1])), np.zeros(count))
    _add_points(points, groups, clouds)
    return clouds


@kernel
def _add_points(points: Singles, groups: Rows, clouds: Clouds) -> None:
    for row in range(len(groups)):
        if groups[row] != NONE:
            means, variances = clouds.means[groups[row]], clouds.variances[groups[row]]
            clouds.counts[groups[row]] += 1
            share = 1 / clouds.counts[groups[row]]
            for axis in range(len(means)):
                offset = points[row, axis] - means[axis]
                means[axis] += share * offset
                variances[axis] += share * (offset * offset * (1 - share) - variances[axis])


def remembered_clouds(summary: Summary, rows: Ints) -> Clouds:
    states, (origin, factors) = summary.memory.states, summary.space.seeds.frame
    profiles = states.profiles[rows]
    return Clouds(
        (profiles[:, MEAN] - origin) * factors, profiles[:, VARIANCE] * factors**2, states.counts[rows]
    )


def as_profiles(summary: Summary, clouds: Clouds) -> Floats:
    """In the input's units. Between independent points, a step is as large as the variance."""
    origin, factors = summary.space.seeds.frame
    variances = clouds.variances / factors**2
    return np.stack([clouds.means / factors + origin, variances, variances], axis=1)


def _blurred(variances: Floats, means: Floats) -> Floats:
    blur = BLUR * variances.mean(axis=-1, keepdims=True) + (ROUNDING * (1 + np.abs(means))) ** 2
    return np.asarray(variances + blur)


def most_alike(cloud: Clouds, others: Clouds) -> int:
    """The row of the others that the one cloud is, or NONE."""
    if not len(others.counts):
        return NONE
    own, theirs = _blurred(cloud.variances, cloud.means), _blurred(others.variances, others.means)
    gaps = ((cloud.means - others.means) ** 2 / (own + theirs)).sum(axis=1)
    limits = SHIFT + own.shape[1] * (SHIFT_PER_FEATURE + 1 / cloud.counts + 1 / others.counts)
    ratios = own.sum() / theirs.sum(axis=1)
    gaps[(gaps > limits) | (ratios > WIDER) | (ratios < 1 / WIDER)] = np.inf
    return int(gaps.argmin()) if gaps.min() < np.inf else NONE


def are_inside(points: Singles, clouds: Clouds) -> Mask:
    """A row a cloud, and a column a point."""
    inside, width = np.empty((len(clouds.counts), len(points)), np.bool_), points.shape[1]
    limit = width + FARTHEST * (2 * width) ** 0.5
    _mark_inside(points, clouds.means, _blurred(clouds.variances, clouds.means), limit, inside)
    return inside


@kernel
def _mark_inside(points: Singles, means: Floats, variances: Floats, limit: float, inside: Mask) -> None:
    for cloud in range(len(means)):
        for row in range(len(points)):
            total, axis = 0.0, 0
            while axis < points.shape[1] and total <= limit:
                total += (points[row, axis] - means[cloud, axis]) ** 2 / variances[cloud, axis]
                axis += 1
            inside[cloud, row] = total <= limit
