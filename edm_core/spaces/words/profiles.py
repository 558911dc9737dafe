"""The profile of a group of cells: how much of its weight came with each word."""

import math
from typing import NamedTuple

import numpy as np

from edm_core._numba.jit import compiled, inline
from edm_core.arrays import NONE, Floats, Rows
from edm_core.elementary import log
from edm_core.spaces.words.seeds import EXTRAS, TextSeeds, word_of

LEAST_STRENGTH = 0.1  # weaker words are left out of a profile


class Profiles(NamedTuple):
    """Group g has rows `starts[g] : starts[g + 1]` of the last three columns."""

    peaks: Rows  # each group's heaviest cell
    starts: Rows
    words: Rows
    cells: Rows  # one of the group's whose seed has the word, or NONE
    strengths: Floats  # with the words left out, each group's would make a unit vector


@compiled
def _fill(seeds: TextSeeds, groups: Rows, weights: Floats, rarities: Floats, profiles: Profiles) -> None:
    peaks, starts, words, cells, strengths = profiles
    first, following = np.full(len(peaks), NONE, np.int32), np.empty(len(groups), np.int32)
    for cell in range(len(groups) - 1, -1, -1):
        group = groups[cell]
        if group != NONE:
            following[cell], first[group] = first[group], cell
            if peaks[group] == NONE or weights[cell] >= weights[peaks[group]]:
                peaks[group] = cell
    rows = np.full(seeds.used[0], NONE, np.int32)  # each word's row in the profile at hand
    for group in range(len(peaks)):
        stop, cell = starts[group], first[group]
        while cell != NONE:
            heaviest = weights[peaks[group]]
            share = weights[cell] / heaviest if heaviest > 0 else 1.0
            for entry in range(seeds.starts[cell], seeds.starts[cell + 1]):
                stop = _add(profiles, rows, stop, seeds.words[entry], cell, share * seeds.support[entry])
            for each in range(EXTRAS):
                support = seeds.extra_support[cell, each]
                # A word that no seed has is too rare to matter, and could not be spelled.
                word = word_of(seeds, seeds.extra_keys[cell, each]) if support > 0 else NONE
                if word != NONE:
                    stop = _add(profiles, rows, stop, word, NONE, share * support)
            cell = following[cell]
        square = 0.0
        for row in range(starts[group], stop):
            rows[words[row]] = NONE
            strengths[row] *= rarities[seeds.frequency[words[row]]]
            square += strengths[row] ** 2
        kept, length = starts[group], math.sqrt(square)
        for row in range(starts[group], stop):
            if strengths[row] > LEAST_STRENGTH * length:
                words[kept], cells[kept], strengths[kept] = words[row], cells[row], strengths[row] / length
                kept += 1
        starts[group + 1] = kept


@inline
def _add(profiles: Profiles, rows: Rows, stop: int, word: int, cell: int, strength: float) -> int:
    if rows[word] == NONE:
        rows[word], profiles.words[stop], profiles.cells[stop], profiles.strengths[stop] = stop, word, cell, 0
        stop += 1
    if profiles.cells[rows[word]] == NONE:
        profiles.cells[rows[word]] = cell
    profiles.strengths[rows[word]] += strength
    return stop


def find_profiles(seeds: TextSeeds, groups: Rows, count: int, weights: Floats) -> Profiles:
    """Cell i is in group `groups[i]`, or NONE."""
    room = seeds.starts[len(groups)] + EXTRAS * len(groups)
    profiles = Profiles(
        np.full(count, NONE, np.int32),
        np.zeros(count + 1, np.int32),
        np.empty(room, np.int32),
        np.empty(room, np.int32),
        np.empty(room),
    )
    # By the number of seeds that have a word. Kept mild: a large story's words are in many seeds.
    frequencies = np.arange(seeds.frequency[: seeds.used[0]].max(initial=0) + 1).clip(1)
    _fill(seeds, groups, weights, np.sqrt(log(1 + len(groups) / frequencies)), profiles)
    return profiles
