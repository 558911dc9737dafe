"""One point's step of the tracker: which state the stream is in now.

A point stays in a state unless it is far from it, has jumped away from it, or another state has for a while
been likelier. A point that fits no state founds a candidate. A change that no single point shows, such as
one motion turning into another, is found by the profile of the latest points.
"""

import math
from typing import NamedTuple

from edm_core._numba.jit import inline, inner, kernel
from edm_core.arrays import NONE, Floats, Rows
from edm_core.states.fitted import Fit
from edm_core.states.noise import NOISE_POINTS, Noise, count_varying, derive, gap, note_offset, note_step
from edm_core.states.profiles import MEAN, VARIANCE, add_point, add_step, blend
from edm_core.states.table import (
    CONFIRMING_POINTS,
    PROFILE_POINTS,
    States,
    absorb,
    first_free,
    is_confirmed,
    release,
)

ABSENCE = 100  # points; it ends a candidate, and a state's run
MOST_CANDIDATES = 96  # more than there can be sources
LONE_DEVIATION = 40.0  # squared: this in one feature is far, however many others there are
FEW_FEATURES = 16  # each further one adds only 1 to what is far, since a sum of many is steadier
NEAR = 2.0  # times far: the points of a candidate get the answer of a cluster within this
WINDOW, WINDOW_DWELL, WINDOW_EVERY = 48, 176, 8  # points: in the window, before it is tested, between tests


class Track(NamedTuple):
    """What the tracker changes in place, beside the states."""

    noise: Noise
    window: Floats  # the profile of the latest points, since the stream entered its state
    history: Floats  # the latest points: one, or many if sources take turns. Point n is in row n % rows.


class Settings(NamedTuple):
    fit: Fit
    one_unit: bool  # whether all features are in one unit


class Position(NamedTuple):
    steps: int  # taken so far
    state: int  # the row of the latest point's state, or NONE
    dwell: int  # the points since the stream entered it


@inner
def follow(
    states: States, track: Track, settings: Settings, position: Position, point: Floats, number: int
) -> Position:
    """Put point `number` of the stream in a state. There must be a free row."""
    noise, fit, single = track.noise, settings.fit, len(track.history) == 1
    share = 1 / min(position.steps + 1, NOISE_POINTS)
    note_step(noise, point, track.history[_predecessor(track, point)], share)
    slot = track.history[position.steps % len(track.history)]
    for axis in range(len(point)):
        slot[axis] = point[axis]
    derive(noise, fit, settings.one_unit)

    row = _likeliest(states, noise, fit, point, position.state if single else NONE, number)
    if row == NONE:
        row = _new_candidate(states)
    elif single and row == position.state and position.dwell >= WINDOW_DWELL:
        row = _test_window(states, track, fit, row) if position.dwell % WINDOW_EVERY == 0 else row
    for other in range(len(states.scores)):
        if states.counts[other] and other != row:
            states.scores[other] = min(max(states.scores[other] - states.scores[row], -fit.loyalty), 0.0)
    states.scores[row] = 0

    dwell = position.dwell + 1 if row == position.state else 1
    states.counts[row] += 1
    states.runs[row] = states.runs[row] + 1 if number - states.seen[row] <= ABSENCE else 1
    states.seen[row] = number
    profile, own_share = states.profiles[row], 1 / min(states.counts[row], PROFILE_POINTS)
    if states.counts[row] > 1:
        note_offset(noise, point, profile[MEAN], share)
    add_point(profile, point, own_share)
    add_point(track.window, point, 1 / min(dwell, WINDOW))
    if dwell > 1 or not single:  # the step into a state is not one of its own
        add_step(profile, noise.step, own_share)
        add_step(track.window, noise.step, 1 / min(max(dwell - 1, 1), WINDOW))
    if states.counts[row] == CONFIRMING_POINTS:
        same, _ = _nearest_profile(states, noise, fit, profile, row, fit.same)
        if same != NONE:
            absorb(states, same, row)
            row = same
    return Position(position.steps + 1, row, dwell)


