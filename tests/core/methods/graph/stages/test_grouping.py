"""The stages that turn points into groups, each on a few points."""

import math

import numpy as np
import pytest

from edm_core.methods.graph.background import find_plain, without_background
from edm_core.methods.graph.bottlenecks import join_communities, measure_communities, thinness
from edm_core.methods.graph.detail import without_fine_detail
from edm_core.methods.graph.fitted import FIT
from edm_core.methods.graph.graph import build_graph
from edm_core.methods.graph.groups import Points, find_groups
from edm_core.methods.graph.hidden import is_clumpy, largest_share
from edm_core.methods.graph.profiles import cut_profiles
from edm_core.methods.graph.valleys import find_mountains, measure_heights
from tests.core.small import chain, floats, graph_of, on_a_line, rows


def test_a_height_is_the_log_of_mass_over_distance_to_the_power_of_the_dimension():
    near, far = (measure_heights(chain(4, distances=gap), np.ones(4), 2.0) for gap in (1, 3))
    assert near == pytest.approx(np.full_like(near, math.log(3 / 2)))  # three points; two squared distances
    assert near - far == pytest.approx(np.full_like(near, math.log(3**2)))


def mountains(heights, size=100.0, groups=None):
    count = len(heights)
    scales = np.zeros_like(measure_heights(chain(count), np.ones(count), 1.0))
    scales[:, 0] = heights
    groups, fit = rows(*groups or [0] * count), FIT._replace(valley=1.0, valley_growth=0.0)
    return find_mountains(
        chain(count), scales, groups, np.full(count, size), np.zeros(count, bool), 1.0, fit
    ).tolist()


def test_a_valley_parts_two_mountains_if_it_is_deep_under_the_lower_one():
    assert mountains([4, 5, 1.9, 3, 2]) == [1, 1, 1, 3, 3]
    assert mountains([4, 5, 2.1, 3, 2]) == [1] * 5


def test_no_mountain_spans_two_groups():
    assert mountains([1, 2, 3, 4], groups=[0, 0, 1, 1]) == [1, 1, 3, 3]


def test_a_cut_is_the_weight_of_the_links_between_two_communities():
    found = measure_communities(
        on_a_line(range(6)), chain(6, overlaps=0.5), rows(0, 0, 1, 1, 1, 2), np.arange(6) == 2
    )
    assert found.cuts.tolist() == [[0, 1, 0], [1, 0, 1.5], [0, 1.5, 0]]  # the last point has its link twice
    assert (found.sizes.tolist(), found.named.tolist()) == ([2, 3, 1], [False, True, False])


@pytest.mark.parametrize(("bridge", "expected"), [(1.0, 1), (0.01, 2)])
def test_communities_join_unless_their_border_is_a_bottleneck(bridge, expected):
    graph, members = chain(40), rows(*[0] * 20, *[1] * 20)
    graph.overlaps[19, 1] = graph.overlaps[20, 0] = bridge
    join_communities(
        graph, measure_communities(on_a_line(range(40)), graph, members, np.zeros(40, bool)), 0.5, 1.0, FIT
    )
    assert len(set(members)) == expected


@pytest.mark.parametrize(("borders", "thin"), [((1,), 1.0), ((1, 4), 0.5), ((1, 2), 0.0)])
def test_communities_are_thin_if_each_borders_on_few(borders, thin):
    apart = np.abs(np.subtract.outer(np.arange(8), np.arange(8)))
    assert thinness(np.isin(np.minimum(apart, 8 - apart), borders).astype(float)) == thin


def cut(places):
    count = len(places)
    return cut_profiles(on_a_line(places), np.zeros(count, np.int32), np.zeros(count), 3.0)


def test_a_profile_is_cut_at_a_gap_and_not_where_it_is_level():
    sides = cut(np.r_[np.linspace(0, 1, 140), np.linspace(3, 4, 140)])
    assert sides.tolist() == [0] * 140 + [140] * 140
    assert not cut(np.linspace(0, 3, 280)).any()


@pytest.mark.parametrize(("low", "level"), [(30, -6 + 1.8), (11, -math.inf)])
def test_a_plain_is_many_points_at_one_height_far_under_the_mountains(low, level):
    heights = floats(*[-6] * low, *[0] * 50)
    assert find_plain(heights, np.zeros(len(heights))) == pytest.approx(level)


@pytest.mark.parametrize(("neighbours", "group"), [((7, 8), 6), ((0, 1), -1)])
def test_a_sparse_group_is_background_if_its_links_run_out_of_it(neighbours, group):
    dense = [((point + 1) % 6, (point + 2) % 6) for point in range(6)]
    others = [(6, 8), (6, 7)] if group == 6 else [neighbours] * 2
    graph, groups = graph_of([*dense, neighbours, *others]), rows(*[0] * 6, 6, 6, 6)
    graph.distances[6:] = 10
    found = without_background(on_a_line([*range(6), 100, 110, 120]), graph, groups, rows(*[-1] * 9), 0.8)
    assert found.tolist() == [0] * 6 + [group] * 3


def test_among_many_groups_those_of_one_component_that_nearly_coincide_are_one():
    places, summits = on_a_line([*range(38), 0.1, 1.1]), np.arange(40, dtype=np.int32)
    found = without_fine_detail(places, summits, rows(*[0] * 39, 39), 1.0)
    assert found.tolist() == [*range(38), 0, 39]
    assert without_fine_detail(places[-29:], summits[:29], rows(*[0] * 29), 1.0).tolist() == list(range(29))


def test_each_component_of_ten_points_is_a_group():
    places = on_a_line([*range(20), *range(1_000, 1_020), *range(2_000, 2_003)])
    ones = np.ones(len(places))
    found = find_groups(Points(places, ones, ones, rows(*[-1] * 43)), build_graph(places), 10, 1.0, FIT)
    assert found.members.tolist() == [0] * 20 + [20] * 20 + [-1] * 3


def test_the_largest_share_counts_outliers_in_the_whole():
    assert largest_share(rows(3, 3, 5, -1), floats(1, 2, 2, 5)) == 0.3


@pytest.mark.parametrize(("distances", "clumpy"), [((1, 1, 9, 9), True), ((1, 2, 3, 4), False)])
def test_clumps_show_as_a_jump_after_the_first_neighbours(distances, clumpy):
    graph = graph_of([[(point + step) % 6 for step in range(1, 5)] for point in range(6)], distances)
    assert is_clumpy(graph, rows(*[0] * 6)) == clumpy
