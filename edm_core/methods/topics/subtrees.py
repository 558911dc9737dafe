"""Topics: subtrees of the DP-Tree, joined where they use the same words.

Two headlines of one story often share one word in ten, and so do two of different stories. No tau tells those
links apart, but the profiles of whole subtrees do.
"""

import math

import numpy as np

from edm_core._numba.jit import compiled, kernel
from edm_core.arrays import NONE, Floats, Ints, Mask, Rows
from edm_core.methods.cut import cut_tree
from edm_core.spaces.words.profiles import Profiles, find_profiles
from edm_core.spaces.words.seeds import TextSeeds
from edm_core.summary.cells import INACTIVE, Cells, is_active
from edm_core.summary.summary import Summary

LEAST_LINK_COSINE = 0.4  # the cosine between two cells' shares of their seeds' words at which a link holds
LEAST_SIMILARITY = 0.42  # the cosine between two profiles at which their subtrees join
HYSTERESIS = 1.5  # multiplies it for subtrees that are one cluster already, so that they don't come and go
SOON = 0.1  # points for each cell: after fewer, a review leaves the quiet clusters alone,
FULL_REVIEW_POINTS = 2_000  # except for one in this many points
MOST_CANDIDATES = 12  # a word leads to the heaviest subtrees that have it, and no others


@kernel
def _break_chance_links(seeds: TextSeeds, parents: Rows, tau: float, deltas: Floats) -> None:
    """Two seeds may share words that few of their cells' texts have."""
    for cell in range(len(deltas)):
        parent = parents[cell]
        if parent == NONE or not 0 <= deltas[cell] <= tau:
            continue
        product = own = its = 0.0
        for other in range(seeds.starts[parent], seeds.starts[parent + 1]):
            its += seeds.support[other] ** 2
        for entry in range(seeds.starts[cell], seeds.starts[cell + 1]):
            own += seeds.support[entry] ** 2
            for other in range(seeds.starts[parent], seeds.starts[parent + 1]):
                if seeds.keys[entry] == seeds.keys[other]:
                    product += seeds.support[entry] * seeds.support[other]
        if product < LEAST_LINK_COSINE * math.sqrt(own * its):
            deltas[cell] = math.inf


@compiled
def _join(cells: Cells, profiles: Profiles, order: Ints, word_count: int, groups: Rows) -> int:
    """Put each subtree in the topic of the heavier one most like it, or in a new one. Count the topics."""
    peaks, starts, words, _, strengths = profiles
    newest, users = np.full(word_count, NONE, np.int32), np.full(word_count, 0, np.int32)
    older, owners = np.empty(starts[-1], np.int32), np.empty(starts[-1], np.int32)
    topics, candidates = np.empty(len(order), np.int32), np.empty(len(order), np.int32)
    cosines = np.full(len(order), 0.0)
    count = 0
    for subtree in order:
        found = 0
        for row in range(starts[subtree], starts[subtree + 1]):
            word = words[row]
            other = newest[word]
            while other != NONE:
                candidates[found] = owners[other]
                found += cosines[owners[other]] == 0
                cosines[owners[other]] += strengths[row] * strengths[other]
                other = older[other]
            if users[word] < MOST_CANDIDATES:
                older[row], owners[row], newest[word] = newest[word], subtree, row
                users[word] += 1
        cluster, most, topics[subtree] = cells.cluster[peaks[subtree]], LEAST_SIMILARITY, count
        for place in range(found):
            candidate = candidates[place]
            cosine, cosines[candidate] = cosines[candidate], 0
            if cosine * HYSTERESIS > most and cluster != NONE and cluster == cells.cluster[peaks[candidate]]:
                cosine *= HYSTERESIS
            if cosine > most:
                most, topics[subtree] = cosine, topics[candidate]
        count += topics[subtree] == count
    for cell in range(len(groups)):
        if groups[cell] != NONE:
            groups[cell] = topics[groups[cell]]
    return count


