"""How much each feature varies with no change of state. All that the tracker measures is relative to this."""

from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import inline, inner
from edm_core.arrays import Floats
from edm_core.states.fitted import Fit
from edm_core.states.profiles import MEAN, STEP, VARIANCE

NOISE_POINTS, RECENT_POINTS = 10_000, 8  # that the long and the short averages follow
LARGEST_STEP = 200.0  # in tolerances: a glitch or a far state must not blind a feature
USUAL_STEPS = 0.97  # the share of the first steps that are taken to be no glitch
WANDER_LAG, WANDER_SHARE = 24, 0.3  # points; and a share under 1, since states that start as one stay one
QUARTILE, SQUARE_AT_QUARTILE = 0.25, 0.1  # of a normal deviate
STEP_BLUR = 0.004  # steps under this share of the usual ones are all alike
TINY, NO_STEP = 1e-100, 1e100


class Noise(NamedTuple):
    """A value a feature. A step is half the squared difference from the point before: a variance."""

    within: Floats  # the variance within states
    steps: Floats  # the mean step,
    recent: Floats  # and that of the latest points, without their jumps
    step: Floats  # that of the latest point,
    previous: Floats  # and that of the one before
    rounding: Floats  # the variance that rounding has added to the first points
    least_step: Floats  # other than 0
    lowest: Floats
    highest: Floats
    # These follow from the others.
    grid: Floats  # the squared spacing of its values, unless it has only two
    tolerance: Floats  # the variance that is no change of state
    stride: Floats  # the mean step that is no jump
    memory: Floats  # the number of points in which it forgets where it was


def first_noise(points: Floats, steps: Floats, rounding: Floats) -> Noise:
    """Start from some points and their steps, both with a row a point."""
    noise = Noise(*np.zeros((len(Noise._fields), points.shape[1])))
    noise.steps[:] = np.minimum(steps, 4 * np.quantile(steps, USUAL_STEPS, axis=0)).mean(axis=0)
    # A slow wander is far wider than its steps. It grows no faster than a random walk, as jumps would.
    wander = np.quantile((points[WANDER_LAG:] - points[:-WANDER_LAG]) ** 2 / 2, QUARTILE, axis=0)
    wander = np.minimum(wander, WANDER_LAG * np.quantile(steps, QUARTILE, axis=0)) / SQUARE_AT_QUARTILE
    noise.within[:], noise.rounding[:] = np.maximum(noise.steps / 2, WANDER_SHARE * wander), rounding + TINY
    noise.least_step[:] = np.where(steps > noise.rounding, steps, NO_STEP).min(axis=0)
    noise.lowest[:], noise.highest[:] = points.min(axis=0), points.max(axis=0)
    return noise


@inline
def note_step(noise: Noise, point: Floats, before: Floats, share: float) -> None:
    """Take in the step to this point, as this share of the mean."""
    for axis in range(len(point)):
        step, older = (point[axis] - before[axis]) ** 2 / 2, noise.previous[axis]
        noise.previous[axis], noise.step[axis] = noise.step[axis], step
        # A glitch makes two long steps in a row, so the one before those tells it from a livelier state.
        limit = LARGEST_STEP * max(noise.tolerance[axis], older)
        noise.steps[axis] += share * (min(step, limit) - noise.steps[axis])
        noise.recent[axis] += (min(step, older) - noise.recent[axis]) / RECENT_POINTS
        if noise.rounding[axis] < step < noise.least_step[axis]:
            noise.least_step[axis] = step
        noise.lowest[axis] = min(noise.lowest[axis], point[axis])
        noise.highest[axis] = max(noise.highest[axis], point[axis])


@inline
def note_offset(noise: Noise, point: Floats, mean: Floats, share: float) -> None:
    """Take in how far the point lies from the mean of its state."""
    for axis in range(len(point)):
        noise.within[axis] += share * ((point[axis] - mean[axis]) ** 2 - noise.within[axis])


@inner
def derive(noise: Noise, fit: Fit, one_unit: bool) -> None:
    """Fill in the last four rows. Features in `one_unit` are all judged alike."""
    width, all_within, all_steps = len(noise.steps), 0.0, 0.0
    for axis in range(width if one_unit else 0):
        all_within += noise.within[axis] / width
        all_steps += noise.steps[axis] / width
    for axis in range(width):
        within, steps = (all_within, all_steps) if one_unit else (noise.within[axis], noise.steps[axis])
        spacing = 2 * noise.least_step[axis]
        has_grid = (noise.highest[axis] - noise.lowest[axis]) ** 2 > 2 * spacing
        noise.grid[axis] = grid = noise.rounding[axis] + (
            spacing * min(fit.grid / width, 1.0) if has_grid else 0.0
        )
        noise.tolerance[axis] = max(fit.within * within + fit.steps * steps, grid)
        noise.stride[axis] = max(2 * steps, grid)
        noise.memory[axis] = within / max(steps, grid / 2)


@inner
def gap(one: Floats, other: Floats, noise: Noise, fit: Fit, slowest: float) -> float:
    """How much two profiles differ, in their means and in their steps: the mean over the features.

    A mean counts half if its feature takes `slowest` points to forget where it was.
    """
    total = 0.0
    for axis in range(one.shape[1]):
        blur = max(fit.sharpness * noise.tolerance[axis], noise.grid[axis])
        spread = (one[VARIANCE, axis] + other[VARIANCE, axis] + 2 * blur) * (1 + noise.memory[axis] / slowest)
        steps = one[STEP, axis] + other[STEP, axis] + max(STEP_BLUR * noise.stride[axis], noise.grid[axis])
        total += (one[MEAN, axis] - other[MEAN, axis]) ** 2 / spread
        total += fit.pace * ((one[STEP, axis] - other[STEP, axis]) / steps) ** 2
    return total / len(noise.grid)
