"""The stages that hand a stream to the tracker, and make clusters of its states."""

import numpy as np
import pytest

from edm_core.methods.default import handover, tracked
from edm_core.methods.default.order import find_order
from edm_core.methods.method import Review
from edm_core.states.dependence import Order
from edm_core.summary.alarm import OutlierAlarm
from edm_core.summary.cells import EVICTED
from tests.core.small import sample_of, summary_of

WALK = np.random.default_rng(0).normal(size=(500, 3)).cumsum(axis=0)


@pytest.mark.parametrize(
    ("rows", "order"),
    [
        (np.arange(500), Order.ONE_SOURCE),
        (np.arange(500).reshape(4, 125).T.ravel(), Order.SEVERAL_SOURCES),
        (np.random.default_rng(1).permutation(500), Order.INDEPENDENT),
    ],
    ids=["as walked", "four stretches in turns", "shuffled"],
)
def test_the_order_of_a_walk(rows, order):
    assert find_order(WALK[rows], False) is order


@pytest.mark.parametrize(
    ("reviewed", "excess", "due"), [(0, 0, True), (749, 0, True), (750, 0, False), (750, 20, True)]
)
def test_the_order_is_tested_every_250_points_or_when_the_alarm_rings(reviewed, excess, due):
    summary = summary_of([0], [9], [1], sample_of([0]), points=800)
    summary.alarm = OutlierAlarm(excess=excess)
    assert handover.is_test_due(summary, reviewed) == due


@pytest.fixture
def two_levels():
    """One cluster whose points lay at 0, and then at 100, is handed to the tracker."""
    places = np.random.default_rng(0).normal(size=500) + 100 * (np.arange(500) >= 300)
    summary = summary_of([40], [500], [1], sample_of([0] * 500, places=places), points=500)
    return summary, handover.start_tracker(summary, Review(np.array([1]), 2, 250, True), Order.ONE_SOURCE)


def test_each_state_gets_a_cell_with_its_share_of_the_weight(two_levels):
    summary, states = two_levels
    assert summary.cells.seen[0] == EVICTED and states[0] == -1 and len(set(states[1:])) == 2
    assert summary.space.coordinates(3)[1:, 0] == pytest.approx([0, 100], abs=0.3)
    assert summary.cells.weight[1:3] == pytest.approx([300, 200], rel=0.02)


def test_the_graph_takes_over_after_two_tests_in_a_row_that_show_no_order(two_levels):
    summary, _ = two_levels
    orders = [Order.INDEPENDENT, Order.UNCLEAR, Order.INDEPENDENT, Order.INDEPENDENT]
    points = handover.latest_points(summary)
    assert [handover.inform_tracker(summary, order, points) for order in orders] == [
        False,
        False,
        False,
        True,
    ]


def test_a_state_ends_after_four_half_lives_without_a_point(two_levels):
    summary, states = two_levels
    summary.relink()
    found = tracked.partition(summary, Review(np.array([1]), 2, 250, True), states)
    found.finish(np.array([1, 2]), [])
    assert tracked.predict(summary, summary.space.to_input(np.float32([[0], [100], [50]]))).tolist() == [
        1,
        2,
        -1,
    ]
    summary.clock.set_half_life(50.0)  # the first state has been silent for 200
    assert tracked.update_states(summary, Review(np.array([1, 2]), 3, 500, False)).tolist() == [
        -1,
        -1,
        states[2],
    ]
