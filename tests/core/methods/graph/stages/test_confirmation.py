"""Twelve points in one component, and what a survey believes of their groups."""

import numpy as np
import pytest

from edm_core.methods.graph.confirmation import Trust, confirm
from edm_core.methods.graph.groups import Groups, Points
from tests.core.small import on_a_line, rows

WHOLE, PARTED, THREE = [0] * 12, [0] * 8 + [1] * 4, [0] * 6 + [1] * 3 + [2] * 3
CALM = Trust(young=False, changing=False)


def outcome(clusters, groups, doubted=None, components=WHOLE, trust=CALM):
    points = Points(on_a_line(range(12)), np.ones(12), np.ones(12), rows(*clusters))
    doubted = np.zeros(12, bool) if doubted is None else doubted
    return confirm(points, Groups(rows(*groups), rows(*components)), doubted, max(clusters) + 1, trust)


def count(found):
    return len(set(found.groups))


@pytest.mark.parametrize(("before", "after"), [(WHOLE, PARTED), (PARTED, WHOLE)])
def test_a_change_is_believed_when_it_is_seen_again(before, after):
    first = outcome(before, after)
    assert count(first) == len(set(before)) and first.doubted.tolist() == [False] * 8 + [True] * 4
    second = outcome(before, after, first.doubted)
    assert second.groups.tolist() == after and not second.doubted.any()


def test_another_split_is_no_second_sighting():
    assert count(outcome(WHOLE, PARTED[::-1], outcome(WHOLE, PARTED).doubted)) == 1


@pytest.mark.parametrize(("trust", "parts"), [(CALM, 1), (Trust(True, False), 2), (Trust(False, True), 2)])
def test_a_gap_is_believed_at_once_by_a_young_or_changing_model(trust, parts):
    apart = [0] * 8 + [8] * 4  # a group is named after one of its points
    assert count(outcome(WHOLE, apart, components=apart, trust=trust)) == parts


@pytest.mark.parametrize(("trust", "parts"), [(Trust(True, False), 3), (Trust(False, True), 1)])
def test_three_parts_are_believed_at_once_by_a_young_model(trust, parts):
    assert count(outcome(WHOLE, THREE, trust=trust)) == parts


def test_a_group_of_outliers_emerges_at_once():
    found = outcome([0] * 9 + [-1] * 3, PARTED)
    assert found.groups.tolist() == PARTED and found.clusters.tolist() == [0] * 8 + [-1] * 4