@inline
def _predecessor(track: Track, point: Floats) -> int:
    """The row of the history that the point is nearest to: most likely, the last of its own source."""
    best, least = 0, math.inf
    for row in range(len(track.history) if len(track.history) > 1 else 0):
        total = 0.0
        for axis in range(len(point)):
            total += (point[axis] - track.history[row, axis]) ** 2 / track.noise.tolerance[axis]
        if total < least:
            best, least = row, total
    return best


@inline
def _far(fit: Fit, noise: Noise) -> float:
    count = count_varying(noise)
    return fit.far_base + fit.far * min(count, FEW_FEATURES) + max(count - FEW_FEATURES, 0)


@inline
def _added_variance(states: States, row: int, noise: Noise, fit: Fit, axis: int) -> float:
    """What the few points of a young state may not have shown yet."""
    usual = noise.tolerance[axis]
    if not is_confirmed(states, row):
        usual = max(usual, 2 * noise.recent[axis])
    return float(usual * (fit.youth * CONFIRMING_POINTS / (CONFIRMING_POINTS + states.counts[row])))


@inline
def _distance(states: States, row: int, noise: Noise, fit: Fit, point: Floats, limit: float) -> float:
    """The point's squared deviations from a state, or just some sum beyond the limit.

    A feature that wanders slowly counts less: its past values are few independent ones.
    """
    profile, total = states.profiles[row], 0.0
    for axis in range(len(point)):
        variance = profile[VARIANCE, axis]
        variance += max(noise.tolerance[axis], variance) + _added_variance(states, row, noise, fit, axis)
        total += (point[axis] - profile[MEAN, axis]) ** 2 / (
            variance * (1 + noise.memory[axis] * (1 / fit.wander))
        )
        if total > limit:
            break
    return total


@inline
def _jump(profile: Floats, noise: Noise, point: Floats, is_own: bool, far: float) -> float:
    """The same, for as much of the way from a state as the latest step explains. Here all features count."""
    total = 0.0
    for axis in range(len(point)):
        square = min(noise.step[axis], (point[axis] - profile[MEAN, axis]) ** 2)
        square /= profile[VARIANCE, axis] + noise.stride[axis] + (0.0 if is_own else noise.within[axis])
        total += far if square > LONE_DEVIATION else square
    return total


@inner
def _cost(states: States, row: int, noise: Noise, fit: Fit, point: Floats) -> float:
    """Minus twice the point's log likelihood in a state, in which a slow feature counts less."""
    profile, total = states.profiles[row], 0.0
    for axis in range(len(point)):
        variance = profile[VARIANCE, axis] + _added_variance(states, row, noise, fit, axis)
        variance += max(fit.sharpness * noise.tolerance[axis], noise.grid[axis] / 2)
        cost = (point[axis] - profile[MEAN, axis]) ** 2 / variance
        cost += fit.narrowness * math.log(variance / noise.tolerance[axis])
        total += cost / (1 + noise.memory[axis] * (1 / fit.wander))
    return total


@inline
def _likeliest(states: States, noise: Noise, fit: Fit, point: Floats, own: int, number: int) -> int:
    """Add the point to each state's score, as Viterbi's algorithm does. Return the best that it fits.

    `own` is the state that the point's source was just in, if that is known.
    """
    best, fitting, far, loyalty = NONE, 0, _far(fit, noise), fit.loyalty * (own != NONE)
    for row in range(len(states.counts)):
        if not states.counts[row]:
            continue
        if not is_confirmed(states, row) and number - states.seen[row] > ABSENCE:
            release(states, row)
        elif _distance(states, row, noise, fit, point, far) > far or (
            _jump(states.profiles[row], noise, point, row == own, far) > far
        ):
            states.scores[row] = -math.inf
        else:
            states.scores[row] = max(states.scores[row], -loyalty)
            best, fitting = row if best == NONE else best, fitting + 1
    # Only differences between scores count, so a state with no rival needs no logarithms.
    for row in range(best, len(states.counts) if fitting > 1 else best):
        if states.counts[row] and states.scores[row] > -math.inf:
            states.scores[row] -= _cost(states, row, noise, fit, point)
            best = row if states.scores[row] > states.scores[best] else best
    return best


