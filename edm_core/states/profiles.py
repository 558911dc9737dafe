"""A profile sums up some points: each feature's mean, variance, and half its mean squared step."""

from edm_core._numba.jit import inline, inner
from edm_core.arrays import Floats

MEAN, VARIANCE, STEP = range(3)  # the rows of a profile


@inline
def add_point(profile: Floats, point: Floats, share: float) -> None:
    """Move the mean and the variance, so that the point is this share of what they describe."""
    for axis in range(len(point)):
        offset = point[axis] - profile[MEAN, axis]
        profile[MEAN, axis] += share * offset
        profile[VARIANCE, axis] += share * (offset * offset * (1 - share) - profile[VARIANCE, axis])


@inline
def add_step(profile: Floats, step: Floats, share: float) -> None:
    for axis in range(len(step)):
        profile[STEP, axis] += share * (step[axis] - profile[STEP, axis])


@inner
def blend(profile: Floats, other: Floats, share: float) -> None:
    """Make `profile` that of both sets of points, where the other is this share of them."""
    for axis in range(profile.shape[1]):
        offset = other[MEAN, axis] - profile[MEAN, axis]
        spread = other[VARIANCE, axis] + (1 - share) * offset * offset
        profile[MEAN, axis] += share * offset
        profile[VARIANCE, axis] += share * (spread - profile[VARIANCE, axis])
        profile[STEP, axis] += share * (other[STEP, axis] - profile[STEP, axis])
