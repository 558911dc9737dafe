"""The stages that give cells their clusters."""

import numpy as np
import pytest

from edm_core.methods.graph import fitted
from edm_core.methods.graph.confirmation import Trust
from edm_core.methods.graph.cover import cover, measure_reaches
from edm_core.methods.graph.memberships import (
    find_memberships,
    limit_cells,
    look_up,
    number_live,
)
from edm_core.methods.graph.renewal import replace_cells, vote_on_cells
from edm_core.methods.graph.survey import survey
from edm_core.summary.cells import EVICTED
from tests.core.small import chain, floats, on_a_line, rows, sample_of, summary_of


def test_a_membership_is_the_place_of_the_label_among_the_ids():
    summary = summary_of(range(5), [3] * 5, [7, 4, -1, 9, 7])
    summary.retire(np.array([4]))
    memberships = find_memberships(summary, np.array([7, 4]))
    assert memberships.tolist() == [0, 1, -1, -1, -1]
    assert look_up(memberships, rows(1, -1, 0)).tolist() == [1, -1, 0]


def test_a_cluster_with_no_active_cell_loses_its_number_and_its_points():
    summary, memberships = (
        summary_of(range(4), [1, 3, 1, 3], [5, 6, 6, 7], sample_of([0, 1, 2, 0])),
        rows(0, 2, 2, 3),
    )
    groups, count = number_live(summary.cells, summary.sample, memberships, 4)
    assert (groups.tolist(), count, memberships.tolist()) == ([-1, 0, -1, 1], 2, [-1, 0, 0, 1])
    assert summary.sample.columns.homes.tolist() == [1, 2]


def test_outliers_keep_an_eighth_of_the_cells():
    summary = summary_of(range(5), [0.3, 0.1, 0.4, 0.2, 5], [-1, -1, -1, -1, 1], max_cells=16)
    limit_cells(summary, rows(-1, -1, -1, -1, 0))
    assert np.flatnonzero(summary.cells.seen == EVICTED).tolist() == [1, 3] and not summary.counts.evicted


@pytest.mark.parametrize(("radius", "longest"), [(1.0, 3.0), (4.0, 4.0)])
def test_a_link_between_clusters_is_no_inner_one(radius, longest):
    summary = summary_of([0, 3, 50, 52], [9, 8, 7, 6], [1, 1, 2, 2])
    summary.lengths.radius = radius
    assert summary.tau == longest


@pytest.mark.parametrize(("groups", "touching"), [((0, 0, 0, 3, 3), True), ((0, 0, -1, 3, 3), False)])
def test_a_point_reaches_a_quarter_beyond_its_farthest_neighbour_in_its_group(groups, touching):
    reaches = np.empty(5, np.float32)
    assert measure_reaches(chain(5, distances=(2, 4)), rows(*groups), reaches) == touching
    assert reaches[[0, 1, 3]].tolist() == [5, 5 if touching else 2.5, 5]


def test_a_seed_is_the_mean_of_neighbours_of_one_kind():
    homes, seeds = cover(on_a_line([0, 1, 2, 3]), chain(4), np.array([0, 0, 1, 1]), floats(3, 1, 1, 1), 4)
    assert homes.tolist() == [0, 0, 1, 1] and seeds.ravel().tolist() == [0.25, 2.5]


def two_heaps():
    """A cluster of 20 points with a weight of 60, and far from it 20 outliers."""
    places = np.random.default_rng(0).random(40) + np.arange(40) % 2 * 100
    sample, clusters = sample_of(np.arange(40) % 2, places=places), rows(*[0, -1] * 20)
    summary = summary_of([0.5, 100.5], [60, 20], [1, -1], sample, points=40)
    return summary, survey(summary, sample, clusters, np.arange(40), Trust(False, False), 1.0, fitted.FIT)


def test_a_survey_finds_the_old_cluster_and_the_new_one():
    _, found = two_heaps()
    assert found.outcome.groups[found.places].tolist() == [0, 1] * 20
    assert found.count_emerged(np.arange(40) >= 30) == 5 and not found.confirms_clusters


def test_new_cells_take_over_the_weight_and_the_points_of_the_old():
    summary, found = two_heaps()
    renewal = replace_cells(summary, summary.sample.columns, found, rows(0, -1), np.ones(2, bool))
    assert (summary.cells.seen[:2] == EVICTED).all()
    assert np.bincount(renewal.groups[2:], summary.cells.weight[2 : summary.count]) == pytest.approx([60, 20])
    assert renewal.groups[summary.sample.columns.homes].tolist() == [0, 1] * 20


def test_under_a_given_radius_the_cells_stay_and_take_their_points_group():
    summary, found = two_heaps()
    renewal = vote_on_cells(summary, summary.sample.columns, found, rows(0, -1), np.ones(2, bool))
    assert renewal.groups.tolist() == [0, 1] and (summary.count, renewal.radius) == (2, 1.0)
