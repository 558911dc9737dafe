"""A cluster's usual rate, and surges against it.

The rate is judged over windows of several sizes, each of which slides by half its points. The small ones are
quick. The large ones see a rise that builds up slowly, and see through points that share one time.
All times here are on the active clock, which skips the tenant's pauses.
"""

import math

from edm_core._numba.jit import inline, inner
from edm_core.arrays import Array
from edm_core.scalars import Scalars

SIZES, GROWTH = 4, 8  # a window slides by 8 points, by 64, and so on
FIRST_SLIDES, SLIDES = 4, 64  # how many the usual rate needs, and how many it looks back over
MOST_COUNTED = 3.0  # towards the usual rate, a surge counts as at most this rise
CALM = 2.0  # a surge has ended once the rise is under this
SHARED = 2.0  # a rise is shared unless the cluster's gain on the others, times this, would be a surge,
EVIDENCE = 14.0  # and is this far from chance, in nats
ALONE = 0.01  # the share of others under which they are not asked
HELD = 0.3  # others under this share of their usual rate have given way, which is a change of state
# After so many surges, one is told only if it is this much higher than they were, or this much later.
HABIT, HIGHER, LATER = 3, 2.0, 4.0


class Pace(Scalars, stored_as="pace"):
    """Of one size of window."""

    older_time: float = 0.0  # of the points at which the window last slid,
    newer_time: float = 0.0
    older_number: int = 0  # and their numbers in the stream
    newer_number: int = 0
    slides: int = 0
    exposure: float = 0.0  # the time that the usual rates rest on,
    own: float = 0.0  # with the cluster's points in it,
    others: float = 0.0  # and all the other points
    is_surging: bool = False


class Surge(Scalars, stored_as="surge"):
    """A cluster's latest one, and what the earlier ones were like."""

    paced: int = 0  # the cluster's points that its windows have seen
    last_number: int = -1  # of the latest point that is known to be in it
    began: float = 0.0  # the start of the window that showed it,
    window: int = 0  # that window's points,
    rise: float = 0.0  # and their rate over the usual one
    is_told: bool = False
    peak: float = 0.0  # its highest rate
    episodes: int = 0  # the surges in a row that have come about as often,
    usual_peak: float = 0.0  # their peak,
    interval: float = 0.0  # and the time from one to the next


@inline
def note_pace(paces: Array, surge: Surge, time: float, number: int, resolution: float, least: float) -> bool:
    """Hear of a point of this cluster. Return whether to tell of a surge of at least this rise.

    `resolution` is the shortest step that the stream's times have taken.
    """
    surge.paced += 1
    is_news, step = False, GROWTH
    for size in range(SIZES):
        if surge.paced & step - 1:  # a power of two
            break
        is_news |= _slide(paces[size], surge, step, time, number, resolution, least)
        step *= GROWTH
    return is_news


@inner
def _slide(
    pace: Pace, surge: Surge, step: int, time: float, number: int, resolution: float, least: float
) -> bool:
    began, first, is_news = pace.older_time, pace.older_number, False
    span, others = time - pace.newer_time, max(number - pace.newer_number - step, 0)
    pace.older_time, pace.older_number = pace.newer_time, pace.newer_number
    pace.newer_time, pace.newer_number = time, number
    pace.slides += 1
    counted = float(step)
    if pace.slides > FIRST_SLIDES + 1 and resolution:
        exposure, window = pace.exposure + resolution, 2 * step
        rate = window / (time - began + resolution)
        rise = min(rate * exposure / pace.own, 1e100)
        if pace.is_surging:
            pace.is_surging = rise >= CALM
        elif rise >= least and first > surge.last_number:
            pace.is_surging = _is_own(pace, window, max(number - first - window, 0), rise, least)
            if pace.is_surging:
                _begin(surge, began)
        if pace.is_surging:
            surge.last_number, surge.peak = number, max(surge.peak, min(rate, 1e100))
            if not surge.is_told and (surge.episodes <= HABIT or rate > HIGHER * surge.usual_peak):
                surge.is_told = is_news = True
                surge.window, surge.rise = window, rise
            counted = min(counted, MOST_COUNTED * (span + resolution) * pace.own / exposure)
    if pace.slides > 1:
        kept = 1 - counted / step / SLIDES
        pace.exposure, pace.own = kept * pace.exposure + span, kept * pace.own + counted
        pace.others = kept * pace.others + others
    return is_news


@inner
def _is_own(pace: Pace, window: int, others: int, rise: float, least: float) -> bool:
    """Whether a rise is neither shared by the other clusters nor at their expense."""
    usual = window * pace.others / pace.own  # the others among so many of this cluster's points
    if usual < ALONE * window:
        return True
    is_total_usual = abs(window + others - (window + usual) / rise) < window / 2
    if is_total_usual or others * least > SHARED * usual or (others + 1) * rise < HELD * usual:
        return False
    evidence = (window + others) * math.log((window + usual) / (window + others))
    return evidence + others * math.log(max(others, 1) / usual) >= EVIDENCE


@inner
def _begin(surge: Surge, time: float) -> None:
    gap = time - surge.began
    if surge.episodes > 1 and gap > LATER * surge.interval:
        surge.episodes = 0
    if surge.episodes:
        share = 1 / min(surge.episodes, HABIT)
        surge.interval += share * (gap - surge.interval)
        surge.usual_peak += share * (surge.peak - surge.usual_peak)
    surge.episodes, surge.began, surge.is_told, surge.peak = surge.episodes + 1, time, False, 0.0
