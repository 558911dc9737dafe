"""Seeds that are sets of words, under an inverted index, and the compiled operations on them."""

import math
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import compiled, implements, inline, kernel
from edm_core.arrays import NONE, Array, Ints, Rows, Singles
from edm_core.spaces.space import add_seed, nearest_seed, note_point, seed_square, seed_squares
from edm_core.spaces.words.lexicon import MOST_WORDS

EXTRAS = 16  # a cell counts this many words that its seed lacks,
RARE = 0.05  # and may forget one that came with less than this share of its weight


class WordSets(NamedTuple):
    """Set i is `keys[starts[i] : starts[i + 1]]`, in rising order."""

    starts: Ints
    keys: Array


@kernel
def make_sets(sets: WordSets) -> None:
    """Turn each text's keys, as they came, into the set that `Lexicon.keys_of` gives."""
    keys, stop = sets.keys, 0
    for row in range(len(sets.starts) - 1):
        first, start, stop = sets.starts[row], stop, sets.starts[row + 1]
        end = first
        for read in range(start, stop):
            key, place = keys[read], end
            while place > first and keys[place - 1] > key:
                place -= 1
            if key and end - first < MOST_WORDS and (place == first or keys[place - 1] != key):
                for later in range(end, place, -1):
                    keys[later] = keys[later - 1]
                keys[place] = key
                end += 1
        sets.starts[row + 1] = end


class TextSeeds(NamedTuple):
    """An entry is one word of one seed. A word's postings list its cells, oldest first."""

    starts: Rows  # each cell's first entry
    extra_keys: Array  # a row for each cell
    extra_support: Singles
    keys: Array  # each entry's key,
    support: Singles  # the share of its cell's weight that came with this word,
    words: Rows  # and the word's number in the index
    # The index follows from the above, and is not saved.
    table: Rows  # word numbers, placed by key; a power of two long
    word_keys: Array  # each word's key,
    first: Rows  # its first posting,
    frequency: Rows  # and its number of postings
    posted_cells: Rows
    used: Rows  # how many word numbers, and how much room for postings
    # Scratch. All but `hits` is zero between uses.
    shared: Rows  # the words that each cell shares with a set
    hits: Rows  # the cells that share any


