"""A text's cluster, by the votes of its words.

One seed says little about a topic. So each word divides a vote among the clusters whose cells use it: a name
gives nearly all of it to one, and a common word gives little to any.
"""

from edm_core._numba.jit import implements, inline, inner
from edm_core.arrays import NONE
from edm_core.spaces.words.seeds import NEW, TextSeeds, WordSets, word_of
from edm_core.summary.cells import Cells
from edm_core.summary.clock import StreamClock
from edm_core.summary.labels import label_learned, label_of, label_point
from edm_core.summary.loop_state import LoopState
from edm_core.summary.ticks import bring_forward

EVERY_WORD = 1.0  # the `reach` at which words vote; with less, a text takes its nearest cell's label
LEAST_VOTES = 0.08  # for each word of the text
PRIOR_WEIGHT = 2.0  # the points' worth of a word's vote that goes to no cluster
MOST_VOTERS = 32  # a word's newest cells stand for all of them
PROMPT_CELLS = 500  # reviews cost more with more cells: with n times this many, they are over n² points apart


@inline
def _vote_weight(seeds: TextSeeds, cells: Cells, clock: StreamClock, cell: int, home: int) -> float:
    """A cell's weight, but less if it is overdue for a point: a story that has ended draws no new texts."""
    weight: float = cells.weight[cell]
    missed: float = weight / clock.total * (clock.points - seeds.last_point[cell])
    return weight if cell == home else weight / (1 + missed * missed)


@inline
def _cast(seeds: TextSeeds, label: int, votes: float, found: int) -> int:
    """Add to a cluster's votes. `hits` lists the slots in use; return their new number."""
    mask = len(seeds.votes) - 1
    slot = (label * 40503) & mask
    while seeds.votes[slot] > 0 and seeds.candidates[slot] != label:
        slot = (slot + 1) & mask
    if seeds.votes[slot] == 0:
        seeds.candidates[slot], seeds.hits[found] = label, slot
        found += 1
    seeds.votes[slot] += votes
    return found


@inner
def _vote(seeds: TextSeeds, cells: Cells, clock: StreamClock, points: WordSets, row: int, home: int) -> int:
    """The winner, or else the label of `home`: the cell that holds the text, or NONE."""
    found = 0
    for place in range(points.starts[row], points.starts[row + 1]):
        word = word_of(seeds, points.keys[place])
        if word == NONE:
            continue
        stop = seeds.first[word] + seeds.frequency[word]
        start = max(seeds.first[word], stop - MOST_VOTERS)
        total = PRIOR_WEIGHT * clock.unit
        for posting in range(start, stop):
            weight = _vote_weight(seeds, cells, clock, seeds.posted_cells[posting], home)
            total += weight * seeds.support[seeds.posted_entries[posting]]
        for posting in range(start, stop):
            cell, support = seeds.posted_cells[posting], seeds.support[seeds.posted_entries[posting]]
            if cells.label[cell] != NONE:
                votes = _vote_weight(seeds, cells, clock, cell, home) * support * support / total
                if votes > 0:
                    found = _cast(seeds, cells.label[cell], votes, found)
    winner = NONE if home == NONE else cells.label[home]
    most = LEAST_VOTES * (points.starts[row + 1] - points.starts[row])
    for hit in range(found):
        slot = seeds.hits[hit]
        if seeds.votes[slot] > most:
            winner, most = seeds.candidates[slot], seeds.votes[slot]
        seeds.votes[slot] = 0
    return int(winner)


@implements(label_point, TextSeeds)
def _label_point(
    seeds: TextSeeds, cells: Cells, state: LoopState, points: WordSets, row: int, cell: int, distance: float
) -> int:
    if state.lengths.reach < EVERY_WORD:
        return label_of(cells, state.lengths, cell, distance)
    return _vote(seeds, cells, state.clock, points, row, cell if distance <= state.lengths.radius else NONE)


@implements(label_learned, TextSeeds)
def _label_learned(
    seeds: TextSeeds, cells: Cells, state: LoopState, points: WordSets, row: int, cell: int, distance: float
) -> int:
    new, gap = seeds.last_point[cell] == NEW, state.clock.points - seeds.last_point[cell]
    seeds.last_point[cell] = state.clock.points
    if state.lengths.reach < EVERY_WORD:
        label = label_of(cells, state.lengths, cell, distance)
        if not seeds.are_logs[0]:
            return label
    else:
        if new:
            cells.label[cell] = NONE
        label = _vote(seeds, cells, state.clock, points, row, cell)
        if cells.label[cell] == NONE:
            cells.label[cell] = label
    if cells.cluster[cell] == NONE and cells.delta[cell] > state.lengths.tau:
        # A new peak. Its story may be over in fifty texts, so review before its next one is due.
        wait = max(gap // 2, int((state.counts.used / PROMPT_CELLS) ** 2.25))
        bring_forward(state.ticks, state.clock.points + 1 + wait)
    return label
