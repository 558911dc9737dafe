"""The steps of one review by the neighbour graph."""

from functools import partial

import numpy as np

from edm_core.arrays import NONE, Ints, Record, Rows, add_up
from edm_core.methods.graph import fitted, schedule, signs
from edm_core.methods.graph.census import find_stopped, take_census
from edm_core.methods.graph.claims import (
    claims_by_label,
    limit_cells,
    longest_inner_link,
    look_up,
    number_live,
)
from edm_core.methods.graph.groups import LEAST_GROUP
from edm_core.methods.graph.renewal import replace_cells, vote_on_cells
from edm_core.methods.graph.retention import choose_kept, grow_capacity, usual_capacity
from edm_core.methods.graph.survey import Phase, survey
from edm_core.methods.method import Method, Partition, Threshold, choose_first_radius
from edm_core.results import Event
from edm_core.spaces.space import Batch
from edm_core.summary.cells import EVICTED, LONGEST_REACH
from edm_core.summary.diagnosis import Hidden
from edm_core.summary.sample import Sample
from edm_core.summary.summary import Summary

FLOOR = 1.5  # the survey finds the outliers, so cells may be light,
SLACK, SLACK_UNDER_BETA = 0.95, 0.75  # and may stay active long
# For this many points after a sample is begun for clusters that exist, those with fewer are not surveyed.
FILLING_POINTS, FILLED = 2_000, 200
FILLING_ALLOWANCE = 0.2
LONGEST_SILENCE = 4  # half-lives, of the whole stream
YOUTH = 2  # capacities of points


class NeighbourGraph(Method):
    cuts_at_tau = False

    def threshold(self, summary: Summary) -> Threshold:
        return Threshold(0.0, FLOOR, SLACK_UNDER_BETA if self.parameters.beta else SLACK)

    def start(self, summary: Summary, policy: Record, sample: Batch) -> None:
        choose_first_radius(summary, sample)
        summary.sample = Sample(summary.space.width)
        policy["capacity"], policy["overdue"] = usual_capacity(summary.space.width), 1

    def take_over(self, summary: Summary, policy: Record) -> None:
        status, reach = summary.status, summary.cells.reach[: summary.count]
        status["own_radii"], policy["changed_points"] = self.parameters.radius is None, status["points"]
        if summary.sample is None:
            summary.sample = Sample(summary.space.width)
            policy["capacity"] = usual_capacity(summary.space.width)
            policy["surveyed_points"] = policy["sampled_points"] = status["points"]
            reach[:] = min(max(status["radius"], status["reach"]), LONGEST_REACH)
            status["reach"], status["outliers"], status["stray_allowance"] = 0, 0, FILLING_ALLOWANCE
        elif self.parameters.radius:
            reach[:] = np.maximum(reach, min(status["radius"], LONGEST_REACH))

    def partition(self, summary: Summary, policy: Record, ids: Ints, fresh: bool) -> Partition:
        status, sample, claims = summary.status, summary.sample, claims_by_label(summary, ids)
        assert sample
        if fresh:
            self._tend_sample(summary, sample, policy, claims, len(ids))
            if schedule.is_due(status, policy, sample.count):
                claims = self._survey(summary, sample, policy, claims, len(ids))
            limit_cells(summary, claims)
        elif status["now"] - status["latest"] >= LONGEST_SILENCE * status["half_life"]:
            summary.retire(np.arange(summary.count))
            summary.relink()
            sample.keep(np.zeros(0, np.bool_))
        claims, count = number_live(summary, sample, claims)
        groups = np.where(summary.cells.delta[: summary.count] >= 0, claims, np.int32(NONE))
        return Partition(groups, count, partial(_finish, summary, policy, claims))

    def _tend_sample(
        self, summary: Summary, sample: Sample, policy: Record, claims: Rows, count: int
    ) -> None:
        """Trim the sample, and take their claims from the clusters that have stopped."""
        status, columns = summary.status, sample.columns
        clusters = look_up(claims, columns.homes)
        signs.note_points(policy, clusters[columns.numbers.searchsorted(policy["reviewed_points"]) :])
        if self.parameters.half_life:
            recent = columns.times.searchsorted(status["latest"] - status["half_life"])
        else:
            recent = columns.numbers.searchsorted(status["points"] - summary.space.defaults.half_life_points)
        stopped = np.zeros(count + 1, np.bool_)
        census = take_census(columns, clusters, count, int(recent))
        policy["slowest_gap"] = find_stopped(census, status, stopped[:-1])
        weights = add_up(claims + 1, summary.cells.weight[: len(claims)], count + 1)[1:]
        kept, drifts = choose_kept(columns, clusters, weights, status, policy, fitted.FIT)
        if drifts:
            policy["changed_points"] = status["points"]
        if stopped.any():
            kept &= ~stopped[clusters]
            kept[:recent] &= clusters[:recent] != NONE  # its outskirts would look like a new cluster
            summary.retire(np.flatnonzero(stopped[claims]))
            summary.relink()
            policy["changed_points"] = status["points"]
            claims[stopped[claims]] = NONE
        sample.keep(kept)

    def _survey(self, summary: Summary, sample: Sample, policy: Record, claims: Rows, count: int) -> Rows:
        """Return the new claims. A cluster with too few points in the sample is left as it is."""
        status, columns = summary.status, sample.columns
        clusters, begun = look_up(claims, columns.homes), int(policy["sampled_points"])
        fewest = FILLED if begun and status["points"] < begun + FILLING_POINTS else LEAST_GROUP
        is_open = np.append(np.bincount(clusters + 1, minlength=count + 1)[1:] >= fewest, True)
        rows = np.flatnonzero(is_open[clusters])
        if len(rows) < LEAST_GROUP:
            schedule.close_survey(status, policy, 0, 0)
            return claims
        usual = usual_capacity(summary.space.width)
        phase = Phase(
            young=not begun and status["points"] <= YOUTH * usual,
            changing=policy["changed_points"] >= policy["surveyed_points"] or policy["capacity"] > usual,
        )
        found = survey(
            summary, columns, clusters, rows, phase, self.parameters.granularity or 1.0, fitted.FIT
        )
        # The cells of a cluster that has just stopped are still to be described.
        open_cells = is_open[claims] & (summary.cells.seen[: len(claims)] != EVICTED)
        renew = vote_on_cells if self.parameters.radius else replace_cells
        groups, open_cells = renew(summary, columns, found, claims, open_cells)
        unchanged = np.append(claims, np.full(len(groups) - len(claims), NONE, np.int32))
        claims = np.where(open_cells, np.where(groups == NONE, groups, groups + count), unchanged)
        status["tau"] = longest_inner_link(summary, claims)
        # More points may resolve small clumps, so they are a fault only once the sample can hold no more.
        may_grow = grow_capacity(status, policy, summary.space.width, count, found.hidden == Hidden.CLUMPS)
        policy["hidden"] = Hidden.NOTHING if may_grow else found.hidden
        explained = found.count_emerged(columns.numbers[rows] >= policy["surveyed_points"])
        schedule.close_survey(status, policy, len(found.points.counts), explained)
        return claims


def _finish(summary: Summary, policy: Record, claims: Rows, ids: Ints, events: list[Event]) -> None:
    summary.cells.label[: len(claims)] = np.append(ids, NONE)[claims]
    signs.note_events(policy, events)
