"""The steps of one review by the neighbour graph."""

from functools import partial

import numpy as np

from edm_core.arrays import NONE, Ints, Mask, Rows
from edm_core.methods.graph import dormancy, fitted
from edm_core.methods.graph.arrivals import Rarest
from edm_core.methods.graph.confirmation import Trust
from edm_core.methods.graph.groups import LEAST_GROUP
from edm_core.methods.graph.memberships import (
    find_memberships,
    label_members,
    limit_cells,
    look_up,
    number_live,
)
from edm_core.methods.graph.newcomers import reaches_far
from edm_core.methods.graph.renewal import replace_cells, vote_on_cells
from edm_core.methods.graph.retention import next_capacity, usual_capacity
from edm_core.methods.graph.schedule import (
    MATURE_SHARE,
    RENEWED_SHARE,
    RESTLESS_SHARE,
    SHORTEST_WAIT,
    Phase,
    Schedule,
)
from edm_core.methods.graph.survey import Survey, survey, unexplained_outliers
from edm_core.methods.graph.upkeep import keep_up_sample
from edm_core.methods.method import Method, Partition, Review
from edm_core.methods.signs import Hidden, Signs
from edm_core.parameters import Parameters
from edm_core.results import Event
from edm_core.scalars import Scalars, StoredScalars
from edm_core.spaces.space import Batch, Space
from edm_core.state import Reader
from edm_core.summary.cells import EVICTED, LONGEST_REACH
from edm_core.summary.rules import Threshold
from edm_core.summary.sample import Sample
from edm_core.summary.summary import Summary
from edm_core.summary.ticks import bring_forward
from edm_core.summary.units import revise_units

FLOOR = 1.5  # the survey finds the outliers, so cells may be light,
SLACK, SLACK_UNDER_BETA = 0.95, 0.75  # and may stay active long
LONGEST_SILENCE = 4  # half-lives
YOUTH = 2  # capacities of points


