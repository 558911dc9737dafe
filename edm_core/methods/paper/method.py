"""The cut at tau: as the paper has it, and on cells that follow the stream."""

from edm_core.arrays import Floats, Ints
from edm_core.methods.cut import label_reservoir
from edm_core.methods.method import Method, Partition, Review, last_partition
from edm_core.methods.paper.dependency import label_dependents, root_delta
from edm_core.methods.paper.radius import RadiusHistory, coarsen
from edm_core.methods.tau import TauMethod
from edm_core.parameters import WARM_UP_POINTS, Parameters
from edm_core.scalars import Scalars, StoredScalars
from edm_core.spaces.space import Batch, Space, batch_bytes
from edm_core.state import Reader, Section, require
from edm_core.summary.rules import Lengths, Threshold
from edm_core.summary.scale import measure_scale
from edm_core.summary.summary import OnTick, Summary
from edm_core.summary.ticks import bring_forward

LEAST_THRESHOLD = 1.05  # in points: the paper's beta at the paper's decay. A new cell must be inactive
REVIEW_POINTS = 100  # the authors' program chooses tau this often
CELLS_FOR_A_POINT = 10  # a review costs more with more cells, so a large model waits longer


class Paper(TauMethod):
    """`method="paper"`."""

    def threshold(self, space: Space) -> Threshold:
        return Threshold(space.defaults.beta, LEAST_THRESHOLD)

    def partition(self, summary: Summary, review: Review) -> Partition:
        wait = max(REVIEW_POINTS, summary.count // CELLS_FOR_A_POINT)
        bring_forward(summary.ticks, summary.clock.points + wait)
        if self.update_tau(summary, review.ids, root_delta(summary)):
            summary.lengths.reach = 0.0
        return self.cut(summary)

    def predict(self, summary: Summary, batch: Batch) -> Ints:
        """The paper labels only the points that it learns. Any other follows the cell that it depends on."""
        labels, space = summary.predict(batch), summary.space
        if space.width:
            reach = _label_reach(summary.lengths)
            label_dependents(summary.cells, summary.count, space.seeds, summary.squares, batch, reach, labels)
        return labels


class AdaptiveCut(TauMethod):
    """`method="auto"` with a setting for tau. Silence parts no cluster, and labels reach past the radius.

    When the cells show a change, it gathers the next points, and measures the radius on them anew.
    """

    def __init__(self, parameters: Parameters) -> None:
        super().__init__(parameters)
        self._radius = RadiusHistory()
        self._gathered: list[Batch] = []

    @property
    def takes_single_points(self) -> bool:
        return not self._radius.is_sampling

    def _learns_radius(self, space: Space) -> bool:
        return not (self.parameters.radius or space.defaults.radius)

    def start(self, summary: Summary, batch: Batch) -> None:
        super().start(summary, batch)
        self._radius = RadiusHistory(measured_points=len(batch), measured_weight=len(batch))

    def first_radius(self, space: Space, batch: Batch) -> float:
        return measure_scale(space, batch, len(batch)).radius

    def partition(self, summary: Summary, review: Review) -> Partition:
        lengths, space = summary.lengths, summary.space
        if self.update_tau(summary, review.ids):
            lengths.reach = _label_reach(lengths)
        partition = self.cut(summary) if review.regroups else last_partition(summary, review.ids)
        if not space.width:  # a text is labelled by its own words
            return partition
        arguments = summary.cells, summary.count, lengths.reach, space.seeds, summary.squares
        return partition._replace(finish=lambda *_: label_reservoir(*arguments))

    def close_review(self, summary: Summary, review: Review) -> bool:
        history = self._radius
        if review.fresh:
            history.note_cells(summary)
        if history.is_sampling or not self._learns_radius(summary.space) or not history.is_due(summary.clock):
            return False
        history.set_sampling(True)
        return True

    def learn(
        self, summary: Summary, batch: Batch, times: Floats, labels: Ints, distances: Floats, on_tick: OnTick
    ) -> None:
        """Learn in runs that end where a sample for the radius starts or is complete."""
        start, space = 0, summary.space
        while start < len(times):
            sampling, missing = self._radius.is_sampling, WARM_UP_POINTS - sum(map(len, self._gathered))
            run = slice(start, start + missing if sampling else None)
            stop = start + summary.learn(batch[run], times[run], labels[run], distances[run], on_tick)
            if sampling:
                self._gathered = [space.join([*self._gathered, batch[start:stop]])]
                if stop - start == missing:
                    self._remeasure(summary, self._gathered.pop())
                    summary.tick(summary.clock.now, on_tick)
            start = stop

    def _remeasure(self, summary: Summary, sample: Batch) -> None:
        before = summary.lengths.radius
        summary.lengths.radius = self._radius.measure(summary, sample)
        if summary.lengths.radius > before:
            coarsen(summary)

    def inherit(self, previous: Method) -> None:
        super().inherit(previous)
        if isinstance(previous, AdaptiveCut):
            self._radius, self._gathered = previous._radius, previous._gathered

    def take_over(self, summary: Summary) -> None:
        super().take_over(summary)
        if not self._learns_radius(summary.space):
            self._radius.set_sampling(False)
            self._gathered = []

    @property
    def scalars(self) -> list[Scalars]:
        return [*super().scalars, self._radius]

    def sections(self, space: Space) -> list[Section]:
        return space.pack_batch(space.join(self._gathered))

    def restore(self, summary: Summary, stored: StoredScalars, reader: Reader) -> None:
        super().restore(summary, stored, reader)
        self._radius, gathered = stored.take(RadiusHistory), summary.space.read_batch(reader)
        require(len(gathered) < WARM_UP_POINTS, "its sample is too large")
        self._gathered = [gathered] if len(gathered) else []

    def memory_bytes(self) -> int:
        return sum(batch_bytes(batch) for batch in self._gathered)


def _label_reach(lengths: Lengths) -> float:
    return float(min(lengths.tau, 2 * lengths.radius))
