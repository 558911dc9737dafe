"""A survey: the sample's points are grouped afresh."""

from typing import NamedTuple

import numpy as np

from edm_core.arrays import NONE, Floats, Ints, Mask, Rows, Singles
from edm_core.methods.graph.confirmation import Outcome, Trust, confirm
from edm_core.methods.graph.cover import measure_reaches
from edm_core.methods.graph.embeddings import regroup
from edm_core.methods.graph.fitted import Fit
from edm_core.methods.graph.graph import Graph, build_graph
from edm_core.methods.graph.groups import LEAST_GROUP, Points, find_groups
from edm_core.methods.graph.hidden import is_clumpy, largest_share
from edm_core.methods.graph.motion import carried, find_motion
from edm_core.methods.graph.newcomers import find_newcomers
from edm_core.methods.graph.readings import find_readings
from edm_core.methods.signs import Hidden
from edm_core.summary.sample import Columns
from edm_core.summary.summary import Summary

TRAIL = 250  # points of the stream: a moving cluster still reaches where it was so long ago
NEARLY_ALL, MUCH = 0.9, 0.7  # shares of the points in the largest group


class Survey(NamedTuple):
    rows: Ints  # of the sample that were surveyed,
    places: Ints  # and the reading that each one is. All else is by reading.
    points: Points
    graph: Graph
    outcome: Outcome
    reaches: Singles
    touching: bool  # whether a link joins two groups
    hidden: Hidden

    @property
    def confirms_clusters(self) -> bool:
        """Whether it found as many groups as there were clusters, and left nothing in doubt."""
        _, groups, doubted = self.outcome
        counts = [np.count_nonzero(np.bincount(each + 1)[1:]) for each in (self.points.clusters, groups)]
        return counts[0] == counts[1] > 0 and not doubted.any() and not self.hidden

    def count_emerged(self, counted: Mask) -> int:
        """How many of these surveyed rows are in groups that come from no cluster."""
        sources, groups, _ = self.outcome
        is_new = np.bincount(groups + 1, sources != NONE) == 0
        is_new[0] = False
        return int(np.count_nonzero(is_new[groups[self.places] + 1] & counted))


def survey(
    summary: Summary, sample: Columns, clusters: Rows, rows: Ints, trust: Trust, granularity: float, fit: Fit
) -> Survey:
    """Group these rows of the sample. `clusters` has the cluster of each row of it so far."""
    now = summary.clock.points
    readings = find_readings(
        sample.coordinates[rows], sample.numbers[rows], now, summary.lengths.learned_radius
    )
    places, firsts, coordinates, counts, categories, clumps = readings
    motion = find_motion(sample, clusters, now) if summary.lengths.own_radii else None
    if motion:
        coordinates = carried(coordinates, motion.shifts[rows[firsts]])
    graph, old = build_graph(coordinates, categories), clusters[rows[firsts]]
    spans = _spans(now - sample.numbers[rows[firsts]], old, graph)
    points = Points(coordinates, counts, counts / spans, old)
    least = min(LEAST_GROUP, now * counts.sum() / len(rows) / 3)
    if summary.holds_embeddings:
        found = find_groups(points, graph, least, granularity, fit.for_embeddings())
        found = found._replace(
            members=regroup(points, graph, found.members, sample.numbers[rows[firsts]], granularity, fit)
        )
        is_new = find_newcomers(old, found.members, sample.numbers[rows[firsts]])
        points = points._replace(clusters=np.where(is_new, np.int32(NONE), old))
    else:
        found = find_groups(points, graph, least, granularity, fit)
    doubted = (summary.cells.doubted[sample.homes[rows[firsts]]] > 0) & (points.clusters != NONE)
    outcome = confirm(points, found, doubted, int(clusters.max()) + 1, trust)
    hidden = Hidden.NOTHING
    if clumps or is_clumpy(graph, found.members):
        hidden = Hidden.CLUMPS
    elif granularity < 1 and largest_share(found.members, counts) > NEARLY_ALL:
        usual = find_groups(points, graph, least, 1.0, fit)
        hidden = Hidden.CLUSTERS if largest_share(usual.members, counts) < MUCH else Hidden.NOTHING
    reaches = np.empty(len(counts), np.float32)
    touching = measure_reaches(graph, outcome.groups, reaches)
    if motion:
        reaches += TRAIL * motion.speeds[old]
    return Survey(rows, places, points, graph, outcome, reaches, touching, hidden)


def unexplained_outliers(summary: Summary, sample: Columns, clusters: Rows, is_open: Mask, fit: Fit) -> Mask:
    """The sample's outliers that are in a group which continues no cluster that is closed to surveys."""
    found = survey(summary, sample, clusters, np.arange(len(clusters)), Trust(False, False), 1.0, fit)
    groups = found.outcome.groups[found.places]
    closed = np.isin(groups, groups[~is_open[found.outcome.clusters[found.places]]])
    return np.asarray((clusters == NONE) & (groups != NONE) & ~closed)


def _spans(ages: Ints, clusters: Rows, graph: Graph) -> Floats:
    """Over how many points of the stream each point's place has been sampled."""
    oldest = np.zeros(clusters.max() + 2, np.int64)
    np.maximum.at(oldest, clusters, ages)
    spans, outliers = oldest[clusters].astype(np.float64), clusters == NONE
    if not outliers.all():  # a new source is far younger than the noise around it
        around = np.sort(ages[graph.neighbours[outliers]], axis=1)
        middle = around.shape[1] // 2
        spans[outliers] = np.minimum(around[:, middle] + around[:, -1 - middle], oldest[NONE])
    return spans