class NeighbourGraph(Method):
    cuts_at_tau, keeps_sample = False, True
    fewest_tick_points = SHORTEST_WAIT  # surveys and outliers bring their own ticks

    def __init__(self, parameters: Parameters) -> None:
        super().__init__(parameters)
        self._schedule, self._rarest = Schedule(), Rarest()

    @property
    def slowest_gap(self) -> float:
        return self._rarest.gap

    def threshold(self, space: Space) -> Threshold:
        return Threshold(0.0, FLOOR, SLACK_UNDER_BETA if self.parameters.beta else SLACK)

    def start(self, summary: Summary, batch: Batch) -> None:
        super().start(summary, batch)
        summary.sample = Sample(summary.space.width)
        self._schedule.resize(usual_capacity(summary.space.width))

    def inherit(self, previous: Method) -> None:
        if isinstance(previous, NeighbourGraph):
            self._schedule, self._rarest, self.signs = previous._schedule, previous._rarest, previous.signs

    def take_over(self, summary: Summary) -> None:
        lengths, reach, now = summary.lengths, summary.cells.reach[: summary.count], int(summary.clock.points)
        lengths.radius = self.given_radius(summary.space) or lengths.radius
        lengths.own_radii = self.parameters.radius is None
        if summary.sample is None:
            summary.sample = Sample(summary.space.width)
            self._schedule.resize(usual_capacity(summary.space.width))
            reach[:] = min(max(lengths.radius, lengths.reach), LONGEST_REACH)
            lengths.reach = 0
            summary.relink()
            self._restart_surveys(summary)
            return
        summary.thin_sample()
        self._schedule.note_change(now)
        self._tell_sample(summary)
        if self.parameters.radius:
            reach[:] = np.maximum(reach, min(lengths.radius, LONGEST_REACH))

    def can_regroup(self, summary: Summary) -> bool:
        return not self.missing_points(summary)

    def missing_points(self, summary: Summary) -> int:
        """How many must come before the sample can show another level. A dormant one has yet to be woken."""
        return self._schedule.missing_points(int(summary.clock.points))

    def wake(self, summary: Summary) -> None:
        self._schedule.refill(int(summary.clock.points))
        self._tell_sample(summary)

    @property
    def sees_gaps(self) -> bool:
        """Whether the last survey found the same clusters as before, with gaps between them all."""
        return bool(self._schedule.is_clear)

    def partition(self, summary: Summary, review: Review) -> Partition:
        sample, clock, count = summary.sample, summary.clock, len(review.ids)
        assert sample
        memberships = find_memberships(summary, review.ids)
        if review.regroups:
            # 1. Keep the sample up to date, and let the schedule hear of the stream.
            if review.fresh:
                self._note_points(summary, review)
            filled = self._keep_up(summary, sample, memberships, count)

            # 2. Survey the sample if that is due, and have a tick come for the next survey.
            size = sample.count
            is_due = self._schedule.due_at(size, summary.alarm.expects_many) <= clock.points
            if is_due or review.is_asked_for:
                if not review.is_asked_for:
                    revise_units(summary, self.parameters)
                memberships, size = self._survey(summary, sample, memberships, filled, review.is_asked_for)
                count = int(memberships.max(initial=0)) + 1
            bring_forward(summary.ticks, self._schedule.due_at(size, summary.alarm.expects_many))
            if self._schedule.phase is Phase.URGENT:  # the debt forbids a survey, so more ticks are no use
                summary.alarm.disarm()
            limit_cells(summary, memberships)
        elif clock.now - clock.latest >= LONGEST_SILENCE * clock.half_life:
            self._forget_all(summary, sample)

        # 3. The clusters are the groups that have an active cell.
        groups, count = number_live(summary.cells, sample, memberships, count)
        return Partition(groups, count, partial(self._finish, summary, memberships))

    def _note_points(self, summary: Summary, review: Review) -> None:
        outliers = summary.alarm.take_new_outliers()
        if review.last_points:  # the warm-up's points have all been outliers
            self.signs.note_points(int(summary.clock.points) - review.last_points, outliers)

    def _keep_up(self, summary: Summary, sample: Sample, memberships: Rows, count: int) -> Mask:
        """Return which clusters have enough points for a survey."""
        schedule, now = self._schedule, int(summary.clock.points)
        found = keep_up_sample(summary, sample, schedule, memberships, count, bool(self.parameters.half_life))
        self._rarest.note(found.slowest_gap)
        if found.changed:
            schedule.note_change(now)
        schedule.note_review(now, summary.alarm.rings, dormancy.settling_points(count))
        self._tell_sample(summary)
        return found.filled

    def _survey(
        self, summary: Summary, sample: Sample, memberships: Rows, filled: Mask, is_asked_for: bool
    ) -> tuple[Rows, int]:
        """Return the new memberships, and how many points were grouped."""
        schedule, columns, count, now = self._schedule, sample.columns, len(filled), int(summary.clock.points)

        # 1. Choose the points. A cluster with too few of them is left as it is.
        clusters = look_up(memberships, columns.homes)
        is_open = np.append(np.bincount(clusters + 1, minlength=count + 1)[1:] >= LEAST_GROUP, True)
        chosen = is_open[clusters]
        if schedule.is_sample_short(now) and not (filled.all() or is_asked_for) and sample.count:
            is_open[:-1] &= filled
            chosen = is_open[clusters] & (clusters != NONE)
            chosen |= unexplained_outliers(summary, columns, clusters, is_open, fitted.FIT)
        rows = np.flatnonzero(chosen)
        if len(rows) < LEAST_GROUP:
            self._close_survey(summary, 0, 0)
            return memberships, 0

        # 2. Group them, and give the cells their groups.
        granularity, trust = (
            self.parameters.granularity or 1.0,
            self._trust(summary)._replace(asked=is_asked_for),
        )
        found = survey(summary, columns, clusters, rows, trust, granularity, fitted.FIT)
        memberships = self._renew_cells(summary, sample, found, memberships, is_open)

        # 3. Plan the next survey.
        size = len(found.points.counts)
        is_restless = self._resize(summary, found, count, trust.young)
        self._close_survey(summary, size, found.count_emerged(columns.numbers[rows] >= schedule.surveyed_at))
        schedule.set_watchful(
            summary.holds_embeddings and reaches_far(found.points.coordinates, found.reaches)
        )
        is_steady = is_open.all() and schedule.is_steady and not (is_restless or summary.alarm.expects_many)
        if is_steady and found.confirms_clusters and not dormancy.has_bursts(columns, clusters, count):
            schedule.settle()
            dormancy.forget_counts(summary.cells)
        return memberships, size

    def _resize(self, summary: Summary, found: Survey, count: int, is_young: bool) -> bool:
        """Set the sample's capacity, and how much of it the next survey waits for.

        Return whether it is the small one of a restless stream.
        """
        schedule, width, now = self._schedule, summary.space.width, summary.clock.points
        # Among embeddings, only the older points can show a new topic.
        is_mature = not (is_young or summary.holds_embeddings)
        is_restless = is_mature and schedule.keeps_changing(now, usual_capacity(width))
        is_clumpy = found.hidden is Hidden.CLUMPS
        capacity, may_grow = next_capacity(schedule.capacity, now, width, count, is_clumpy, is_restless)
        schedule.resize(capacity)
        # More points may resolve small clumps, so those are no fault until then.
        self.signs.note_hidden(Hidden.NOTHING if may_grow else found.hidden)
        share = RESTLESS_SHARE if is_restless else MATURE_SHARE
        is_clear = count > 1 and found.confirms_clusters and not (found.touching or is_restless)
        schedule.set_pace(share if is_mature and not found.outcome.doubted.any() else RENEWED_SHARE, is_clear)
        return is_restless

    def _trust(self, summary: Summary) -> Trust:
        schedule, usual = self._schedule, usual_capacity(summary.space.width)
        return Trust(
            young=bool(summary.clock.points <= YOUTH * usual and not schedule.refilled_from),
            changing=bool(schedule.has_changed or schedule.capacity > usual),
        )

    def _renew_cells(
        self, summary: Summary, sample: Sample, found: Survey, memberships: Rows, is_open: Mask
    ) -> Rows:
        """Return the new memberships. The survey's groups are numbered after the clusters that stay."""
        # The cells of a cluster that has just stopped are still to be described.
        open_cells = is_open[memberships] & (summary.cells.seen[: len(memberships)] != EVICTED)
        renew, lengths = vote_on_cells if self.parameters.radius else replace_cells, summary.lengths
        groups, surveyed, lengths.radius, lengths.own_radii = renew(
            summary, sample.columns, found, memberships, open_cells
        )
        unchanged = np.append(memberships, np.full(len(groups) - len(memberships), NONE, np.int32))
        return np.where(surveyed, np.where(groups == NONE, groups, groups + len(is_open) - 1), unchanged)

    def _close_survey(self, summary: Summary, size: int, explained: int) -> None:
        """`explained` outliers have proved to be new clusters. The others show how many are usual."""
        now, last = int(summary.clock.points), int(self._schedule.surveyed_at)
        summary.alarm.arm(max(summary.alarm.outliers - explained, 0) / max(now - last, 1) if last else 0.0)
        self._schedule.note_survey(now, size, explained > 0)

    def _restart_surveys(self, summary: Summary) -> None:
        """The clusters stay as they are until the sample holds enough of their points for a survey."""
        self._schedule.restart(int(summary.clock.points))
        summary.alarm.arm(None)
        dormancy.forget_counts(summary.cells)

    def _forget_all(self, summary: Summary, sample: Sample) -> None:
        summary.retire(np.arange(summary.count))
        summary.relink()
        sample.keep(np.zeros(0, np.bool_))
        self._schedule.wake(int(summary.clock.points))
        self._tell_sample(summary)

    def _tell_sample(self, summary: Summary) -> None:
        assert summary.sample
        summary.sample.is_dormant = self._schedule.phase is Phase.DORMANT

    def _finish(self, summary: Summary, memberships: Rows, ids: Ints, events: list[Event]) -> None:
        label_members(summary.cells.label, memberships, ids)
        self.signs.note_events(events)

    @property
    def scalars(self) -> list[Scalars]:
        return [self._schedule, self._rarest, self.signs]

    def restore(self, summary: Summary, stored: StoredScalars, reader: Reader) -> None:
        self._schedule, self._rarest, self.signs = (
            stored.take(Schedule),
            stored.take(Rarest),
            stored.take(Signs),
        )
        if summary.sample:
            self._tell_sample(summary)
