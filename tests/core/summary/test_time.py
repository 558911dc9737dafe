"""The clock, the ticks, decay and the half-life, each by itself."""

import numpy as np
import pytest

from edm_core import EDMStream
from edm_core.summary.cells import CellCounts
from edm_core.summary.clock import StreamClock, add_weight, move_to, total_points
from edm_core.summary.half_life import RateHistory, first_half_life, next_half_life
from edm_core.summary.ticks import Ticks, end_tick, set_pace
from tests.core.small import floats, sample_of, summary_of


@pytest.mark.parametrize("half_lives", [3, 70])
def test_a_point_halves_in_each_half_life(half_lives):
    clock = StreamClock(half_life=10)
    weights = floats(add_weight(clock, 0.0))
    move_to(clock, weights, 10.0 * half_lives)
    assert total_points(clock) == weights[0] / clock.unit == 2.0**-half_lives
    assert clock.unit == (8 if half_lives == 3 else 1)  # stored weights are scaled back beyond 2⁶⁴


def test_a_new_half_life_holds_only_from_now_on():
    clock = StreamClock(half_life=10, total=1)
    move_to(clock, floats(), 10.0)
    clock.set_half_life(1.0)
    move_to(clock, floats(), 12.0)
    assert total_points(clock) == 1 / 2 / 4


@pytest.mark.parametrize(
    ("points", "weight", "cells", "wait"),
    [
        (10, 10, 5, 16),
        (600, 600, 5, 300),
        (9_000, 1_400, 5, 700),
        (9_000, 9_000, 5, 2_000),
        (9_000, 9_000, 3_000, 3_000),
    ],
)
def test_the_pace_of_ticks(points, weight, cells, wait):
    ticks = Ticks()
    set_pace(ticks, StreamClock(points=points, total=weight, half_life=10), CellCounts(used=cells), 16)
    assert (ticks.points, ticks.interval) == (points + wait, 5)


@pytest.mark.parametrize(("used", "active", "time"), [(3, 1, 105), (3, 0, 125), (0, 0, np.inf)])
def test_ticks_grow_rare_and_stop_as_the_cells_fade(used, active, time):
    ticks = Ticks(interval=5)
    end_tick(ticks, StreamClock(now=100, half_life=10), CellCounts(used=used, active=active))
    assert ticks.time == time


def test_a_tick_sends_light_cells_to_the_reservoir_and_recycles_silent_ones():
    summary = summary_of([0, 5, 10, 15], [8, 3, 1, 1], [1, 1, -1, 1], sample_of([2, 3]))
    summary.cells.cluster[:2] = 0
    summary.clock.set_half_life(10.0)
    summary.tick(summary.clock.now + 10, lambda: None)
    assert summary.space.coordinates(summary.count).ravel().tolist() == [0, 5, 15]
    assert summary.active_cells().tolist() == [0] and summary.sample.columns.homes.tolist() == [-1, 2]


@pytest.mark.parametrize(
    ("times", "half_life"), [((0, 2, 4), 200), ((0, *[1_000] * 999), 2_000), ((5, 5), 2**28)]
)
def test_the_first_half_life_lasts_for_100_points_and_two_pauses(times, half_life):
    assert first_half_life(floats(*times), 100) == half_life


@pytest.mark.parametrize(
    ("elapsed", "slowest_gap", "half_life"), [(150, 0, 100), (300, 0, 300), (30, 0, 30), (100, 25, 500)]
)
def test_the_half_life_follows_the_rate_beyond_a_factor_of_two(elapsed, slowest_gap, half_life):
    clock = StreamClock(points=100, latest=elapsed, half_life=100)
    assert next_half_life(RateHistory(), clock, 100, float(slowest_gap)) == half_life


def test_an_advance_up_to_the_next_point_changes_no_event_of_an_eviction():
    points = np.random.default_rng(0).normal(size=(900, 2)) + 20 * (np.arange(900) % 2)[:, None]
    plain, advanced = (EDMStream(max_cells=16, half_life=30, radius=0.5, tau=5) for _ in range(2))
    expected, found = plain.learn_many(points, np.arange(900)).events, []
    for time, point in enumerate(points):
        found += [*advanced.advance(time - 0.1), *advanced.learn_one(point, time).events]
    assert len(found) > 2 and found == expected
