"""The monitor's state, and the calls that a learner makes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edm_core._numba.bundle import Bundle, bundle
from edm_core._numba.lanes import WIDTH
from edm_core.arrays import NONE, Array, Floats, Ints
from edm_core.bounds import all_within
from edm_core.monitor.alerts import cited_later, take_alerts
from edm_core.monitor.calibration import BINS, Tail, first_histogram
from edm_core.monitor.describing import Describer, read_captions
from edm_core.monitor.features import MOST_FEATURES
from edm_core.monitor.filling import Filler
from edm_core.monitor.founding import found_baselines
from edm_core.monitor.members import FEWEST, Members, find_members
from edm_core.monitor.observing import (
    EXPLAINED,
    Found,
    State,
    Watch,
    explain_points,
    observe,
    replay_warm_up,
    score_points,
)
from edm_core.monitor.pending import EXAMPLES
from edm_core.monitor.roster import refit_after_splits, renew_table, without_forgotten
from edm_core.monitor.runs import Run
from edm_core.monitor.table import Table, blank_table, columns, index_ids, pack_table, read_table
from edm_core.monitor.terms import Terms
from edm_core.monitor.thresholds import thresholds_at
from edm_core.parameters import Parameters
from edm_core.results import Causes, Cluster, Event, Update
from edm_core.scalars import Scalars, StoredScalars
from edm_core.spaces.space import Batch, Space
from edm_core.state import Reader, Section, require
from edm_core.summary.summary import Summary

BUFFERED = 16  # points' causes
_FIRST_HISTOGRAM = first_histogram()


class Kept(NamedTuple):
    """The parts of `State` that are stored, in its order."""

    table: Table
    pooled: Floats
    histogram: Floats
    run_examples: Ints
    run_points: Floats
    watch: Watch
    tail: Tail
    run: Run


class Monitor:
    def __init__(self, parameters: Parameters, kept: Kept, describer: Describer, filler: Filler) -> None:
        one_unit = parameters.metric != "euclidean"
        scratch = index_ids(kept.table), np.empty(WIDTH, np.float32), Found()
        # A coded feature is told from the baseline as it then is, so it cannot wait.
        size = 1 if describer.terms.coding else BUFFERED
        buffers = np.empty((size, 2), np.int64), np.zeros((size, MOST_FEATURES, 5))
        self.describer, self.filler = describer, filler
        self._hold(State(*kept, thresholds_at(parameters.sensitivity), one_unit, *scratch, *buffers))

    def _hold(self, state: State) -> None:
        self._state = state
        self._bundle: Bundle | None = None

    @property
    def bundled(self) -> Bundle:
        """The state. It is the same object until that is replaced."""
        if self._bundle is None:
            self._bundle = bundle((self._state,))
        return self._bundle

    def _take_table(self, table: Table) -> None:
        self._hold(self._state._replace(table=table, by_id=index_ids(table)))

    @classmethod
    def blank(cls, space: Space, parameters: Parameters, terms: Terms, observed: int = 0) -> "Monitor":
        width = space.width
        examples, points = np.full(EXAMPLES, NONE, np.int64), np.zeros((EXAMPLES, width))
        arrays = np.zeros(width), _FIRST_HISTOGRAM.copy(), examples, points
        kept = Kept(blank_table(0, width), *arrays, Watch(observed=observed), Tail(), Run())
        return cls(parameters, kept, Describer(space, parameters, terms, {}), Filler.blank(width))

    def start(self, summary: Summary, ids: Ints, batch: Batch, times: Floats, first: Update) -> None:
        """Make the first baselines of the warm-up's points, and add those points' scores to their answers."""
        points, members = self._as_points(batch), {}
        for name in sorted(ids.tolist()) or [NONE]:
            rows = np.flatnonzero(first.labels == name)
            if len(rows) >= FEWEST:
                members[name, name] = Members(points[rows], len(rows), float(times[rows].min()), 0)
            elif name != NONE:
                members[name, name] = find_members(summary, name)
        self._found(members)
        state, judges = self._state, np.empty(len(points), np.int64)
        replay_warm_up(state, points, times, first.labels, first.distances, first.scores, judges)
        first.causes |= self._explain(points, first.scores, judges)
        self._describe(state.table, first.events)

    def score(self, batch: Batch, labels: Ints, distances: Floats) -> tuple[Floats, Causes]:
        """Of points that are not learned."""
        points = self._as_points(batch)
        scores, judges = np.empty(len(points)), np.empty(len(points), np.int64)
        score_points(self._state, points, labels, distances, scores, judges)
        return scores, self._explain(points, scores, judges)

    def _explain(self, points: Floats, scores: Floats, judges: Ints) -> Causes:
        rows = np.flatnonzero((scores >= EXPLAINED) & (judges != NONE))
        if self._state.one_unit or not len(rows):
            return {}
        causes = np.zeros((len(rows), MOST_FEATURES, 5))
        explain_points(self._state, points[rows], judges[rows], causes)
        return self._name_causes(points, np.column_stack([rows, judges[rows]]), causes)

    def take_over(self, summary: Summary, clusters: Sequence[Cluster]) -> None:
        """Make the first baselines of a model that was stored with no monitor."""
        self._found({(each.id, each.origin): find_members(summary, each.id) for each in clusters})
        self.describer.note_captions(clusters, self._state.table)
        nothing, no_labels = np.empty(0), np.empty(0, np.int64)
        replay_warm_up(
            self._state, np.empty((0, summary.space.width)), nothing, no_labels, nothing, nothing, no_labels
        )

    def _found(self, members: dict[tuple[int, int], Members]) -> None:
        state = self._state
        if members:
            table = found_baselines(members, state.pooled, state.one_unit, state.watch.observed)
            self._take_table(table)
            self.filler.note_clusters(table)

    def _as_points(self, batch: Batch) -> Floats:
        return batch if len(self._state.pooled) else np.empty((len(batch), 0))

    @property
    def observed(self) -> int:
        return self._state.watch.observed

    def observe(self, batch: Batch, times: Floats, update: Update, stop: int) -> None:
        """Hear of a batch's further rows up to `stop`. `update` has their labels, and gets the rest."""
        start = self.observed - update.first_row
        points, answers = self._as_points(batch), (update.labels, update.distances, update.scores)
        has_examples = False
        while start < stop:
            start, has_found = observe(self.bundled, points, times, *answers, start, stop)
            has_examples |= has_found and self._collect(points, update)
        if has_examples:
            update.citable = cited_later(self._state)

    def collect(self, points: Floats, update: Update) -> None:
        """Move what the loop has found to the update."""
        if self._collect(points, update):
            update.citable = cited_later(self._state)

    def _collect(self, points: Floats, update: Update) -> bool:
        """Return whether points have been taken as examples."""
        state = self._state
        explained, has_examples, has_alert = state.found.collect()
        if explained:
            update.causes |= self._name_causes(points, state.explained[:explained], state.causes[:explained])
        if has_alert:
            update.alerts += take_alerts(state, self.describer, state.watch.newest)
        return has_examples

    def _name_causes(self, points: Floats, explained: Ints, causes: Floats) -> Causes:
        terms, table = self.describer.terms, self._state.table
        return {
            row: features
            for (row, judge), chosen in zip(explained.tolist(), causes.tolist(), strict=True)
            if (features := terms.point_features(chosen, points[row], table, judge))
        }

    def dead_features(self) -> dict[str | int, int]:
        """The features that the latest points lack, each with the number of those points."""
        name_of = self.describer.terms.name_of_axis
        return {name_of(axis): count for axis, count in self.filler.dead_features(self.observed).items()}

    def follow(self, summary: Summary, ids: Ints, events: list[Event]) -> None:
        """Hear of a review's events, and complete the descriptions in them."""
        table = self._state.table
        if any(event.before != event.after for event in events):
            emerged = {event.after[0] for event in events if event.type == "emerge"}
            table = renew_table(self._state, summary, ids, emerged)
            refit_after_splits(self._state, table, summary, events)
            self._describe(table, events)
            self._take_table(table := without_forgotten(table, summary))
        elif events:
            self._describe(table, events)
        self.filler.note_clusters(table)

    def _describe(self, table: Table, events: list[Event]) -> None:
        clusters = list({id(each): each for event in events for each in event.clusters}.values())
        self.describer.note_captions(clusters, table)
        self.describer.complete(table, clusters)

    def note_idle(self, time: float, update: Update) -> None:
        """A tick has come with no new point."""
        update.alerts += take_alerts(self._state, self.describer, time, is_idle=True)

    def complete(self, clusters: Sequence[Cluster]) -> None:
        self.describer.complete(self._state.table, clusters)

    def set_sensitivity(self, sensitivity: float | None) -> None:
        self._hold(self._state._replace(thresholds=thresholds_at(sensitivity)))

    @property
    def scalars(self) -> list[Scalars]:
        return [self._state.watch, self._state.tail, self._state.run]

    def _arrays(self) -> list[Array]:
        state = self._state
        return [state.pooled, state.histogram, state.run_examples, state.run_points]

    def sections(self) -> list[Section]:
        return [
            *pack_table(self._state.table),
            *self._arrays(),
            self.describer.pack_captions(),
            *self.filler.sections(self._state.table),
        ]

    def memory_bytes(self) -> int:
        return self.filler.memory_bytes() + sum(
            array.nbytes for array in (*columns(self._state.table), *self._arrays(), self._state.causes)
        )

    @classmethod
    def restore(
        cls, summary: Summary, parameters: Parameters, terms: Terms, stored: StoredScalars, reader: Reader
    ) -> "Monitor":
        width = summary.space.width
        table, pooled = read_table(reader, width), reader.array(np.float64, width)
        histogram, examples = reader.array(np.float64, 2, BINS), reader.array(np.int64, EXAMPLES)
        points, watch = reader.array(np.float64, EXAMPLES, width), stored.take(Watch)
        are_sizes = all_within(pooled, 0.0, 1e32) and all_within(histogram.ravel(), 0.0, 1e32)
        require(are_sizes and all_within(points.ravel(), -1e32, 1e32), "its scores are impossible")
        require(watch.observed == summary.clock.points, "its monitor has missed points")
        arrays = pooled, histogram, examples, points
        kept = Kept(table, *arrays, watch, stored.take(Tail), stored.take(Run))
        describer = Describer(summary.space, parameters, terms, read_captions(reader.raw()))
        return cls(parameters, kept, describer, Filler.restore(reader, table, width))
