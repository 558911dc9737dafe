"""The story that a text belongs to.

Each word of the text is evidence for the stories that use it: the log of how much likelier it is there than
in the language at large. A word's chance in the language follows the other stories that use it, so the name
of a story that fills the whole stream stays telling. A word that most of a story's texts have counts extra,
since it may be all that they share. To this comes the story's share of the latest texts.
"""

import math
from typing import NamedTuple

from edm_core._numba.jit import inline, inner
from edm_core.arrays import NONE, Array, Floats
from edm_core.stories.counting import add_text, cosine, found_story, merge, rarity, recent_texts
from edm_core.stories.fitted import Fit
from edm_core.stories.table import COUNTS, SPANS, Table, slot_of

MOST_VISITED = 24  # a word leads to the stories that have used it last
LEAST_SHARE = 1e-4  # of the latest texts, so that no story is too old to come back
# The granularity spares a story of so many texts, and counts in full after so many more. If it hindered the
# first texts, a higher one would leave more outliers, and so fewer clusters.
YOUNG, GROWTH = 4, 12


class Match(NamedTuple):
    """Of the stories that a text may join. NONE where there is none."""

    best: int
    second: int
    cluster: int  # the best of those that are clusters


@inline
def _gather_evidence(table: Table, keys: Array, shares: Floats, fit: Fit) -> int:
    """Fill in `evidence` and `overlaps`, list the stories that have any in `hits`, and return their number.

    `shares` is what `foresight.foresee` says of the keys, or is empty.
    """
    stories, entries, lookup, found = table.stories, table.entries, table.lookup, 0
    for word in range(len(keys)):
        slot = slot_of(lookup, keys[word])
        entry, chance = lookup.freshest[slot], 1 / rarity(table, slot, fit)
        foreseen = shares[word] if len(shares) else 0.0
        for _ in range(MOST_VISITED):
            if entry == NONE:
                break
            story = entries.owners[entry]
            of_tokens = (entries.counts[entry] - fit.discount) / (stories.tokens[story] + fit.unseen_tokens)
            of_texts = entries.counts[entry] / (stories.counted[story] + fit.unseen_texts)
            others = max(lookup.totals[COUNTS] - stories.tokens[story], 0) + fit.unseen_others
            elsewhere = max(fit.elsewhere * (lookup.counts[slot] - entries.counts[entry]) / others, foreseen)
            odds = fit.trust / max(chance, elsewhere)
            of_texts *= max(1 - elsewhere / of_tokens, 0.0)
            if not lookup.evidence[story]:
                lookup.hits[found] = story
                found += 1
            lookup.evidence[story] += math.log1p(odds * of_tokens) + fit.core * of_texts * of_texts
            lookup.overlaps[story] += entries.counts[entry] / stories.counted[story]
            entry = lookup.staler[entry]
    return found


@inline
def _prior(table: Table, story: int, number: int, is_next: bool, fit: Fit) -> float:
    """Never above 0. Unless the text `is_next` in the stream, only the longest span counts."""
    longest, share = len(SPANS) - 1, LEAST_SHARE
    for span in range(0 if is_next else longest, len(SPANS)):
        weight = max(table.mixture[span], fit.youth / table.stories.texts[story]) if is_next else 1.0
        share += weight * recent_texts(table, story, span, number) / table.recent[span]
    return fit.recency * math.log(min(share, 1.0)) - fit.size * math.log(table.stories.texts[story])


@inner
def match_text(table: Table, keys: Array, shares: Floats, number: int, is_next: bool, fit: Fit) -> Match:
    lookup, scale = table.lookup, len(keys) ** -fit.length_power
    best = second = cluster = NONE
    least = fit.least + fit.least_per_word * len(keys) * scale
    best_score = second_score = cluster_score = least
    for hit in range(_gather_evidence(table, keys, shares, fit)):
        story = lookup.hits[hit]
        score, lookup.evidence[story] = lookup.evidence[story] * scale, 0.0
        if fit.strictness:
            score -= fit.strictness * min(max(table.stories.texts[story] - YOUNG, 0) / GROWTH, 1)
        overlap, lookup.overlaps[story] = lookup.overlaps[story], 0.0
        union = len(keys) + table.stories.tokens[story] / table.stories.counted[story] - overlap
        is_copy = overlap >= fit.copy * union  # however common its words are
        if score < min(second_score, cluster_score) and not is_copy:
            continue
        score += _prior(table, story, number, is_next, fit)
        score = max(score, least + overlap / union * 1e-3) if is_copy else score
        if table.stories.ids[story] != NONE and score > cluster_score:
            cluster, cluster_score = story, score
        if score > best_score:
            best, best_score, second, second_score = story, score, best, best_score
        elif score > second_score:
            second, second_score = story, score
    return Match(best, second, cluster)


@inner
def learn_text(table: Table, keys: Array, shares: Floats, number: int, fit: Fit) -> tuple[int, int, bool]:
    """Return the text's story, the id that it is given, and whether two clusters have become one."""
    stories, has_merged = table.stories, False
    story, second, cluster = match_text(table, keys, shares, number, True, fit)
    label = NONE if cluster == NONE else stories.ids[cluster]
    if story == NONE:
        story = found_story(table, number)
    add_text(table, story, keys, number)
    if second != NONE and cosine(table, story, second, fit) >= fit.merging:
        has_merged = stories.ids[story] != NONE and stories.ids[second] != NONE
        if stories.texts[second] > stories.texts[story]:
            story, second = second, story
        merge(table, story, second)
    return story, int(label if stories.ids[story] == NONE else stories.ids[story]), has_merged
