"""The steps of one review by the neighbour graph."""

from functools import partial

import numpy as np

from edm_core.arrays import NONE, Ints, Mask, Record, Rows
from edm_core.methods.graph import dormancy, fitted, schedule, signs
from edm_core.methods.graph.claims import (
    claims_by_label,
    label_claims,
    limit_cells,
    longest_inner_link,
    look_up,
    number_live,
)
from edm_core.methods.graph.groups import LEAST_GROUP
from edm_core.methods.graph.renewal import replace_cells, vote_on_cells
from edm_core.methods.graph.retention import grow_capacity, usual_capacity
from edm_core.methods.graph.survey import Phase, survey, unexplained_outliers
from edm_core.methods.graph.tending import tend_sample
from edm_core.methods.method import Method, Partition, Threshold, choose_first_radius
from edm_core.results import Event
from edm_core.spaces.space import Batch
from edm_core.summary.cells import EVICTED, LONGEST_REACH
from edm_core.summary.diagnosis import Hidden
from edm_core.summary.sample import Sample
from edm_core.summary.summary import Summary
from edm_core.summary.units import revise_units

FLOOR = 1.5  # the survey finds the outliers, so cells may be light,
SLACK, SLACK_UNDER_BETA = 0.95, 0.75  # and may stay active long
FILLING_ALLOWANCE = 0.2
LONGEST_SILENCE = 4  # half-lives, of the whole stream
YOUTH = 2  # capacities of points
TRIMMED = 4  # a sample that drift has cut to one in so many of the points gains no more evidence


class NeighbourGraph(Method):
    cuts_at_tau = False
    fewest_tick_points = schedule.SHORTEST_WAIT  # surveys and outliers bring their own ticks

    def threshold(self, summary: Summary) -> Threshold:
        return Threshold(0.0, FLOOR, SLACK_UNDER_BETA if self.parameters.beta else SLACK)

    def start(self, summary: Summary, policy: Record, sample: Batch) -> None:
        choose_first_radius(summary, sample)
        summary.sample = Sample(summary.space.width, summary.status)
        policy["capacity"], policy["overdue"] = usual_capacity(summary.space.width), 1

    def take_over(self, summary: Summary, policy: Record) -> None:
        status, reach = summary.status, summary.cells.reach[: summary.count]
        status["own_radii"], policy["changed_points"] = self.parameters.radius is None, status["points"]
        if summary.sample is None:
            summary.sample = Sample(summary.space.width, summary.status)
            policy["capacity"] = usual_capacity(summary.space.width)
            policy["surveyed_points"] = policy["sampled_points"] = status["points"]
            reach[:] = min(max(status["radius"], status["reach"]), LONGEST_REACH)
            status["reach"], status["outliers"], status["stray_allowance"] = 0, 0, FILLING_ALLOWANCE
            return
        policy["settling"] = 0
        if status["dormant"]:
            summary.thin_sample()
            dormancy.wake(status, policy)
        if self.parameters.radius:
            reach[:] = np.maximum(reach, min(status["radius"], LONGEST_REACH))

    def partition(self, summary: Summary, policy: Record, ids: Ints, fresh: bool) -> Partition:
        status, sample, claims = summary.status, summary.sample, claims_by_label(summary, ids)
        assert sample
        most = len(ids)
        if fresh:
            signs.note_points(status, policy)
            filled = tend_sample(summary, sample, policy, claims, most, bool(self.parameters.half_life))
            if not status["dormant"] and schedule.is_due(status, policy, sample.count):
                revise_units(summary, self.parameters)
                claims = self._survey(summary, sample, policy, claims, filled)
                most = int(claims.max(initial=0)) + 1
            policy["reviewed_outliers"] = status["outliers"]
            limit_cells(summary, claims)
        elif status["now"] - status["latest"] >= LONGEST_SILENCE * status["half_life"]:
            summary.retire(np.arange(summary.count))
            summary.relink()
            sample.keep(np.zeros(0, np.bool_))
            if status["dormant"] or policy["settling"]:
                dormancy.wake(status, policy)
                policy["changed_points"] = status["points"]
        groups, count = number_live(summary, sample, claims, most)
        return Partition(groups, count, partial(_finish, summary, policy, claims))

    def _survey(self, summary: Summary, sample: Sample, policy: Record, claims: Rows, filled: Mask) -> Rows:
        """Return the new claims. A cluster with too few points in the sample is left as it is."""
        status, columns, count = summary.status, sample.columns, len(filled)
        clusters, begun = look_up(claims, columns.homes), int(policy["sampled_points"])
        is_open = np.append(np.bincount(clusters + 1, minlength=count + 1)[1:] >= LEAST_GROUP, True)
        surveyed = is_open[clusters]
        if dormancy.is_filling(status, policy) and not filled.all() and sample.count:
            is_open[:-1] &= filled
            surveyed = is_open[clusters] & (clusters != NONE)
            surveyed |= unexplained_outliers(summary, columns, clusters, is_open, fitted.FIT)
        rows = np.flatnonzero(surveyed)
        if len(rows) < LEAST_GROUP:
            schedule.close_survey(status, policy, 0, 0)
            schedule.is_due(status, policy, 0)
            return claims
        usual = usual_capacity(summary.space.width)
        phase = Phase(
            young=not begun and status["points"] <= min(YOUTH * usual, TRIMMED * sample.count),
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
        steady = is_open.all() and schedule.is_steady(status, policy) and found.confirms_clusters
        if steady and not dormancy.has_bursts(sample, clusters, count):
            policy["settling"] = 1
            dormancy.forget_counts(summary.cells)
        schedule.is_due(status, policy, len(found.points.counts))
        return claims


def _finish(summary: Summary, policy: Record, claims: Rows, ids: Ints, events: list[Event]) -> None:
    label_claims(summary.cells.label, claims, ids)
    signs.note_events(policy, events)
