"""How much each feature varies with no change of state. All that the tracker measures is relative to this."""

from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import inline, inner
from edm_core.arrays import Floats, Ints
from edm_core.states.fitted import Fit
from edm_core.states.profiles import MEAN, STEP, VARIANCE

NOISE_POINTS, RECENT_POINTS = 10_000, 8  # that the long and the short averages follow
LARGEST_STEP, GLITCH_WORTH = 200.0, 5.0  # in tolerances: a longer step counts only as the second
RISE = 4.0  # the factor by which the least of the long steps is forgotten at each
LIVELY_STEPS = 8  # so many long steps in a row are no glitches, but a livelier state
# Quantiles of the first steps. One that is far beyond the long ones, or this many usual ones, is a glitch.
USUAL_STEPS, LONG_STEPS, GLITCH = 0.8, 0.97, 300.0
FEWEST_MOVES, LONGEST_HOLD = 4, 200  # a feature that moves less often is a setting, and not a held reading
LONE_SHARE = 32  # one feature's shift counts at least as if there were no more features than this
WANDER_LAG, WANDER_SHARE = 24, 0.3  # steps; and a share under 1, since states that start as one stay one
QUARTILE, SQUARE_AT_QUARTILE = 0.25, 0.1  # of a normal deviate
STEP_BLUR, HELD_BLUR = 0.004, 0.05  # mean steps under this share of the stride are alike; more if most are 0
TINY, NO_STEP = 1e-100, 1e100


class Noise(NamedTuple):
    """A value a feature. A step is half the squared difference from the point before: a variance."""

    within: Floats  # the variance within states
    steps: Floats  # the mean step,
    recent: Floats  # and that of the latest points, without their jumps
    step: Floats  # that of the latest point,
    previous: Floats  # and that of the one before
    moving: Floats  # the share of the steps that are not 0
    long_steps: Floats  # how many in a row have been beyond the tolerance,
    least_long: Floats  # and about the least of the last few
    rounding: Floats  # the variance that rounding has added to the first points
    least_step: Floats  # other than 0
    lowest: Floats
    highest: Floats
    # These follow from the others.
    grid: Floats  # the squared spacing of its values, unless it has only two
    tolerance: Floats  # the variance that is no change of state
    stride: Floats  # the mean step that is no jump
    memory: Floats  # the number of points in which it forgets where it was


def first_noise(points: Floats, before: Ints, rounding: Floats) -> Noise:
    """Start from some points. `before` has the row of each one's predecessor, or its own if it has none."""
    earlier = later = np.flatnonzero(before < np.arange(len(points)))
    steps = (points[later] - points[before[later]]) ** 2 / 2
    for _ in range(WANDER_LAG):
        earlier = before[earlier]
    noise = Noise(*np.zeros((len(Noise._fields), points.shape[1])))
    moves = np.count_nonzero(steps > rounding + TINY, axis=0)
    usual, longest = (_among_moves(steps, moves, share) for share in (USUAL_STEPS, LONG_STEPS))
    limit = np.where(moves >= FEWEST_MOVES, np.minimum(GLITCH * usual, 4 * longest), 0.0)
    noise.steps[:], noise.moving[:] = np.minimum(steps, limit).mean(axis=0), moves / len(steps)
    # A slow wander is far wider than its steps. It grows no faster than a random walk, as jumps would.
    wander = np.quantile((points[later] - points[earlier]) ** 2 / 2, QUARTILE, axis=0)
    wander = np.minimum(wander, WANDER_LAG * np.quantile(steps, QUARTILE, axis=0)) / SQUARE_AT_QUARTILE
    noise.within[:], noise.rounding[:] = np.maximum(noise.steps / 2, WANDER_SHARE * wander), rounding + TINY
    noise.least_step[:] = np.where(steps > noise.rounding, steps, NO_STEP).min(axis=0)
    noise.lowest[:], noise.highest[:] = points.min(axis=0), points.max(axis=0)
    return noise


def _among_moves(steps: Floats, moves: Ints, share: float) -> Floats:
    """Each feature's quantile of those steps that are not 0, of which it has `moves`."""
    ranks = len(steps) - 1 - (moves * (1 - share)).astype(np.int64)
    return np.asarray(np.sort(steps, axis=0)[ranks, np.arange(len(moves))])


