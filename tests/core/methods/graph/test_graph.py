"""The parts of a survey, against brute force."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edm_core.methods.graph.graph import build_graph, components
from edm_core.methods.graph.louvain import find_communities
from edm_core.methods.graph.sorting import rising_order
from edm_core.spaces.vectors.neighbours import distinct_points, nearest_neighbours


@settings(max_examples=30)
@given(seed=st.integers(0, 99), size=st.integers(2, 400), dimensions=st.integers(1, 6))
def test_neighbours_are_the_nearest(seed, size, dimensions):
    """Whole numbers make many ties, and their squares are exact."""
    points = np.random.default_rng(seed).integers(40, size=(size, dimensions)).astype(np.float32)
    count = min(15, size - 1)
    rows, squares = nearest_neighbours(points, count)
    expected = ((points[:, None] - points) ** 2).sum(axis=2) + np.diag(np.full(size, np.inf))
    assert np.array_equal(squares, np.sort(expected, axis=1)[:, :count])
    assert np.array_equal(rows, expected.argsort(axis=1, kind="stable")[:, :count]), "the earlier of equals"


@pytest.mark.parametrize("kinds", [1, 3, 2_000])
def test_neighbours_among_many_blocks_and_copies(kinds):
    random = np.random.default_rng(kinds)
    places = random.integers(100, size=(kinds, 2)) * random.choice([1, 20], (kinds, 1))
    points = places[random.integers(kinds, size=2_500)].astype(np.float32)
    expected = ((points[:, None] - points) ** 2).sum(axis=2) + np.diag(np.full(len(points), np.inf))
    assert np.array_equal(nearest_neighbours(points, 15)[0], expected.argsort(axis=1, kind="stable")[:, :15])


@given(values=st.lists(st.floats(width=32, allow_nan=False).map(lambda value: value + 0.0), max_size=60))
def test_the_quick_sort_is_a_stable_one(values):
    values = np.array(values * 2, np.float32)
    assert np.array_equal(rising_order(values), values.argsort(kind="stable"))


@settings(max_examples=30)
@given(seed=st.integers(0, 99), size=st.integers(1, 300))
def test_distinct_points(seed, size):
    points = np.random.default_rng(seed).integers(5, size=(size, 3)).astype(np.float32)
    firsts, places = distinct_points(points)
    assert firsts.tolist() == sorted(np.unique(points, axis=0, return_index=True)[1])
    assert np.array_equal(points[firsts][places], points)


def test_a_small_far_group_is_a_component_of_its_own():
    points = np.random.default_rng(0).normal(size=(305, 3)).astype(np.float32)
    points[300:] += 50
    assert [len(members) for members in components(build_graph(points))] == [300, 5]


def test_communities_are_the_cliques_of_a_ring_of_cliques():
    cliques = np.arange(60) // 6
    neighbours = np.array([np.delete(np.flatnonzero(cliques == c), row % 6) for row, c in enumerate(cliques)])
    neighbours[::6, 0] = (np.arange(0, 60, 6) + 7) % 60
    found = find_communities(neighbours.astype(np.int32), np.ones(neighbours.shape, np.float32), 5, 1.0)
    assert found.tolist() == cliques.tolist()
