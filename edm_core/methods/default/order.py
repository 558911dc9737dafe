"""The order of a stream's latest points, with an eye for sources that take turns beside one slow feature."""

import numpy as np

from edm_core.arrays import NONE, Floats
from edm_core.methods.default.likeness import measure_clouds
from edm_core.methods.graph.fitted import FIT
from edm_core.methods.graph.graph import build_graph
from edm_core.methods.graph.groups import LEAST_GROUP, Points, find_groups
from edm_core.spaces.vectors.neighbours import distinct_points
from edm_core.states.dependence import MOST_FEATURES, Order, judge_order, measure_distances

DEPENDENT = (Order.ONE_SOURCE, Order.SEVERAL_SOURCES)
MIXING = 0.2  # the share of the steps that change group, above which groups take turns
EARLIER, NO_LEAD = 29, 0.15  # a feature has no order if its last value is no nearer than one so far back
CONTINUOUS = 0.5  # the share of a feature's values that must differ, or its grid would pass for groups
WITHIN_SHARE = 0.1  # of some feature's variance, at most: groups that chance cuts are not so far apart


def find_order(points: Floats, one_unit: bool, expects_one: bool = False) -> Order:
    """If one source is expected and is seen, the dear search for groups is left out."""
    order = judge_order(measure_distances(points, one_unit))
    has_groups = order is Order.ONE_SOURCE and not expects_one and _groups_take_turns(points)
    return Order.SEVERAL_SOURCES if has_groups else order


def _groups_take_turns(points: Floats) -> bool:
    """Whether the features that show no order part the points into groups."""
    points = points[:, :: points.shape[1] // MOST_FEATURES + 1]
    later = points[EARLIER:]
    leads = np.sign(np.abs(later - points[:-EARLIER]) - np.abs(later - points[EARLIER - 1 : -1])).mean(axis=0)
    unordered = points[:, leads < NO_LEAD]
    unordered = unordered[:, (np.diff(np.sort(unordered, axis=0), axis=0) > 0).mean(axis=0) > CONTINUOUS]
    if not unordered.size:
        return False
    scaled = np.array((unordered - unordered[0]) / unordered.std(axis=0), np.float32, order="C")
    firsts, places = distinct_points(scaled)
    ones, distinct = np.ones(len(firsts)), scaled[firsts]
    unnamed = Points(distinct, ones, ones, np.full(len(firsts), NONE, np.int32))
    groups = find_groups(unnamed, build_graph(distinct), LEAST_GROUP, 1.0, FIT).members[places]
    clouds = measure_clouds(scaled, groups, len(firsts))
    are_apart = (clouds.scatter < WITHIN_SHARE * clouds.counts.sum()).any()
    return bool(are_apart and np.count_nonzero(np.diff(groups[groups != NONE])) > MIXING * len(points))
