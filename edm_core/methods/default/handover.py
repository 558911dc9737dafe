"""The stream's order decides whether the graph or the tracker finds the clusters. They go on under either."""

import numpy as np

from edm_core.arrays import NONE, Array, Floats, Ints, Mask, Record, Rows, add_up, take_rows
from edm_core.methods.default import recall
from edm_core.methods.default.likeness import measure_clouds, remembered_clouds
from edm_core.methods.default.order import MIXING, find_order
from edm_core.methods.default.tracked import SAMPLE_POINTS, add_active_cells
from edm_core.methods.graph import dormancy
from edm_core.methods.graph.claims import claims_by_label, look_up
from edm_core.methods.graph.method import FILLING_ALLOWANCE
from edm_core.states.dependence import FEWEST_TESTED, MOST_SOURCES, Order
from edm_core.states.noise import LONG_STEPS
from edm_core.states.profiles import STEP, VARIANCE
from edm_core.states.table import CONFIRMING_POINTS, absorb
from edm_core.states.tracker import Tracker, train
from edm_core.summary.cells import STRAYS_FOR_A_TICK
from edm_core.summary.overlaps import main_overlaps
from edm_core.summary.sample import Columns
from edm_core.summary.summary import Summary

TEST_POINTS = 250  # the order is tested at most once in so many, unless outliers are about to bring a survey
INDEPENDENT_POINTS = 1_000  # in a row, after which the graph takes over
ROUNDING = 2.0**-20  # of a sampled coordinate, with room to spare
DEPENDENT = (Order.ONE_SOURCE, Order.SEVERAL_SOURCES)


def follow_order(summary: Summary, policy: Record, ids: Ints) -> Rows | None:
    """Test the order, if that is due. If the tracker has just taken over, return each cell's state."""
    status, sample, tracker = summary.status, summary.sample, summary.tracker
    assert sample
    period = SAMPLE_POINTS if tracker else TEST_POINTS
    is_due = status["points"] // period > policy["reviewed_points"] // period or not policy["reviewed_points"]
    if status["dormant"] or not sample.count or not (is_due or status["strays"] >= STRAYS_FOR_A_TICK):
        return None
    latest = take_rows(sample.columns, slice(-SAMPLE_POINTS, None))
    points = summary.space.to_input(latest.coordinates)
    order = find_order(points, summary.tracking.one_unit)
    if tracker is None:
        return _to_tracker(summary, policy, ids, order) if order in DEPENDENT else None
    # While clusters take turns, one source's steps would be the gaps between them.
    takes_turns = _changes(summary.cells.label[latest.homes[latest.homes != NONE]]).sum() > MIXING * len(
        points
    )
    if order is Order.SEVERAL_SOURCES or (order is Order.ONE_SOURCE and not takes_turns):
        tracker.expect(order, points)
    tracker.independent_points = tracker.independent_points + period if order is Order.INDEPENDENT else 0
    if tracker.independent_points >= INDEPENDENT_POINTS:
        to_graph(summary, policy)
    return None


def to_graph(summary: Summary, policy: Record) -> None:
    """The clusters stay as they are until the sample holds enough of their points for a survey."""
    status = summary.status
    summary.stop_tracking()
    summary.cells.reach[: summary.count] *= recall.REACH
    policy["surveyed_points"] = policy["changed_points"] = status["points"]
    status["outliers"], policy["reviewed_outliers"], status["stray_allowance"] = 0, 0, FILLING_ALLOWANCE
    dormancy.forget_counts(summary.cells)
    dormancy.wake(status, policy)


def _to_tracker(summary: Summary, policy: Record, ids: Ints, order: Order) -> Rows:
    """The states of the latest points take the place of their clusters. Other clusters become states."""
    status, memory, sample = summary.status, summary.memory, summary.sample
    assert sample
    recall.remember(summary, ids, int(policy["next_id"]))
    claims = claims_by_label(summary, ids)
    clusters = look_up(claims, sample.columns.homes[-SAMPLE_POINTS:])
    clusters = clusters[_end_of_mixing(clusters) :] if order is Order.ONE_SOURCE else clusters
    sample.keep(np.arange(sample.count, 0, -1) <= len(clusters))
    latest = sample.columns
    summary.tracker, members = _find_states(summary, latest, clusters, order)
    votes = main_overlaps(clusters, len(ids), (members != NONE).astype(np.int32), 2, np.ones(len(members)))
    replaced = np.append(votes == 1, True)  # the spare last place serves NONE
    rows = np.where(replaced[claims], NONE, np.append(memory.rows_of(ids), NONE)[claims])
    memory.forget(memory.rows_of(ids[replaced[:-1]]))
    members[~replaced[clusters]] = NONE
    totals = add_up(claims + 1, summary.cells.weight[: len(claims)], len(ids) + 1)
    old = np.flatnonzero(replaced[claims])
    summary.retire(old)
    summary.cells.cluster[old], summary.cells.label[old] = NONE, NONE
    rows = np.append(rows, _add_cells(summary, latest, clusters, members, totals))
    status["strays"], status["stray_allowance"], status["own_radii"] = 0, 1.0, 1.0
    for name in ("slowest_gap", "splits", "merges", "hidden", "settling", "overdue"):
        policy[name] = 0
    dormancy.forget_counts(summary.cells)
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
    within = (
        clouds.counts @ clouds.variances / max(clouds.counts.sum(), 1) / summary.space.seeds.frame[1] ** 2
    )
    tracker, states = train(points, order, within, rounding, summary.tracking)
    # The graph knows no steps, so its clusters are taken to move as these points do.
    profiles, memories = memory.states.profiles, np.maximum(tracker.track.noise.memory, 1.0)
    profiles[:, STEP] /= np.where(profiles[:, STEP] == profiles[:, VARIANCE], memories, 1.0)
    found = np.flatnonzero(states.counts >= CONFIRMING_POINTS)
    states.ids[found] = found
    members = tracker.nearest_clusters(states, summary.tracking.fit, points, 1.0)
    found = np.unique(members[members != NONE])
    states.ids[:], states.seen[:], states.runs[:], states.scores[:] = NONE, summary.status["points"], 0, 0
    rows, places = memory.free_rows(len(found)), np.full(len(states.ids) + 1, NONE, np.int32)
    ended = memory.ended
    memory.put(rows, take_rows(states, found))
    for row in rows.tolist():
        earlier = recall.find_alike(summary, remembered_clouds(summary, np.array([row])), ended)
        if earlier != NONE:
            for column in (memory.states.origins, memory.states.visits):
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
    status, taken = summary.status, members != NONE
    sources = clusters[taken] + 1
    pairs, homes = np.unique(members[taken].astype(np.int64) * len(totals) + sources, return_inverse=True)
    weights = status["unit"] * 2.0 ** np.maximum(
        (sample.times[taken] - status["now"]) / status["half_life"], -200
    )
    sums = add_up(sources, weights, len(totals))
    totals[0] = sums[0]  # many outliers' cells have been recycled
    weights *= totals[sources] / sums[sources]
    seeds = measure_clouds(sample.coordinates[taken], homes.astype(np.int32), len(pairs)).means
    cells = add_active_cells(summary, seeds, add_up(homes, weights, len(pairs)))
    summary.cells.cluster[cells], summary.cells.seen[cells] = pairs % len(totals) - 1, 0
    np.maximum.at(summary.cells.seen[cells], homes, sample.times[taken])
    sample.homes[taken] = cells.start + homes
    return np.asarray(pairs // len(totals))
