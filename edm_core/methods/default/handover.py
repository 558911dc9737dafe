"""The stream's order decides whether the graph or the tracker finds the clusters. They go on under either."""

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Array, Floats, Ints, Mask, Rows, add_up, take_rows
from edm_core.elementary import power
from edm_core.methods.default import recall
from edm_core.methods.default.likeness import measure_clouds, remembered_clouds
from edm_core.methods.default.order import MIXING
from edm_core.methods.default.tracked import add_active_cells
from edm_core.methods.graph.memberships import find_memberships, look_up
from edm_core.methods.method import Review
from edm_core.states.dependence import FEWEST_TESTED, MOST_SOURCES, Order
from edm_core.states.noise import LONG_STEPS
from edm_core.states.profiles import STEP, VARIANCE
from edm_core.states.table import CONFIRMING_POINTS, absorb
from edm_core.states.tracker import Tracker, train
from edm_core.summary.overlaps import main_overlaps
from edm_core.summary.sample import LATEST_POINTS, Columns
from edm_core.summary.summary import Summary

TEST_POINTS = 250  # the order is tested at most once in so many, unless outliers are about to bring a survey
INDEPENDENT_POINTS = 1_000  # in a row, after which the graph takes over
DWELLING, TRUSTED_TESTS = 0.02, 8  # a source that dwells changes cluster at under this share of its steps
ROUNDING = 2.0**-20  # of a sampled coordinate, with room to spare


def is_test_due(summary: Summary, reviewed_points: int) -> bool:
    """Whether to test the order now, given how many points had come at the last review."""
    assert summary.sample
    period = LATEST_POINTS if summary.tracker else TEST_POINTS
    is_time = summary.clock.points // period > reviewed_points // period or not reviewed_points
    return bool((is_time or summary.alarm.rings) and summary.sample.count and not summary.sample.is_dormant)


def latest_points(summary: Summary) -> Floats:
    """Those on which the order is tested, in the input's units."""
    assert summary.sample
    return summary.space.to_input(summary.sample.room.coordinates[: summary.sample.count][-LATEST_POINTS:])


def expects_one_source(summary: Summary) -> bool:
    """Whether the tracker follows one source that dwells. Now and then that is doubted, whatever it does."""
    if not summary.tracker or len(summary.tracker.track.history) > 1:
        return False
    is_doubted = summary.clock.points // LATEST_POINTS % TRUSTED_TESTS == 0
    return not is_doubted and _mixing(summary) < DWELLING


def _mixing(summary: Summary) -> float:
    """The share of the latest steps that lead from one cluster to another."""
    assert summary.sample
    homes = summary.sample.room.homes[: summary.sample.count][-LATEST_POINTS:]
    return _count_changes(summary.cells.label, homes) / len(homes)


@kernel
def _count_changes(labels: Ints, homes: Rows) -> int:
    changes, before = 0, NONE
    for home in homes:
        if home != NONE:
            changes += NONE != before != labels[home] != NONE
            before = labels[home]
    return changes


def inform_tracker(summary: Summary, order: Order, points: Floats) -> bool:
    """Tell it the order of the latest points. Return whether the graph should take over."""
    tracker = summary.tracker
    assert tracker
    # While clusters take turns, one source's steps would be the gaps between them.
    if order is Order.SEVERAL_SOURCES or (order is Order.ONE_SOURCE and _mixing(summary) <= MIXING):
        tracker.expect(order, points)
    tracker.independent_points = (
        tracker.independent_points + LATEST_POINTS if order is Order.INDEPENDENT else 0
    )
    return tracker.independent_points >= INDEPENDENT_POINTS


def start_tracker(summary: Summary, review: Review, order: Order) -> Rows:
    """The states of the latest points take the place of their clusters, and other clusters become states.

    Return each cell's state, as a row of the memory.
    """
    memory, sample, ids = summary.memory, summary.sample, review.ids
    assert sample
    recall.remember(summary, ids, review.next_id)
    memberships = find_memberships(summary, ids)
    clusters = look_up(memberships, sample.columns.homes[-LATEST_POINTS:])
    clusters = clusters[_end_of_mixing(clusters) :] if order is Order.ONE_SOURCE else clusters
    sample.keep_latest(len(clusters))
    latest = sample.columns
    summary.tracker, members = _find_states(summary, latest, clusters, order)
    votes = main_overlaps(clusters, len(ids), (members != NONE).astype(np.int32), 2, np.ones(len(members)))
    replaced = np.append(votes == 1, True)  # the spare last place serves NONE
    rows = np.where(replaced[memberships], NONE, np.append(memory.rows_of(ids), NONE)[memberships])
    memory.forget(memory.rows_of(ids[replaced[:-1]]))
    members[~replaced[clusters]] = NONE
    totals = add_up(memberships + 1, summary.cells.weight[: len(memberships)], len(ids) + 1)
    old = np.flatnonzero(replaced[memberships])
    summary.retire(old)
    summary.cells.cluster[old], summary.cells.label[old] = NONE, NONE
    rows = np.append(rows, _add_cells(summary, latest, clusters, members, totals))
    return rows.astype(np.int32)