@inline
def _believed(noise: Noise, axis: int, square: float) -> float:
    """What a squared difference counts for. Glitches and far states must not blind a feature."""
    usual: float = noise.tolerance[axis]
    if noise.long_steps[axis] >= LIVELY_STEPS:
        usual = max(usual, noise.least_long[axis])
    return square if square <= LARGEST_STEP * usual else GLITCH_WORTH * usual


@inline
def note_step(noise: Noise, point: Floats, before: Floats, share: float) -> None:
    """Take in the step to this point, as this share of the mean."""
    for axis in range(len(point)):
        step, older = (point[axis] - before[axis]) ** 2 / 2, noise.previous[axis]
        noise.previous[axis], noise.step[axis] = noise.step[axis], step
        if step <= noise.tolerance[axis]:
            noise.long_steps[axis] = 0
        else:
            noise.least_long[axis] = (
                min(RISE * noise.least_long[axis], step) if noise.long_steps[axis] else step
            )
            noise.long_steps[axis] += 1
        noise.steps[axis] += share * (_believed(noise, axis, step) - noise.steps[axis])
        noise.moving[axis] += share * ((step > noise.rounding[axis]) - noise.moving[axis])
        # A constant feature would otherwise fade to a subnormal number, on which processors are slow.
        recent = _believed(noise, axis, min(step, older)) + TINY * TINY
        noise.recent[axis] += (recent - noise.recent[axis]) / RECENT_POINTS
        if noise.rounding[axis] < step < noise.least_step[axis]:
            noise.least_step[axis] = step
        noise.lowest[axis] = min(noise.lowest[axis], point[axis])
        noise.highest[axis] = max(noise.highest[axis], point[axis])


@inline
def note_offset(noise: Noise, point: Floats, mean: Floats, share: float) -> None:
    """Take in how far the point lies from the mean of its state."""
    for axis in range(len(point)):
        limit = LARGEST_STEP * (noise.tolerance[axis] + noise.recent[axis])
        noise.within[axis] += share * (min((point[axis] - mean[axis]) ** 2, limit) - noise.within[axis])


@inline
def count_varying(noise: Noise) -> int:
    """The number of features that have had more than one value, but at least 1."""
    count = 0
    for axis in range(len(noise.steps)):
        count += noise.least_step[axis] < NO_STEP
    return max(count, 1)


@inline
def derive(noise: Noise, fit: Fit, one_unit: bool) -> None:
    """Fill in the last four rows. Features in `one_unit` are all judged alike."""
    width, all_within, all_steps = len(noise.steps), 0.0, 0.0
    grid_share = min(fit.grid / count_varying(noise), 1.0)
    for axis in range(width if one_unit else 0):
        all_within += noise.within[axis] / width
        all_steps += noise.steps[axis] / width
    for axis in range(width):
        within, steps = (all_within, all_steps) if one_unit else (noise.within[axis], noise.steps[axis])
        spacing = 2 * noise.least_step[axis]
        has_grid = (noise.highest[axis] - noise.lowest[axis]) ** 2 > 2 * spacing
        noise.grid[axis] = grid = noise.rounding[axis] + (spacing * grid_share if has_grid else 0.0)
        # A reading that is refreshed only now and then makes all its way in a few steps.
        is_held = has_grid and not one_unit
        move = steps / max(noise.moving[axis], 1 / LONGEST_HOLD) if is_held else steps
        noise.tolerance[axis] = max(fit.within * within + fit.steps * move, grid)
        noise.stride[axis] = max(2 * move, grid)
        noise.memory[axis] = within / max(steps, grid / 2)


@inner
def gap(one: Floats, other: Floats, noise: Noise, fit: Fit, slowest: float) -> float:
    """How much two profiles differ, in their means and in their steps: the mean over the features.

    A mean counts half if its feature takes `slowest` points to forget where it was, which may be infinite.
    """
    total = largest = 0.0
    for axis in range(one.shape[1]):
        blur = max(fit.sharpness * noise.tolerance[axis], noise.grid[axis])
        spread = (one[VARIANCE, axis] + other[VARIANCE, axis] + 2 * blur) * (1 + noise.memory[axis] / slowest)
        steps = one[STEP, axis] + other[STEP, axis] + noise.grid[axis]
        steps += noise.stride[axis] * (STEP_BLUR + HELD_BLUR * (1 - noise.moving[axis]))
        shift = (one[MEAN, axis] - other[MEAN, axis]) ** 2 / spread
        largest = max(largest, shift)
        total += shift + fit.pace * ((one[STEP, axis] - other[STEP, axis]) / steps) ** 2
    return max(total / count_varying(noise), largest / LONE_SHARE)