def blank_seeds(cells: int, entries: int) -> TextSeeds:
    return TextSeeds(
        starts=np.zeros(cells + 1, np.int32),
        extra_keys=np.zeros((cells, EXTRAS), np.uint32),
        extra_support=np.zeros((cells, EXTRAS), np.float32),
        keys=np.zeros(entries, np.uint32),
        support=np.zeros(entries, np.float32),
        words=np.empty(entries, np.int32),
        table=np.full(1 << (entries * 5 // 4).bit_length(), NONE, np.int32),
        word_keys=np.empty(entries, np.uint32),
        first=np.empty(entries, np.int32),
        frequency=np.empty(entries, np.int32),
        # Postings move to twice their room when it is full, so n of them use up less than 4n.
        # One more seed may need another 2n.
        posted_cells=np.empty(5 * entries, np.int32),
        used=np.zeros(2, np.int32),
        shared=np.zeros(cells, np.int32),
        hits=np.empty(cells + 1, np.int32),
    )


@inline
def _slot(seeds: TextSeeds, key: int) -> int:
    """Where the table has this key, or would have it."""
    mask = len(seeds.table) - 1
    slot = key & mask
    while seeds.table[slot] != NONE and seeds.word_keys[seeds.table[slot]] != key:
        slot = (slot + 1) & mask
    return slot


@inline
def word_of(seeds: TextSeeds, key: int) -> int:
    """A key's number in the index, or NONE if no seed has it."""
    word = int(seeds.table[_slot(seeds, key)])
    return word if word != NONE and seeds.frequency[word] else NONE


@inline
def _index(seeds: TextSeeds, cell: int) -> None:
    for entry in range(seeds.starts[cell], seeds.starts[cell + 1]):
        slot = _slot(seeds, seeds.keys[entry])
        word = seeds.table[slot]
        if word == NONE:
            word = seeds.table[slot] = seeds.used[0]
            seeds.word_keys[word], seeds.first[word], seeds.frequency[word] = seeds.keys[entry], 0, 0
            seeds.used[0] += 1
        first, frequency = seeds.first[word], seeds.frequency[word]
        if frequency & (frequency - 1) == 0:
            for offset in range(frequency):
                seeds.posted_cells[seeds.used[1] + offset] = seeds.posted_cells[first + offset]
            first = seeds.first[word] = seeds.used[1]
            seeds.used[1] += max(2 * frequency, 1)
        seeds.posted_cells[first + frequency] = cell
        seeds.frequency[word] += 1
        seeds.words[entry] = word


@inline
def seed_size(seeds: TextSeeds, cell: int) -> int:
    return int(seeds.starts[cell + 1] - seeds.starts[cell])


@inline
def jaccard_square(shared: int, sizes: int) -> float:
    """The squared distance of two sets that have `sizes` words between them."""
    distance = (sizes - 2 * shared) / (sizes - shared)
    # Rounded down, so that a link of exactly 4/5 is not longer than a tau of 0.8.
    return np.float32(distance * distance * (1 - 1e-7) if shared else 1.0)  # type: ignore[return-value]


@inline
def _count_shared(seeds: TextSeeds, word: int, found: int) -> int:
    """Count a word in `shared` for the cells that have it. Return the new number of `hits`."""
    first = np.uint32(seeds.first[word])
    for posting in range(first, first + np.uint32(seeds.frequency[word])):
        cell = np.uint32(seeds.posted_cells[posting])
        seeds.hits[np.uint32(found)] = cell
        found += seeds.shared[cell] == 0
        seeds.shared[cell] += 1
    return found


@inline
def find_neighbours(seeds: TextSeeds, cell: int) -> int:
    found = 0
    for entry in range(seeds.starts[cell], seeds.starts[cell + 1]):
        found = _count_shared(seeds, seeds.words[entry], found)
    return found


@inline
def find_sharers(seeds: TextSeeds, points: WordSets, row: int) -> int:
    """Like `find_neighbours`, for a point."""
    found = 0
    for place in range(points.starts[row], points.starts[row + 1]):
        word = word_of(seeds, points.keys[place])
        if word != NONE:
            found = _count_shared(seeds, word, found)
    return found


@implements(nearest_seed, TextSeeds)
def _nearest_seed(
    seeds: TextSeeds, count: int, points: WordSets, row: int, squares: Singles
) -> tuple[int, float]:
    """Visits only the seeds that share a word with the point, and leaves `squares` alone."""
    start, stop = points.starts[row], points.starts[row + 1]
    if start == stop:
        return NONE, math.nan
    if count == 0:
        return NONE, math.inf
    nearest, most, its_union = 0, 0, 1
    for hit in range(find_sharers(seeds, points, row)):
        cell = seeds.hits[hit]
        shared = seeds.shared[cell]
        seeds.shared[cell] = 0
        union = stop - start + seed_size(seeds, cell) - shared
        lead = shared * its_union - most * union
        if lead > 0 or (lead == 0 and cell < nearest):
            nearest, most, its_union = cell, shared, union
    return nearest, (its_union - most) / its_union


@implements(seed_squares, TextSeeds)
def _seed_squares(seeds: TextSeeds, count: int, cell: int, squares: Singles) -> None:
    for other in range(count):
        squares[other] = 1
    for hit in range(find_neighbours(seeds, cell)):
        other = seeds.hits[hit]
        squares[other] = jaccard_square(seeds.shared[other], seed_size(seeds, cell) + seed_size(seeds, other))
        seeds.shared[other] = 0


@implements(seed_square, TextSeeds)
def _seed_square(seeds: TextSeeds, cell: int, other: int) -> float:
    shared = 0
    for entry in range(seeds.starts[cell], seeds.starts[cell + 1]):
        for its_entry in range(seeds.starts[other], seeds.starts[other + 1]):
            shared += seeds.keys[entry] == seeds.keys[its_entry]
    return jaccard_square(shared, seed_size(seeds, cell) + seed_size(seeds, other))


@inline
def has_room_for(seeds: TextSeeds, cell: int, size: int) -> bool:
    first = seeds.starts[cell]
    has_postings = seeds.used[1] + 2 * first + size <= len(seeds.posted_cells)
    return bool(has_postings and max(first, seeds.used[0]) + size <= len(seeds.keys))


@implements(add_seed, TextSeeds)
def _add_seed(seeds: TextSeeds, cell: int, points: WordSets, row: int) -> bool:
    first, size = seeds.starts[cell], points.starts[row + 1] - points.starts[row]
    if not has_room_for(seeds, cell, size):
        return False
    for offset in range(size):
        seeds.keys[first + offset] = points.keys[points.starts[row] + offset]
        seeds.support[first + offset] = 1
    seeds.starts[cell + 1] = first + size
    for each in range(EXTRAS):
        seeds.extra_keys[cell, each] = seeds.extra_support[cell, each] = 0
    _index(seeds, cell)
    return True


@implements(note_point, TextSeeds)
def _note_point(seeds: TextSeeds, cell: int, points: WordSets, row: int, weight: float) -> None:
    entry, stop = seeds.starts[cell], seeds.starts[cell + 1]
    for each in range(entry, stop):
        seeds.support[each] *= 1 - weight
    for each in range(EXTRAS):
        seeds.extra_support[cell, each] *= 1 - weight
    taken = 0
    for place in range(points.starts[row], points.starts[row + 1]):
        key = points.keys[place]
        while entry < stop and seeds.keys[entry] < key:
            entry += 1
        if entry < stop and seeds.keys[entry] == key:
            seeds.support[entry] = min(seeds.support[entry] + weight, 1.0)
        else:
            taken |= _note_extra(seeds, cell, key, weight, taken)


@inline
def _note_extra(seeds: TextSeeds, cell: int, key: int, weight: float, taken: int) -> int:
    """Count a word that the seed lacks, in a rare one's place if it is new. `taken` marks those to spare."""
    found, support = NONE, 0.0
    least = max(1.5 * weight, RARE)
    for each in range(EXTRAS):
        if seeds.extra_keys[cell, each] == key:
            found, support = each, seeds.extra_support[cell, each]
            break
        if seeds.extra_support[cell, each] < least and not taken >> each & 1:
            found, least = each, seeds.extra_support[cell, each]
    if found == NONE:
        return 0
    seeds.extra_keys[cell, found], seeds.extra_support[cell, found] = key, min(support + weight, 1.0)
    return 1 << found


@kernel
def build_index(seeds: TextSeeds, count: int) -> None:
    """Fill a blank index."""
    for cell in range(count):
        _index(seeds, cell)


@compiled
def keep_seeds(seeds: TextSeeds, count: int, kept: Rows) -> None:
    """Close the gaps. A word that loses its last seed stays in the table until the index is next built."""
    moves = np.full(count, NONE, np.int32)
    filled = 0
    for cell in range(len(kept)):
        old = kept[cell]
        start, stop = seeds.starts[old], seeds.starts[old + 1]
        moves[old] = cell
        seeds.starts[cell] = filled
        for each in range(EXTRAS):
            seeds.extra_keys[cell, each] = seeds.extra_keys[old, each]
            seeds.extra_support[cell, each] = seeds.extra_support[old, each]
        for entry in range(start, stop):
            seeds.keys[filled], seeds.words[filled] = seeds.keys[entry], seeds.words[entry]
            seeds.support[filled] = seeds.support[entry]
            filled += 1
    seeds.starts[len(kept)] = filled
    for word in range(seeds.used[0]):
        first = stop = seeds.first[word]
        for posting in range(first, first + seeds.frequency[word]):
            old = seeds.posted_cells[posting]
            if moves[old] != NONE:
                seeds.posted_cells[stop] = moves[old]
                stop += 1
        seeds.frequency[word] = stop - first
