"""The stages that keep the sample up to date between surveys."""

import numpy as np
import pytest

from edm_core.methods.graph.arrivals import count_arrivals, find_stopped
from edm_core.methods.graph.dormancy import compare_counts, has_bursts
from edm_core.methods.graph.following import follow_motion
from edm_core.methods.graph.retention import choose_kept, next_capacity
from edm_core.methods.graph.schedule import Phase, Schedule
from edm_core.methods.graph.upkeep import keep_up_sample
from edm_core.summary.cells import EVICTED, blank_cells
from edm_core.summary.clock import StreamClock
from tests.core.small import rows, sample_of, summary_of


def waiting(capacity, surveyed_at=0):
    return Schedule(phase=Phase.WAITING, capacity=capacity, surveyed_at=surveyed_at)


def test_arrivals_are_counted_by_time_and_by_number():
    clusters = rows(0, -1, 0, 0, 0, -1)
    found = count_arrivals(sample_of(clusters, times=[0, 1, 2, 9, 10, 11]), clusters, 1, recent=4)
    assert (found.earlier.tolist(), found.recent.tolist()) == ([3, 1], [1, 1])
    assert [each[0].tolist() for each in found[2:]] == [[0, 0], [9, 3], [7, 2]]


@pytest.mark.parametrize(
    ("time", "points", "has_stopped"), [(59, 59, True), (58, 500, False), (500, 58, False)]
)
def test_a_cluster_has_stopped_once_it_has_missed_25_points_on_both_counts(time, points, has_stopped):
    clusters, stopped = rows(*[0] * 5), np.zeros(1, bool)
    arrivals = count_arrivals(sample_of(clusters, [0, 2, 4, 6, 8]), clusters, 1, recent=5)
    slowest_gap = find_stopped(arrivals, np.zeros(1), StreamClock(latest=time, points=points), stopped)
    assert (stopped[0], slowest_gap) == (has_stopped, 0 if has_stopped else 8 / 5)


@pytest.mark.parametrize(("pause", "bursts"), [(300, True), (200, False)])
def test_a_source_comes_in_bursts_if_it_has_paused_for_long(pause, bursts):
    clusters = rows(*[0] * 100)
    assert (
        has_bursts(sample_of(clusters, np.arange(100) + pause * (np.arange(100) >= 50)), clusters, 1)
        == bursts
    )


def counted(usual, recent):
    cells = blank_cells(len(usual))
    cells.usual[:], cells.recent[:] = usual, recent
    return cells


@pytest.mark.parametrize(
    ("recent", "steady", "changed"),
    [
        ((50, 50, 100), [True, True], False),
        ((95, 5, 100), [False, True], True),
        ((90, 90, 20), [True, True], True),
    ],
    ids=["as usual", "drifting", "dwindling"],
)
def test_counts_by_cell_show_a_change(recent, steady, changed):
    found = compare_counts(counted((250, 250, 500), recent), rows(0, 0, 1), 2, extend=False)
    assert (found.steady.tolist(), found.shares.tolist(), found.changed) == (steady, [0.5, 0.5], changed)


@pytest.mark.parametrize(("extend", "usual"), [(True, 1_100), (False, 100)])
def test_a_full_window_of_counts_is_cleared(extend, usual):
    cells = counted([100], [1_000])
    compare_counts(cells, rows(0), 1, extend)
    assert (cells.usual[0], cells.recent[0]) == (usual, 0)


def retained(homes, memberships, weights, capacity):
    sample = sample_of(homes, places=np.random.default_rng(0).random(len(homes)))
    summary = summary_of(range(len(weights)), weights, [1] * len(weights), sample, points=len(homes))
    clusters = rows(*memberships)[homes]
    return choose_kept(summary, sample, rows(*memberships), clusters, max(memberships) + 1, waiting(capacity))


def test_room_goes_by_weight_but_for_a_quarter_that_is_shared_evenly():
    found = retained(np.arange(1_000) % 2, [0, 1], [300, 100], capacity=400)
    assert np.flatnonzero(found.kept[::2]).tolist() == list(range(500 - 225 - 50, 500))
    assert np.flatnonzero(found.kept[1::2]).tolist() == list(range(500 - 75 - 50, 500))
    assert not found.drifts


def test_a_cluster_that_has_moved_to_other_cells_keeps_only_points_from_those():
    found = retained(np.arange(1_000) // 600, [0, 0], [600, 400], capacity=1_000)
    assert found.drifts and not found.kept[:570].any() and found.kept[-300:].all()


@pytest.mark.parametrize(
    ("capacity", "clusters", "clumpy", "expected"),
    [(2_500, 3, False, 2_500), (2_500, 100, False, 6_400), (8_000, 3, False, 7_000), (2_500, 3, True, 5_000)],
)
def test_the_capacity_grows_at_once_and_shrinks_slowly(capacity, clusters, clumpy, expected):
    assert next_capacity(capacity, 50_000, 10, clusters, clumpy, False) == (expected, clumpy)


@pytest.mark.parametrize(
    ("capacity", "clusters", "expected"),
    [(2_500, 3, 1_000), (2_500, 10, 1_500), (2_500, 30, 2_500), (2_500, 100, 6_400), (8_000, 3, 7_000)],
)
def test_a_restless_stream_has_a_small_sample_unless_it_has_many_clusters(capacity, clusters, expected):
    assert next_capacity(capacity, 50_000, 10, clusters, False, True) == (expected, False)


def test_the_seed_of_a_moving_cluster_goes_to_where_it_is_now():
    places = np.arange(200) / 10 + np.tile([1, -1], 100)
    sample, kept = sample_of([0] * 200, places=places), np.ones(200, bool)
    summary = summary_of([10], [200], [1], sample, points=200)
    follow_motion(summary, sample, rows(0), rows(*[0] * 200), waiting(1_000, surveyed_at=200), kept)
    assert summary.space.coordinates(1)[0, 0] == pytest.approx(20, abs=0.2) and kept.all()


def test_a_cluster_that_has_stopped_loses_its_cells_and_its_points():
    homes, memberships = [0, 1] * 50 + [0] * 1_100, rows(0, 1)
    summary = summary_of([0, 9], [1_150, 50], [1, 2], sample_of(homes), points=1_200)
    found = keep_up_sample(summary, summary.sample, waiting(5_000), memberships, 2, by_time=False)
    assert found.changed and memberships.tolist() == [0, -1] and summary.cells.seen[1] == EVICTED
    assert summary.sample.columns.homes.tolist() == [0] * 1_150
