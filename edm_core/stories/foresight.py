"""The words that are common in the warm-up.

Until there are stories, nothing tells the common words of a language from the names in a story, and they may
join all texts in one. But that is right if all texts are of one story. So both readings are tried.
"""

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import Array, Floats, take_rows
from edm_core.elementary import log
from edm_core.spaces.words.seeds import WordSets
from edm_core.stories.archive import Archive
from edm_core.stories.fitted import Fit
from edm_core.stories.matching import learn_text
from edm_core.stories.table import Table, has_room

DOMINANT = 0.4  # a story with this share of the texts may be held together by common words
MARGIN = 1.0  # nats a text, by which the other reading must be better
LEAST_COUNT = 3  # of a word in a story; a lower one may be chance


def foresee(points: WordSets, fit: Fit) -> Floats:
    """For each key, the least chance that its word is to have in the language. Empty if none is needed."""
    keys, nothing = points.keys[: points.starts[-1]], np.empty(0)
    plain = _try(points, nothing, fit)
    if plain.stories.texts.max(initial=0) <= DOMINANT * plain.stories.texts.sum():
        return nothing
    distinct, words, counts = np.unique(keys, return_inverse=True, return_counts=True)
    chances = counts / len(keys)
    shares = np.asarray((chances * np.minimum(counts / fit.common, 1) ** 2)[words])
    gain = _gain(_try(points, shares, fit), distinct, chances) - _gain(plain, distinct, chances)
    return shares if gain > MARGIN else nothing


def _try(points: WordSets, shares: Floats, fit: Fit) -> Archive:
    archive, row = Archive.blank(0, 0), 0
    while (row := _learn(archive.table, points, shares, row, fit)) < len(points.starts) - 1:
        archive.make_room()
    return archive


def _gain(archive: Archive, keys: Array, chances: Floats) -> float:
    """What the stories tell of a text's words, less the cost of naming its story, in nats a text."""
    stories = archive.stories
    entries = take_rows(archive.table.entries, archive.table.entries.counts >= LEAST_COUNT)
    odds = entries.counts / stories.tokens[entries.owners] / chances[keys.searchsorted(entries.keys)]
    told = entries.counts * log(odds) * (stories.texts / stories.counted)[entries.owners]
    sizes = stories.texts[stories.texts > 0]
    return float((told.sum() + (sizes * log(sizes / sizes.sum())).sum()) / sizes.sum())


@kernel
def _learn(table: Table, points: WordSets, shares: Floats, first: int, fit: Fit) -> int:
    for row in range(first, len(points.starts) - 1):
        start, stop = points.starts[row], points.starts[row + 1]
        if not has_room(table, stop - start):
            return row
        if stop > start:
            learn_text(table, points.keys[start:stop], shares[start:stop], row, fit)
    return len(points.starts) - 1
