"""Stories made of cells, by the words that the cells' texts have had."""

import numpy as np

from edm_core.arrays import NONE, Floats, Ints, Rows, add_up
from edm_core.spaces.words.seeds import EXTRAS, TextSeeds
from edm_core.stories.table import Entries
from edm_core.summary.summary import Summary


def words_of(seeds: TextSeeds, cells: Ints) -> tuple[Ints, Ints, Floats]:
    """A row for each word of each of these cells: the cell's place, the key, and its share of the weight."""
    sizes, places = np.diff(seeds.starts)[cells], np.arange(len(cells))
    entries = np.arange(sizes.sum()) + np.repeat(seeds.starts[cells] - (sizes.cumsum() - sizes), sizes)
    owners = np.concatenate([places.repeat(sizes), places.repeat(EXTRAS)])
    keys = np.concatenate([seeds.keys[entries], seeds.extra_keys[cells].ravel()])
    shares = np.concatenate([seeds.support[entries], seeds.extra_support[cells].ravel()])
    is_used = (shares > 0) & (keys > 0)
    return owners[is_used], keys[is_used].astype(np.int64), shares[is_used].astype(np.float64)


def found_stories(summary: Summary, groups: Rows, count: int) -> Ints:
    """Make a story of each group of cells, and return their rows. A cell's group may be NONE."""
    assert summary.archive
    cells, weights = np.flatnonzero(groups != NONE), summary.weights()
    places, keys, shares = words_of(summary.space.seeds, cells)
    pairs, rows = np.unique(groups[cells[places]].astype(np.int64) << 32 | keys, return_inverse=True)
    masses = add_up(rows, shares * weights[cells[places]])
    words = Entries(pairs.astype(np.uint32), masses, (pairs >> 32).astype(np.int32), pairs)  # type: ignore[arg-type]
    totals = add_up(groups[cells], weights[cells], count)
    of_stream = totals / max(weights.sum(), 1e-300)
    return summary.archive.found(groups, of_stream, totals, words, int(summary.clock.points))
