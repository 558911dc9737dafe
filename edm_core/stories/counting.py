"""How a story takes a text, lets its old words fade, and takes in another story."""

import math

from edm_core._numba.jit import inline, inner, kernel
from edm_core.arrays import NONE, Array, Ints
from edm_core.stories.fitted import Fit
from edm_core.stories.table import (
    ENTRIES,
    SPANS,
    STAMPS,
    STORIES,
    USAGE,
    Table,
    claim_slot,
    link_to_story,
    link_to_word,
    mark_words,
    set_count,
    unlink_from_word,
)

# Beyond either of these, a story's counts are halved. That bounds its size, and lets it drift.
MOST_ENTRIES, MOST_TOKENS = 512, 8_192
MIXTURE_TEXTS, LEAST_MIXTURE = 500, 1e-4


@inline
def found_story(table: Table, number: int) -> int:
    story = int(table.lookup.totals[STORIES])
    table.lookup.totals[STORIES] += 1
    table.stories.last[story] = number
    return story


@inline
def recent_texts(table: Table, story: int, span: int, number: int) -> float:
    stories = table.stories
    return float(stories.recent[story, span] * math.exp((stories.last[story] - number) / SPANS[span]))


@inline
def _note_recency(table: Table, story: int, number: int) -> None:
    """The spans that foretold this story gain in the mixture, as in a step of expectation-maximisation."""
    stories, mixture, foretold = table.stories, table.mixture, 0.0
    for span in range(len(SPANS)):
        stories.recent[story, span] = recent_texts(table, story, span, number)
        foretold += mixture[span] * stories.recent[story, span] / table.recent[span]
    for span in range(len(SPANS)):
        if foretold > 0:
            share = mixture[span] * stories.recent[story, span] / table.recent[span] / foretold
            mixture[span] += (share + LEAST_MIXTURE - mixture[span]) / min(number + 20, MIXTURE_TEXTS)
        stories.recent[story, span] += 1
        table.recent[span] = table.recent[span] * math.exp(-1 / SPANS[span]) + 1
    stories.last[story] = number


@inner
def _entry_of(table: Table, story: int, slot: int) -> int:
    """Both lists are walked together, so the shorter one sets the cost."""
    lookup = table.lookup
    of_word, of_story = lookup.freshest[slot], lookup.newest[story]
    while of_word != NONE and of_story != NONE:
        if table.entries.owners[of_word] == story:
            return int(of_word)
        if lookup.slots[of_story] == slot:
            return int(of_story)
        of_word, of_story = lookup.staler[of_word], lookup.older[of_story]
    return NONE


@inner
def add_text(table: Table, story: int, keys: Array, number: int) -> None:
    stories, entries, lookup = table.stories, table.entries, table.lookup
    _note_recency(table, story, number)
    for key in keys:
        slot = claim_slot(lookup, key)
        entry = _entry_of(table, story, slot)
        if entry == NONE:
            entry = lookup.totals[ENTRIES]
            lookup.totals[ENTRIES] += 1
            entries.keys[entry], lookup.slots[entry] = key, slot
            link_to_story(table, entry, story)
        else:
            unlink_from_word(lookup, entry)
        link_to_word(lookup, entry)
        entries.stamps[entry] = lookup.totals[STAMPS]
        set_count(table, entry, entries.counts[entry] + 1)
    lookup.totals[STAMPS] += 1
    stories.texts[story] += 1
    stories.counted[story] += 1
    stories.unchecked[story] += 1
    stories.tokens[story] += len(keys)
    _limit(table, story)


@inner
def _limit(table: Table, story: int) -> None:
    while table.lookup.sizes[story] > MOST_ENTRIES or table.stories.tokens[story] > MOST_TOKENS:
        _halve(table, story)


@kernel
def shrink(table: Table, stories: Ints, most_entries: int) -> None:
    for story in stories:
        while table.lookup.sizes[story] > most_entries:
            _halve(table, story)


@inner
def _halve(table: Table, story: int) -> None:
    lookup, kept = table.lookup, NONE
    entry = lookup.newest[story]
    table.stories.tokens[story] >>= 1
    table.stories.counted[story] /= 2
    while entry != NONE:
        set_count(table, entry, table.entries.counts[entry] >> 1)
        if table.entries.counts[entry]:
            kept = entry
        else:
            unlink_from_word(lookup, entry)
            lookup.sizes[story] -= 1
            if kept == NONE:
                lookup.newest[story] = lookup.older[entry]
            else:
                lookup.older[kept] = lookup.older[entry]
        entry = lookup.older[entry]


@inline
def rarity(table: Table, slot: int, fit: Fit) -> float:
    """One over the chance of a word in a text of no known story."""
    lookup = table.lookup
    return float((lookup.totals[USAGE] + fit.unseen_total) / (lookup.usage[slot] + fit.unseen_usage))


@inline
def _strength(table: Table, entry: int, fit: Fit) -> float:
    return float(table.entries.counts[entry] * math.log(rarity(table, table.lookup.slots[entry], fit)))


@inner
def cosine(table: Table, first: int, second: int, fit: Fit) -> float:
    """Between two stories' counts, with rare words weighing more."""
    lookup, product, first_square, second_square = table.lookup, 0.0, 0.0, 0.0
    mark_words(table, first, True)
    entry = lookup.newest[second]
    while entry != NONE:
        strength, shared = _strength(table, entry, fit), lookup.marks[lookup.slots[entry]]
        second_square += strength * strength
        if shared != NONE:
            product += strength * _strength(table, shared, fit)
        entry = lookup.older[entry]
    entry = lookup.newest[first]
    while entry != NONE:
        first_square += _strength(table, entry, fit) ** 2
        lookup.marks[lookup.slots[entry]] = NONE
        entry = lookup.older[entry]
    return product / math.sqrt(first_square * second_square) if product else 0.0


@inner
def merge(table: Table, heir: int, story: int) -> None:
    """The heir takes the story's words and texts, and its id and origin if it has none."""
    stories, entries, lookup = table.stories, table.entries, table.lookup
    mark_words(table, heir, True)
    entry = lookup.newest[story]
    while entry != NONE:
        following, shared = lookup.older[entry], lookup.marks[lookup.slots[entry]]
        if shared == NONE:
            link_to_story(table, entry, heir)
        else:
            set_count(table, shared, entries.counts[shared] + entries.counts[entry])
            set_count(table, entry, 0)
            unlink_from_word(lookup, entry)
        entry = following
    mark_words(table, heir, False)
    last = max(stories.last[heir], stories.last[story])
    for span in range(len(SPANS)):
        stories.recent[heir, span] = recent_texts(table, heir, span, last) + recent_texts(
            table, story, span, last
        )
    stories.last[heir] = last
    stories.texts[heir] += stories.texts[story]
    stories.counted[heir] += stories.counted[story]
    stories.tokens[heir] += stories.tokens[story]
    stories.unchecked[heir] += stories.unchecked[story]
    stories.is_sturdy[heir] |= stories.is_sturdy[story]
    if stories.ids[heir] == NONE:
        stories.ids[heir] = stories.ids[story]
    if stories.origins[heir] == NONE:
        stories.origins[heir] = stories.origins[story]
    stories.heirs[story], stories.texts[story], stories.ids[story] = heir, 0, NONE
    lookup.newest[story], lookup.sizes[story] = NONE, 0
    _limit(table, heir)
