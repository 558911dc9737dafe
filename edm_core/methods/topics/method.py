"""The steps of one review of texts."""

from functools import partial

import numpy as np

from edm_core.arrays import NONE, Ints
from edm_core.methods.cut import cut_tree
from edm_core.methods.method import Method, Partition, Review
from edm_core.methods.tau import default_tau
from edm_core.methods.topics.splits import split_stories
from edm_core.methods.topics.words import found_stories
from edm_core.results import Event
from edm_core.scalars import StoredScalars
from edm_core.spaces.space import Batch
from edm_core.spaces.words.jaccard import JaccardSpace
from edm_core.state import Reader, require
from edm_core.stories.archive import Archive
from edm_core.summary.rules import threshold
from edm_core.summary.story_learning import STURDY
from edm_core.summary.summary import Summary


class Topics(Method):
    """A cluster is a story with an active cell. Of log messages, it is a template."""

    cuts_at_tau = False  # until the texts have proved to be log messages

    def start(self, summary: Summary, batch: Batch) -> None:
        super().start(summary, batch)
        if self.parameters.radius is None:  # one that is given is a distance between plain sets of words
            _space(summary).choose_reading(batch)
        self._adopt(summary)

    def inherit(self, previous: Method) -> None:
        self.cuts_at_tau = previous.cuts_at_tau and isinstance(previous, Topics)

    def take_over(self, summary: Summary) -> None:
        if not summary.archive:
            super().take_over(summary)
        summary.lengths.radius = self.given_radius(summary.space) or summary.lengths.radius
        self._adopt(summary)

    def can_regroup(self, summary: Summary) -> bool:
        return self.cuts_at_tau

    def restore(self, summary: Summary, stored: StoredScalars, reader: Reader) -> None:
        require(
            reader.version < 3 or bool(summary.archive) != _space(summary).holds_logs, "it has no stories"
        )
        self._adopt(summary)

    def _adopt(self, summary: Summary) -> None:
        """Set the lengths. Cells that are in no story, as those of earlier releases, get one by cluster."""
        lengths, self.cuts_at_tau = summary.lengths, _space(summary).holds_logs
        lengths.tau, lengths.reach = default_tau(summary.space, self.parameters), 0.0
        lengths.new_peaks_hasten = self.cuts_at_tau
        if self.cuts_at_tau:  # a cell is a template, so the granularity sets its size
            lengths.radius = self.parameters.radius or lengths.tau
        elif not summary.archive:
            summary.archive = archive = Archive.blank(len(summary.squares), int(summary.clock.points))
            labels = summary.cells.label[: summary.count]
            names, groups = np.unique(
                np.where(labels == NONE, NONE - np.arange(len(labels)), labels), return_inverse=True
            )
            rows = found_stories(summary, groups.astype(np.int32), len(names))
            archive.name(rows[names > NONE], names[names > NONE], names[names > NONE])

    def partition(self, summary: Summary, review: Review) -> Partition:
        summary.ticks.charge(int(summary.clock.points), summary.count)
        groups = np.full(summary.count, NONE, np.int32)
        if not summary.archive:
            return Partition(groups, cut_tree(summary.cells, summary.lengths.tau, groups))
        split_stories(summary)
        active = summary.active_cells()
        stories, groups[active] = np.unique(
            summary.archive.members(summary.count)[active], return_inverse=True
        )
        return Partition(groups, len(stories), partial(_finish, summary, review, stories))


def _finish(summary: Summary, review: Review, rows: Ints, ids: Ints, events: list[Event]) -> None:
    """The story in `rows[i]` has become the cluster `ids[i]`."""
    archive, cells, count = summary.archive, summary.cells, summary.count
    assert archive
    origins = ids.copy()
    for name, origin in summary.memory.returned.items():
        origins[ids == name] = origin
    for place in np.flatnonzero(ids >= review.next_id).tolist():
        if (origin := archive.stories.origins[rows[place]]) != NONE and origin not in origins:
            origins[place] = origin
    archive.name(rows, ids, origins)
    summary.memory.adopt(archive.returned, events)
    cells.label[:count] = archive.stories.ids[archive.members(count)]
    is_sturdy = cells.weight[:count] >= STURDY * threshold(summary.limits, summary.clock)
    archive.note_cells(is_sturdy, int(summary.clock.points))


def _space(summary: Summary) -> JaccardSpace:
    assert isinstance(summary.space, JaccardSpace)
    return summary.space
