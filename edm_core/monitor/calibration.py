"""From deviations to scores, by the tenant's own histogram: a score of s is passed by 1 point in 10^s."""

import math

import numpy as np

from edm_core._numba.jit import inline, inner
from edm_core.arrays import Floats
from edm_core.elementary import power
from edm_core.scalars import Scalars

BINS, BINS_BELOW = 64, 16  # the others are for deviations above 0
HALF_WAY = 4.0  # bins grow wider with the deviation, and half of those on either side are within this
COUNTS, SCORES = range(2)  # the rows of a histogram: the points in each bin, and the score at its lower end
HISTORY = 20_000  # points
PRIOR_POINTS, PRIOR_SLOPE = 20.0, 0.7
LEAST_TAIL = 5.0  # points. Where fewer are beyond, the scores go on in a straight line
LEAST_SLOPE, MOST_SLOPE = 0.02, 3.0
# Points that score this high are left out, or anomalies would make themselves usual.
# That ends while they are more than a small share of all, since they are then usual indeed.
ANOMALOUS, ANOMALOUS_SHARE, MOST_LEFT_OUT = 4.5, 0.002, 50.0
EPISODE_COST = 0.05  # what a point of a run or of a young cluster counts towards that


class Tail(Scalars, stored_as="tail"):
    deviation: float = 0.0  # where the straight line starts,
    score: float = 1.0  # at which score,
    slope: float = PRIOR_SLOPE
    left_out: float = 0.0  # beyond the share

    def is_sound(self) -> bool:
        deviation, score, slope, left_out = self.item()
        return bool(abs(deviation) < 1e9 and 0 <= score < 1e9 and 0 <= slope < 1e9 and 0 <= left_out < 1e9)


@inline
def _place(deviation: float) -> float:
    share = deviation / (HALF_WAY + abs(deviation))
    place = BINS_BELOW + share * (BINS - BINS_BELOW if share > 0 else BINS_BELOW)
    return min(place, BINS - 1.001) if place > 0 else 0.0


@inner
def _deviation_at(place: int) -> float:
    share = (place - BINS_BELOW) / (BINS - BINS_BELOW if place > BINS_BELOW else BINS_BELOW)
    return HALF_WAY * share / max(1 - abs(share), 1e-3)


def first_histogram() -> Floats:
    """A few imagined points, with the tail of a typical cluster."""
    deviations = np.array([_deviation_at(place) for place in range(BINS + 1)])
    beyond = power(10, -np.clip(1 + PRIOR_SLOPE * deviations, 0, 30))
    return np.array([-PRIOR_POINTS * np.diff(beyond), np.zeros(BINS)])


@inline
def score_of(histogram: Floats, tail: Tail, deviation: float) -> float:
    if deviation >= tail.deviation:
        return tail.score + tail.slope * (deviation - tail.deviation)
    place = _place(deviation)
    low, high = histogram[SCORES, int(place)], histogram[SCORES, int(place) + 1]
    return float(low + (high - low) * (place - int(place)))


@inline
def count_deviation(histogram: Floats, deviation: float) -> None:
    histogram[COUNTS, int(_place(deviation))] += 1


@inline
def learn_deviation(histogram: Floats, tail: Tail, deviation: float, score: float, in_episode: bool) -> None:
    tail.left_out = max(tail.left_out - ANOMALOUS_SHARE, 0.0)
    if score >= ANOMALOUS and tail.left_out < MOST_LEFT_OUT:
        tail.left_out += EPISODE_COST if in_episode else 1.0
    else:
        count_deviation(histogram, deviation)


@inner
def recalibrate(histogram: Floats, tail: Tail) -> None:
    """Bring the scores up to date with the counts, and let the oldest of those fade."""
    counts, scores, total = histogram[COUNTS], histogram[SCORES], 1e-9
    for count in counts:
        total += count
    beyond, last, kept = 0.0, 0, min(HISTORY / total, 1.0)
    for place in range(BINS - 1, -1, -1):
        beyond += counts[place]
        last = last or place * (beyond >= LEAST_TAIL)
        scores[place] = math.log10(total / max(beyond, LEAST_TAIL / 10)) if total > LEAST_TAIL else 0.0
        counts[place] *= kept
    first = last
    while first > 1 and scores[first] > scores[last] - 1:
        first -= 1
    tail.deviation, tail.score = _deviation_at(last), scores[last]
    slope = (scores[last] - scores[first]) / max(tail.deviation - _deviation_at(first), 1e-9)
    tail.slope = min(max(slope, LEAST_SLOPE), MOST_SLOPE)
