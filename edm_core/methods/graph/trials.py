"""Surveys under other granularities, which change nothing, and whether what they find would last.

The sample's two halves stand in for the samples to come. Both must move the way that the whole does. A high
granularity cuts any blob up, but each sample in other places, so there both must also find the same parts.
"""

from collections.abc import Iterator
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
KEENER = 1.4  # a half has less evidence, so it may also find a group at this many times the granularity
STABLE_SHARE = 0.75  # of the further groups must be found again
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
        self._tried: dict[float, Trial] = {}

    @property
    def are_possible(self) -> bool:
        return len(self._rows) >= 2 * LEAST_GROUP

    @property
    def see_gaps(self) -> bool:
        """Whether no link joins two of the groups that there are now."""
        return not self._trial(self._granularity).touching

    def lasting(self, granularities: list[float]) -> Iterator[float]:
        """Those that give a lasting level. They all lie to one side of the model's own, nearest first."""
        most = SHATTERED * (self._trial(self._granularity).size + 1)
        for place, granularity in enumerate(granularities):
            size = self._trial(granularity).size
            if granularity > max(CUTS_BLOBS, self._granularity) and size > most:
                return
            if self._lasts(granularity):
                # At the very edge of a level, the next sample may fall back.
                for further in granularities[place + 1 : place + 2]:
                    if self._trial(further).size == size and self._lasts(further):
                        yield further
                yield granularity

    def _lasts(self, granularity: float) -> bool:
        now, found = self._trial(self._granularity), self._trial(granularity)
        gain, halves_gain = found.size - now.size, found.half_sizes - now.half_sizes
        if granularity < self._granularity:
            return bool(gain < 0 and halves_gain.max() <= 0)
        stable_gain = found.stable - now.stable
        is_seen = halves_gain.min() >= 0 and max(halves_gain.max(), stable_gain) > 0
        return bool(gain > 0 and is_seen and (granularity < CUTS_BLOBS or stable_gain >= STABLE_SHARE * gain))

    def _trial(self, granularity: float) -> Trial:
        if granularity not in self._tried:
            groups, touching = self._survey(self._clusters, self._rows, granularity)
            size = int(groups.max()) + 1
            sizes, is_stable = np.empty(2, np.int64), np.ones(size, np.bool_)
            for side, rows in enumerate(self._halves):
                halves = [self._survey(groups, rows, granularity * each)[0] for each in (1, KEENER)]
                sizes[side] = halves[0].max() + 1
                is_stable &= np.maximum(*(_likeness(groups[rows], size, half) for half in halves)) >= SAME
            self._tried[granularity] = Trial(size, sizes, int(is_stable.sum()), touching)
        return self._tried[granularity]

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
