"""The owner of a model's stories: those that have cells, and a bounded number that have ended."""

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Array, Floats, Ints, Mask, Rows, add_up, join_rows, take_rows
from edm_core.state import Reader, Section, require
from edm_core.stories.counting import shrink
from edm_core.stories.table import (
    SPANS,
    STAMPS,
    STORIES,
    Entries,
    Stories,
    Table,
    blank_entries,
    blank_stories,
    build_table,
    heir_of,
    list_entries,
)

MOST_ENDED, ENDED_ENTRIES = 1_000, 64  # stories with no cell, and the words that each of them keeps
SIZE_THAT_COUNTS = 1_000  # texts; a story with more is no likelier to return
MOST_COUNTED = 500  # texts, for a story that is made of cells
FIRST_MIXTURE = (0.1, 0.1, 0.1, 0.7)
_LARGEST = 2**53


@kernel
def _follow_heirs(table: Table, of_cells: Rows) -> None:
    for cell in range(len(of_cells)):
        if of_cells[cell] != NONE:
            of_cells[cell] = heir_of(table, of_cells[cell])


class Archive:
    """It counts texts and not time, so no silence makes it forget."""

    def __init__(self, table: Table, of_cells: Rows) -> None:
        self.table = table
        self.of_cells = of_cells  # each cell's story, or one that has merged into it; NONE in spare places

    @classmethod
    def blank(cls, capacity: int, texts: int) -> "Archive":
        """For so many cells, in a stream that has had so many texts."""
        recent = np.minimum(SPANS, texts + 1.0)
        table = build_table(blank_stories(0), blank_entries(0), recent, np.array(FIRST_MIXTURE))
        return cls(table, np.full(capacity, NONE, np.int32))

    @property
    def stories(self) -> Stories:
        """Views of the rows that are taken."""
        return take_rows(self.table.stories, slice(self.table.lookup.totals[STORIES]))

    def members(self, count: int) -> Rows:
        """The stories of the first cells."""
        _follow_heirs(self.table, self.of_cells)
        return self.of_cells[:count]

    def reserve_cells(self, capacity: int) -> None:
        self.of_cells = np.append(self.of_cells, np.full(capacity, NONE, np.int32))[:capacity].copy()

    def keep_cells(self, kept: Rows) -> None:
        self.of_cells[: len(kept)] = self.of_cells[kept]
        self.of_cells[len(kept) :] = NONE

    def _live_rows(self) -> tuple[Stories, Entries, Rows]:
        """Copies without the dead rows, and the cells' stories among those."""
        table, rows = self.table, np.flatnonzero(self.stories.texts)
        moves = np.full(len(table.stories.ids) + 1, NONE, np.int32)  # the spare last place serves NONE
        moves[rows] = np.arange(len(rows))
        listed = np.empty(table.lookup.sizes[rows].sum(), np.int64)
        list_entries(table, rows, listed)
        entries = take_rows(table.entries, listed)
        entries = entries._replace(owners=moves[entries.owners])
        return take_rows(table.stories, rows), entries, moves[self.members(len(self.of_cells))]

    def make_room(self) -> None:
        """`table` is a new one afterwards, with other rows."""
        stories, entries, self.of_cells = self._live_rows()
        self.table = build_table(stories, entries, self.table.recent, self.table.mixture)

    def found(self, groups: Rows, shares: Floats, weights: Floats, words: Entries, number: int) -> Ints:
        """Make a story of each group of cells, and return their rows in the new `table`.

        `groups` has each cell's, or NONE. Each group has its share of the latest texts and its weight.
        `words` has the group as its owner, and as its count the weight that came with it.
        """
        stories, entries, self.of_cells = self._live_rows()
        first, added, table = len(stories.ids), blank_stories(len(weights)), self.table
        factors = MOST_COUNTED / np.maximum(weights, MOST_COUNTED)
        counts = np.rint(words.counts * (factors / np.minimum(weights + 1e-300, 1))[words.owners])
        used = np.flatnonzero(counts)
        stamps = table.lookup.totals[STAMPS] + words.owners[used].astype(np.int64)
        words = Entries(words.keys[used], counts[used].astype(np.int32), words.owners[used], stamps)
        added.texts[:], added.counted[:] = np.ceil(weights).clip(1), np.ceil(weights * factors).clip(1)
        added.tokens[:], added.last[:] = add_up(words.owners, words.counts, len(weights)), number
        added.unchecked[:] = added.texts
        added.recent[:] = shares[:, None] * table.recent
        words = words._replace(owners=words.owners + np.int32(first))
        self.table = build_table(
            join_rows(stories, added), join_rows(entries, words), table.recent, table.mixture
        )
        np.add(groups, first, out=self.of_cells[: len(groups)], where=groups != NONE)
        return first + np.arange(len(weights))

    def forget(self, rows: Ints) -> None:
        shrink(self.table, rows, 0)
        self.stories.texts[rows] = 0

    def name(self, rows: Ints, ids: Ints, origins: Ints) -> None:
        """These stories, and no others, are the clusters."""
        stories = self.stories
        stories.ids[:] = NONE
        stories.ids[rows], stories.origins[rows] = ids, origins

    def note_checked(self, row: int) -> None:
        self.stories.unchecked[row] = 0

    def note_cells(self, is_sturdy: Mask, number: int) -> None:
        """Hear which cells are sturdy. Of the stories with no cell, forget the small and old ones."""
        stories, members = self.stories, self.members(len(is_sturdy))
        stories.is_sturdy[:] = False
        stories.is_sturdy[members[is_sturdy]] = True
        has_ended = stories.texts > 0
        has_ended[members] = False
        shrink(self.table, ended := np.flatnonzero(has_ended), ENDED_ENTRIES)
        if len(ended) > MOST_ENDED:
            worth = np.minimum(stories.texts[ended], SIZE_THAT_COUNTS) / (number - stories.last[ended] + 1)
            self.forget(ended[np.argsort(worth, kind="stable")[:-MOST_ENDED]])

    @property
    def returned(self) -> dict[int, int]:
        """The origins of the clusters that have come back, by id."""
        ids, origins = self.stories[:2]
        rows = (ids != NONE) & (ids != origins)
        return dict(zip(ids[rows].tolist(), origins[rows].tolist(), strict=True))

    def memory_bytes(self) -> int:
        table = self.table
        return sum(each.nbytes for each in (*table.stories, *table.entries, *table.lookup, self.of_cells))

    def sections(self, count: int) -> list[Section]:
        stories, entries, of_cells = self._live_rows()
        sizes = np.bincount(entries.owners, minlength=len(stories.ids)).astype(np.int32)
        ranks = np.unique(entries.stamps, return_inverse=True)[1].astype(np.int32)
        rest = entries.keys, entries.counts, ranks, of_cells[:count], self.table.recent, self.table.mixture
        return [sizes, *_stored(stories), *rest]

    @classmethod
    def restore(cls, reader: Reader, count: int, capacity: int, texts: int) -> "Archive":
        sizes = reader.array(np.int32)
        stories = blank_stories(len(sizes))
        for column in _stored(stories):
            column.reshape(-1)[:] = reader.view(column.dtype, column.size)
        require((sizes >= 0).all(), "a story has no size")
        keys, counts, ranks = (reader.array(kind, sizes.sum()) for kind in (np.uint32, np.int32, np.int32))
        owners = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        of_cells = np.full(capacity, NONE, np.int32)
        of_cells[:count] = members = reader.view(np.int32, count)
        recent, mixture = (reader.array(np.float64, len(SPANS)) for _ in range(2))
        measures = (
            *_stored(stories)[2:],
            counts - 1,
            recent - 1,
            mixture,
            stories.texts - 1,
            texts - stories.last,
        )
        require(all(((each >= 0) & (each < _LARGEST)).all() for each in measures), "a story is impossible")
        require(keys.all() and counts.max(initial=0) < 2**24, "a story's word is impossible")
        require(((members >= 0) & (members < len(sizes))).all(), "a cell is in an unknown story")
        require(len(np.unique(owners.astype(np.int64) << 32 | keys)) == len(keys), "a story has a word twice")
        entries = Entries(keys, counts, owners, ranks.astype(np.int64))
        return cls(build_table(stories, entries, recent, mixture), of_cells)


def _stored(stories: Stories) -> list[Array]:
    return [column for column in stories if column is not stories.heirs]
