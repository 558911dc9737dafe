"""Surveys under other granularities, which change nothing, and whether what they find would last.

The sample's two halves stand in for the samples to come. Both must move the way that the whole does. A high
granularity cuts any blob up, but each sample in other places, so there both must also find the same parts.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from edm_core.arrays import NONE, Floats, Ints, Rows
from edm_core.methods.graph import fitted
from edm_core.methods.graph.confirmation import Trust
from edm_core.methods.graph.groups import LEAST_GROUP
from edm_core.methods.graph.memberships import find_memberships, look_up
from edm_core.methods.graph.survey import survey
from edm_core.summary.summary import Summary

CUTS_BLOBS = 2.0  # under this granularity, chance alone hardly ever cuts a blob
SAME = 0.7  # the Jaccard index at which a group is found again
SHATTERED = 4  # times as many groups as now, and so many more: no level is looked for beyond that
_AT_ONCE = Trust(young=False, changing=False, asked=True)


class Trial(NamedTuple):
    size: int  # the number of groups in the whole sample,
    half_sizes: Ints  # and in each half
    stable: int  # how many of the groups both halves find again
    touching: bool  # whether a link joins two groups


class Trials:
    def __init__(self, summary: Summary, ids: Ints, granularity: float) -> None:
        assert summary.sample
        self._summary, self._sample, self._granularity = summary, summary.sample.columns, granularity
        self._clusters = look_up(find_memberships(summary, ids), self._sample.homes)
        self._rows = np.arange(len(self._clusters))
        shuffled = np.random.RandomState(0).permutation(self._rows)  # sources may take turns
        self._halves = np.sort(shuffled[::2]), np.sort(shuffled[1::2])

    @property
    def are_possible(self) -> bool:
        return len(self._rows) >= 2 * LEAST_GROUP

    @property
    def see_gaps(self) -> bool:
        """Whether no link joins two of the groups that there are now."""
        return not self._try(self._granularity).touching

    def lasting(self, granularities: list[float], is_finer: bool) -> Iterator[float]:
        """Those of them that give a lasting level, in their order."""
        trial = cache(self._try)
        now = trial(self._granularity)

        def lasts(granularity: float) -> bool:
            found, sign = trial(granularity), 1 if is_finer else -1
            moves = (
                sign * (found.size - now.size) > 0 and (sign * (found.half_sizes - now.half_sizes)).min() >= 0
            )
            if not is_finer:
                return bool(moves)
            moves = moves and (found.half_sizes > now.half_sizes).any()
            is_real = 2 * (found.stable - now.stable) > found.size - now.size
            return bool(moves and (granularity < CUTS_BLOBS or is_real))

        for place, granularity in enumerate(granularities):
            if granularity > CUTS_BLOBS and is_finer and trial(granularity).size > SHATTERED * (now.size + 1):
                return
            if lasts(granularity):
                # At the very edge of a level, the next sample may fall back.
                for further in granularities[place + 1 : place + 2]:
                    if trial(further).size == trial(granularity).size and lasts(further):
                        yield further
                yield granularity

    def _try(self, granularity: float) -> Trial:
        groups, touching = self._survey(self._clusters, self._rows, granularity)
        size = int(groups.max()) + 1
        halves = [self._survey(groups, rows, granularity)[0] for rows in self._halves]
        likeness = [
            _likeness(groups[rows], size, half) for rows, half in zip(self._halves, halves, strict=True)
        ]
        stable = int(np.count_nonzero(np.minimum(*likeness) >= SAME))
        return Trial(size, np.array([half.max() + 1 for half in halves]), stable, touching)

    def _survey(self, clusters: Rows, rows: Ints, granularity: float) -> tuple[Rows, bool]:
        """Each of the rows' groups, numbered from 0, or NONE."""
        found = survey(self._summary, self._sample, clusters, rows, _AT_ONCE, granularity, fitted.FIT)
        numbers = np.unique(np.append(found.outcome.groups[found.places], NONE), return_inverse=True)[1]
        return (numbers[:-1] - 1).astype(np.int32), found.touching


def _likeness(groups: Rows, count: int, others: Rows) -> Floats:
    """Each group's greatest Jaccard index with one of the others."""
    shared = np.zeros((count + 1, others.max() + 2))  # the spare last places serve NONE
    np.add.at(shared, (groups, others), 1)
    unions = shared.sum(axis=1, keepdims=True) + shared.sum(axis=0) - shared
    return np.asarray((shared / np.maximum(unions, 1))[:-1, :-1].max(axis=1, initial=0))
