"""A story splits once its cells fall into two sides that use different words."""

import math

import numpy as np

from edm_core._numba.jit import inner, kernel
from edm_core.arrays import NONE, Floats, Ints, Rows, add_up
from edm_core.methods.topics.words import found_stories, words_of
from edm_core.stories.counting import rarity
from edm_core.stories.fitted import Fit
from edm_core.stories.table import Stories, Table, slot_of
from edm_core.summary.summary import Summary

TEXTS_BETWEEN_CHECKS = (12, 100)  # within these, a story is checked each time that it has doubled
LEAST_SIDE, LEAST_SHARE = 20.0, 0.25  # a side's weight in texts, and its share of the story's
LEAST_STRANGER, STRANGER_SHARE = 4.0, 0.05  # the same for one that shares next to nothing with the other
ROUNDS = 4  # of 2-means


def split_stories(summary: Summary) -> None:
    archive = summary.archive
    assert archive
    while (story := _next_due(archive.stories)) != NONE:
        archive.note_checked(story)
        cells = np.flatnonzero(archive.members(summary.count) == story)
        if len(cells) > 1 and (sides := _find_sides(summary, archive.table, cells)) is not None:
            groups = np.full(summary.count, NONE, np.int32)
            groups[cells] = sides
            archive.forget(np.array([story]))
            found_stories(summary, groups, 2)


@kernel
def _next_due(stories: Stories) -> int:
    fewest, most = TEXTS_BETWEEN_CHECKS
    for story in range(len(stories.texts)):
        if stories.texts[story] and stories.unchecked[story] >= min(
            max(stories.texts[story] // 2, fewest), most
        ):
            return story
    return NONE


def _find_sides(summary: Summary, table: Table, cells: Ints) -> Rows | None:
    places, keys, strengths = words_of(summary.space.seeds, cells)
    distinct, words = np.unique(keys, return_inverse=True)
    weights, sides, fit = summary.weights()[cells], np.zeros(len(cells), np.int32), summary.story_fit
    _weigh(table, fit, keys, strengths)
    products = np.zeros((3, len(cells)))
    cosine = _two_means(places, words, strengths, weights, sides, np.zeros((2, len(distinct))), products)
    totals = add_up(sides, weights, 2)
    if cosine >= fit.splitting or totals.min() < LEAST_STRANGER:
        return None
    share, is_large = totals.min() / weights.sum(), totals.min() >= LEAST_SIDE
    if cosine < fit.strangers:
        return sides if share >= (STRANGER_SHARE if is_large else LEAST_SHARE) else None
    # Any large story has sides, such as its languages, but they are loose.
    cosines = products[:2].max(axis=0) / np.sqrt(products[2] + 1e-300)
    are_tight = (add_up(sides, weights * cosines) >= fit.tightness * totals).all()
    return sides if share >= LEAST_SHARE and is_large and are_tight else None


@kernel
def _weigh(table: Table, fit: Fit, keys: Ints, strengths: Floats) -> None:
    for row in range(len(keys)):
        strengths[row] *= math.log(rarity(table, slot_of(table.lookup, keys[row]), fit))


@inner
def _measure(
    places: Ints,
    words: Ints,
    strengths: Floats,
    weights: Floats,
    sides: Rows,
    means: Floats,
    products: Floats,
) -> float:
    """Fill in each side's mean as a unit vector, and each cell's product with it. Return their cosine."""
    for side in range(2):
        mean, square = means[side], 1e-300
        for word in range(len(mean)):
            mean[word] = 0
        for row in range(len(words)):
            mean[words[row]] += strengths[row] * weights[places[row]] * (sides[places[row]] == side)
        for value in mean:
            square += value * value
        for word in range(len(mean)):
            mean[word] /= math.sqrt(square)
        for cell in range(len(sides)):
            products[side, cell] = 0
        for row in range(len(words)):
            products[side, places[row]] += strengths[row] * mean[words[row]]
    cosine = 0.0
    for word in range(means.shape[1]):
        cosine += means[0, word] * means[1, word]
    return cosine


@kernel
def _two_means(
    places: Ints,
    words: Ints,
    strengths: Floats,
    weights: Floats,
    sides: Rows,
    means: Floats,
    products: Floats,
) -> float:
    """Fill in `sides`, and return the cosine between the two. `means` is scratch.

    `products` is zeroed, and gets each cell's product with either side, and with itself.
    One side starts from the heaviest cell, and the other from a heavy cell that is unlike it.
    """
    heaviest = unlike = 0
    for cell in range(len(sides)):
        heaviest, sides[cell] = cell if weights[cell] > weights[heaviest] else heaviest, NONE
    for row in range(len(words)):
        products[2, places[row]] += strengths[row] ** 2
    sides[heaviest], most = 0, 0.0
    _measure(places, words, strengths, weights, sides, means, products)
    for cell in range(len(sides)):
        worth = weights[cell] * (1 - products[0, cell] / math.sqrt(products[2, cell] + 1e-300)) ** 2
        if worth > most:
            unlike, most = cell, worth
    sides[unlike] = 1
    for _ in range(ROUNDS):
        _measure(places, words, strengths, weights, sides, means, products)
        for cell in range(len(sides)):
            sides[cell] = products[1, cell] > products[0, cell]
    return _measure(places, words, strengths, weights, sides, means, products)