@inner
def _new_candidate(states: States) -> int:
    """An empty row, which is that of the stalest candidate if there are too many."""
    stalest, candidates = NONE, 0
    for row in range(len(states.counts)):
        if states.counts[row] and not is_confirmed(states, row):
            stalest = row if stalest == NONE or states.seen[row] < states.seen[stalest] else stalest
            candidates += 1
    if candidates >= MOST_CANDIDATES:
        release(states, stalest)
    return first_free(states)


@inner
def _test_window(states: States, track: Track, fit: Fit, row: int) -> int:
    """The state that the latest points are in: their own, unless they are unusually unlike it."""
    window, noise, profile = track.window, track.noise, states.profiles[row]
    first = WINDOW / WINDOW_EVERY  # tests that are taken to have found the first gap
    usual = (states.gap_sums[row] + first * fit.first_gap) / (states.gap_counts[row] + first)
    limit = fit.change + fit.change_base / window.shape[1] + fit.usual * usual
    if gap(window, profile, noise, fit, fit.wander) <= limit:
        # A slow wander is no change, but it does show that the state is a restless one.
        states.gap_sums[row] += gap(window, profile, noise, fit, math.inf)
        states.gap_counts[row] += 1
        return row
    other, _ = _nearest_profile(states, track.noise, fit, track.window, row, limit)
    if other == NONE:
        other = first_free(states)
        blend(states.profiles[other], track.window, 1.0)
        states.counts[other] = WINDOW
    for each in range(len(states.scores)):
        states.scores[each] = -math.inf if states.counts[each] and each != other else 0.0
    return other


@inner
def _nearest_profile(
    states: States, noise: Noise, fit: Fit, profile: Floats, own: int, limit: float
) -> tuple[int, float]:
    """The confirmed state, other than `own`, with the least gap under the limit, and that gap."""
    best = NONE
    for row in range(len(states.counts)):
        if row != own and is_confirmed(states, row):
            found = gap(profile, states.profiles[row], noise, fit, math.inf)
            if found < limit:
                best, limit = row, found
    return best, limit


@inner
def nearest_cluster(states: States, noise: Noise, fit: Fit, point: Floats, slack: float) -> int:
    """The row of the cluster that the point is likeliest in, of those within `slack` times far, or NONE."""
    best, least, near = NONE, math.inf, slack * _far(fit, noise)
    for row in range(len(states.counts)):
        if states.ids[row] != NONE and _distance(states, row, noise, fit, point, near) <= near:
            cost = _cost(states, row, noise, fit, point)
            if cost < least:
                best, least = row, cost
    return best


@kernel
def nearest_clusters(
    states: States, noise: Noise, fit: Fit, points: Floats, slack: float, rows: Rows
) -> None:
    for place in range(len(rows)):
        rows[place] = nearest_cluster(states, noise, fit, points[place], slack)


@kernel
def follow_all(
    states: States, track: Track, settings: Settings, position: Position, points: Floats
) -> Position:
    for number in range(len(points)):
        position = follow(states, track, settings, position, points[number], number)
    return position


@kernel
def join_alike(states: States, noise: Noise, fit: Fit, among: Rows, heirs: Rows) -> None:
    """Join the states in rows `among` that have grown alike. `heirs` gets the row that each is now in."""
    for place in range(len(among)):
        heirs[place] = among[place]
        for earlier in range(place):
            row, other = among[earlier], among[place]
            if (
                heirs[earlier] == row
                and gap(states.profiles[row], states.profiles[other], noise, fit, math.inf) < fit.same
            ):
                absorb(states, row, other)
                heirs[place] = row
                break
