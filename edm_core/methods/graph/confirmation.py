"""Most splits and merges must be found by two surveys in a row, so that a passing dent is no event."""

from typing import NamedTuple

import numpy as np

from edm_core.arrays import NONE, Floats, Mask, Rows
from edm_core.methods.graph.groups import Groups, Points
from edm_core.summary.overlaps import main_overlaps

MISMATCH = 0.3  # a split is seen again if fewer points than this share of the new part have changed sides


class Trust(NamedTuple):
    """Reasons to believe a change at first sight."""

    young: bool  # the sample is still filling for the first time
    changing: bool  # the stream has changed since the last survey, or has outgrown the usual sample
    asked: bool = False  # the settings have just changed, and the survey is to show what they give


class Outcome(NamedTuple):
    """A row a point."""

    clusters: Rows  # the cluster that it comes from, or NONE
    groups: Rows  # the one that it goes to; the numbers have gaps
    doubted: Mask


def confirm(points: Points, found: Groups, doubted: Mask, count: int, trust: Trust) -> Outcome:
    """Undo the changes to `count` clusters that are seen for the first time, and mark their points.

    A `young` model still gains evidence with each survey, so it believes a component that falls into many.
    A gap is believed at once then too, and while the stream is `changing`.
    """
    old, new, counts, size = points.clusters, found.members, points.counts, len(points.counts)
    young, changing, asked = trust
    # Each table has a spare last place for NONE.
    heirs = np.append(main_overlaps(old, count, new, size, counts), NONE)
    sources = np.append(main_overlaps(new, size, old, count, counts), NONE)
    is_heir = np.zeros(size + 1, np.bool_)
    is_heir[heirs] = is_heir[NONE] = True
    emerges = _is_mostly(new, size, old == NONE, counts) & ~is_heir
    components = np.append(found.components, NONE)
    sizes, marked = (
        np.bincount(new % (size + 1), weights, size + 1) for weights in (counts, counts * doubted)
    )
    # Of parts that are about equal, another may be the heir this time, so either side may bear the marks.
    mixed, is_marked, heir = np.minimum(marked, sizes - marked), 2 * marked > sizes, heirs[sources]
    believed = (mixed + mixed[heir] < MISMATCH * sizes) & (is_marked | is_marked[heir])
    believed &= np.bincount(old % (count + 1), ~doubted, count + 1)[sources] > 0  # a merge marks all
    believed |= (components != components[heirs[sources]]) & (young or changing)
    many = np.bincount(components[np.unique(new[new != NONE])], minlength=size + 1)[components] > 2
    believed |= (many & young) | asked
    splits = (~is_heir & ~emerges & ~believed & (sources != NONE))[new]
    groups = np.where(splits, heirs[sources[new]], new)
    joins = (sources[heirs] != np.arange(count + 1)) & ~_is_mostly(old, count, doubted, counts)
    joins &= ~((many[heirs] & young) | asked)
    merges = joins[old] & (old != NONE) & (new != NONE) & (new == heirs[old])
    groups = np.where(merges, size + old, groups).astype(np.int32)
    return Outcome(np.where(emerges[new], np.int32(NONE), old), groups, splits | merges)


def _is_mostly(groups: Rows, count: int, marked: Mask, counts: Floats) -> Mask:
    return np.asarray(np.bincount(groups % (count + 1), counts * (marked - 0.5), count + 1) > 0)