def _changes(clusters: Array) -> Mask:
    """Whether each step leads from one cluster to another."""
    return np.asarray((clusters[1:] != clusters[:-1]) & (clusters[1:] != NONE) & (clusters[:-1] != NONE))


def _end_of_mixing(clusters: Rows) -> int:
    """The first point to train on. Steps between clusters that still took turns would pass for noise."""
    excess = np.append(0.0, np.cumsum(_changes(clusters) - MIXING))
    return int(excess[: len(clusters) - MOST_SOURCES - FEWEST_TESTED + 1].argmax())


def _find_states(summary: Summary, sample: Columns, clusters: Rows, order: Order) -> tuple[Tracker, Rows]:
    """Train a tracker, and put its states in the memory. Return it, and each point's row there or NONE."""
    memory, points = summary.memory, summary.space.to_input(sample.coordinates)
    sizes = np.abs(sample.coordinates)
    sizes = np.maximum(np.quantile(sizes, LONG_STEPS, axis=0), sizes[-1]) / summary.space.seeds.frame[1]
    rounding = np.maximum(ROUNDING * sizes, 4 * np.spacing(np.median(np.abs(points), axis=0))) ** 2
    clouds = measure_clouds(sample.coordinates, clusters, int(clusters.max()) + 1)
    within = clouds.scatter / max(clouds.counts.sum(), 1) / summary.space.seeds.frame[1] ** 2
    tracker, states = train(points, order, within, rounding, summary.tracking)
    # The graph knows no steps, so its clusters are taken to move as these points do.
    profiles, memories = memory.states.profiles, np.maximum(tracker.track.noise.memory, 1.0)
    profiles[:, STEP] /= np.where(profiles[:, STEP] == profiles[:, VARIANCE], memories, 1.0)
    found = np.flatnonzero(states.counts >= CONFIRMING_POINTS)
    states.ids[found] = found
    members = tracker.nearest_clusters(states, summary.tracking.fit, points, 1.0)
    found = np.unique(members[members != NONE])
    states.ids[:], states.seen[:], states.runs[:], states.scores[:] = NONE, summary.clock.points, 0, 0
    rows, places = memory.free_rows(len(found)), np.full(len(states.ids) + 1, NONE, np.int32)
    ended = memory.ended
    memory.put(rows, take_rows(states, found))
    for row in rows.tolist():
        earlier = recall.find_alike(summary, remembered_clouds(summary, np.array([row])), ended)
        if earlier != NONE:
            for column in (memory.states.origins, memory.states.emergences):
                column[row] = column[earlier]
            absorb(memory.states, row, earlier)
            ended = ended[ended != earlier]
    places[found] = rows
    tracker.position = tracker.position._replace(state=int(places[tracker.position.state]))
    return tracker, places[members]


def _add_cells(summary: Summary, sample: Columns, clusters: Rows, members: Rows, totals: Floats) -> Ints:
    """A cell for the points that go from one cluster to one state. Return the cells' states.

    `totals` has the weight of the outliers and of each cluster, which passes to its points by their age.
    """
    clock, taken = summary.clock, members != NONE
    sources = clusters[taken] + 1
    pairs, homes = np.unique(members[taken].astype(np.int64) * len(totals) + sources, return_inverse=True)
    weights = clock.unit * power(2, np.maximum((sample.times[taken] - clock.now) / clock.half_life, -200))
    sums = add_up(sources, weights, len(totals))
    totals[0] = sums[0]  # many outliers' cells have been recycled
    weights *= totals[sources] / sums[sources]
    seeds = measure_clouds(sample.coordinates[taken], homes.astype(np.int32), len(pairs)).means
    cells = add_active_cells(summary, seeds, add_up(homes, weights, len(pairs)))
    summary.cells.cluster[cells], summary.cells.seen[cells] = pairs % len(totals) - 1, 0
    np.maximum.at(summary.cells.seen[cells], homes, sample.times[taken])
    sample.homes[taken] = cells.start + homes
    return np.asarray(pairs // len(totals))