@compiled
def _set_aside(cells: Cells, touched: Mask, deltas: Floats, quiet: Rows) -> int:
    """Move the clusters with no touched cell from `deltas` to `quiet`, as numbers. Return their count."""
    clusters = 0
    for cell in range(len(quiet)):
        clusters = max(clusters, cells.cluster[cell] + 1)
    busy = np.full(clusters + 1, False)  # the spare last place serves cells with no cluster
    for cell in range(len(quiet)):
        busy[cells.cluster[cell]] |= touched[cell]
    numbers, count = np.full(clusters, NONE, np.int32), 0
    for cell in range(len(quiet)):
        cluster = cells.cluster[cell]
        if cluster != NONE and not busy[cluster] and is_active(cells, cell):
            if numbers[cluster] == NONE:
                numbers[cluster] = count
                count += 1
            quiet[cell], deltas[cell] = numbers[cluster], INACTIVE
    for cell in range(len(quiet)):
        if deltas[cell] >= 0 and cells.parent[cell] != NONE and quiet[cells.parent[cell]] != NONE:
            deltas[cell] = math.inf
    return count


def find_topics(summary: Summary, tau: float, groups: Rows) -> int:
    """Number the topics, and give each cell its number, or NONE.

    Soon after another review, only the clusters that took a point or may take a new cell are looked at.
    """
    cells, seeds = summary.cells, summary.space.seeds
    deltas, weights = cells.delta.copy(), cells.weight[: len(groups)]
    quiet, stay = np.full(len(groups), NONE, np.int32), 0
    since, points = int(seeds.reviewed[0]), int(summary.clock.points)
    seeds.reviewed[0] = points
    if points - since < len(groups) * SOON and since // FULL_REVIEW_POINTS == points // FULL_REVIEW_POINTS:
        new = np.flatnonzero((deltas >= 0) & (cells.cluster == NONE))
        touched = np.isin(cells.label[: len(groups)], cells.label[new])
        touched |= seeds.last_point[: len(groups)] >= since
        touched[cells.parent[new][deltas[new] <= tau]] = True
        stay = _set_aside(cells, touched, deltas, quiet)
    _break_chance_links(seeds, cells.parent, tau, deltas)
    count = cut_tree(cells._replace(delta=deltas), tau, groups)
    order = np.argsort(-np.bincount(groups + 1, weights, count + 1)[1:], kind="stable")
    count = _join(cells, find_profiles(seeds, groups, count, weights), order, int(seeds.used[0]), groups)
    np.add(quiet, count, out=groups, where=quiet != NONE)
    return count + stay


def reservoir_peaks(summary: Summary, ids: Ints) -> tuple[Ints, Ints]:
    """The reservoir's cells that have a label, and for each the peak (heaviest cell) of that cluster.

    A review labels only active cells. The others then follow their peaks, and so keep their votes.
    """
    cells, count = summary.cells, summary.count
    labels = cells.label[:count]
    light = np.flatnonzero((cells.delta[:count] < 0) & (labels != NONE))
    if not len(ids):
        return light[:0], light[:0]
    order = np.argsort(ids)
    clusters = order[np.minimum(np.searchsorted(ids[order], labels[light]), len(ids) - 1)]
    peaks = _heaviest_active(cells, count, len(ids))[clusters]
    known = (peaks != NONE) & (ids[clusters] == labels[light])
    return light[known], peaks[known]


@compiled
def _heaviest_active(cells: Cells, count: int, clusters: int) -> Ints:
    heaviest = np.full(clusters, NONE, np.int64)
    for cell in range(count):
        cluster = cells.cluster[cell]
        if cluster == NONE or not is_active(cells, cell):
            continue
        if heaviest[cluster] == NONE or cells.weight[cell] > cells.weight[heaviest[cluster]]:
            heaviest[cluster] = cell
    return heaviest
