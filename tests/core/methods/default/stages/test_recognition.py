"""The stages that know a remembered cluster again."""

import numpy as np
import pytest

from edm_core.methods.default.likeness import (
    Clouds,
    are_inside,
    measure_clouds,
    most_alike,
    remembered_clouds,
)
from edm_core.methods.default.recall import remember, revive
from edm_core.summary.alarm import OutlierAlarm
from tests.core.small import floats, on_a_line, rows, sample_of, summary_of


def clouds(means, variances):
    return Clouds(floats(*means)[:, None], floats(*variances)[:, None], np.full(len(means), 1_000.0))


def test_a_cloud_is_the_mean_and_the_variance_of_its_points():
    found = measure_clouds(on_a_line([1, 3, 99, 8]), rows(0, 0, -1, 1), 2)
    assert [each.ravel().tolist() for each in found] == [[2, 8], [1, 0], [2, 1]]


@pytest.mark.parametrize(
    ("means", "variances", "row"),
    [((2, -1), (1, 1), 1), ((2.5,), (1,), 0), ((2.7,), (1,), -1), ((0,), (6,), -1), ((), (), -1)],
    ids=["the nearer", "near", "too far", "too wide", "none"],
)
def test_alike_clouds_are_near_and_of_a_like_width(means, variances, row):
    assert most_alike(clouds([0], [1]), clouds(means, variances)) == row


def test_a_point_is_inside_up_to_four_deviations_of_its_sum_of_squares():
    # The limit is 1 + 4 √2, over a variance of 1.1: a distance of 2.706.
    assert are_inside(on_a_line([0, 2.7, -2.72]), clouds([0], [1])).tolist() == [[True, True, False]]


def remembering(later_places, later_label):
    """Cluster 1 was at 10 and has ended. Ten points have come since."""
    summary = summary_of([10], [20], [1], sample_of([0] * 10, places=[9, 11] * 5))
    remember(summary, np.array([1]), 1)
    summary.memory.end_all_but(np.empty(0, np.int64))
    later = summary_of(
        [np.mean(later_places)], [10], [later_label], sample_of([0] * 10, places=later_places * 5)
    )
    later.memory, later.alarm = summary.memory, OutlierAlarm(excess=10)
    return later


@pytest.mark.parametrize(("places", "origin"), [([9.5, 11.5], 1), ([29, 31], 2)])
def test_a_new_cluster_takes_the_origin_of_an_ended_one_in_its_place(places, origin):
    summary = remembering(places, 2)
    assert [each.item() for each in remembered_clouds(summary, summary.memory.ended)[:2]] == pytest.approx(
        [10, 1]
    )
    remember(summary, np.array([2]), 2)
    assert summary.memory.states.origins[summary.memory.live].tolist() == [origin]


@pytest.mark.parametrize(("places", "labels"), [([9.5, 11.5], [-2]), ([29, 31], [])])
def test_outliers_in_the_place_of_an_ended_cluster_get_a_label(places, labels):
    summary = remembering(places, -1)
    assert revive(summary, np.empty(0, np.int64)).tolist() == labels
    assert summary.cells.label[0] == (labels or [-1])[0]
