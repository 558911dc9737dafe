"""The choice of tau, and of the alpha behind it (paper, section 5)."""

import math

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import Floats, Ints
from edm_core.methods.cut import cut_tree
from edm_core.methods.method import Method, Partition
from edm_core.methods.peaks import cut_peaks
from edm_core.parameters import TAU_SETTINGS, Parameters
from edm_core.scalars import Scalars, StoredScalars
from edm_core.spaces.space import Space
from edm_core.state import Reader
from edm_core.summary.summary import Summary

DEFAULT_ALPHA = 0.4  # the paper has none. From 0.35 to 0.45 the public streams score alike


@kernel
def best_tau(deltas: Floats, alpha: float) -> float:
    """The tau that minimises the objective over sorted, finite deltas; infinite if none divides them."""
    count, total = len(deltas), 0.0
    for index in range(count):
        total += deltas[index]
    tau, least, within = math.inf, math.inf, 0.0
    for kept in range(1, count):
        within += deltas[kept - 1]
        if deltas[kept] > deltas[kept - 1]:
            mean, mean_within, mean_across = total / count, within / kept, (total - within) / (count - kept)
            objective = alpha * mean / mean_across + (1 - alpha) * mean_within / mean
            if objective < least:
                tau, least = (deltas[kept - 1] + deltas[kept]) / 2, objective
    return tau


def tau_for_peaks(deltas: Floats, peaks: int) -> float:
    """The tau that leaves this many clusters, the root's among them."""
    if peaks == 1 or not len(deltas):
        return math.inf
    if peaks > len(deltas):
        return float(deltas[0] / 2)
    return float(deltas[-peaks] + deltas[1 - peaks]) / 2


def learn_alpha(deltas: Floats, tau: float) -> float:
    """The middle one of the alphas whose best tau cuts most nearly as many links as the user's."""
    alphas = np.arange(1, 100) / 100
    cuts = np.array([np.count_nonzero(deltas > best_tau(deltas, alpha)) for alpha in alphas])
    misses = np.abs(cuts - np.count_nonzero(deltas > tau))
    return float(np.median(alphas[misses == misses.min()]))


def _sorted_deltas(summary: Summary, root: float | None) -> tuple[Floats, Floats]:
    """Those of the links, and the same followed by the `root`'s if there is one."""
    deltas = np.empty(summary.count + 1)
    count = max(_gather_deltas(summary.cells.delta, deltas) - 1, 0)
    deltas[: count + 1].sort()
    links = deltas[:count]
    # Only texts have further roots, which share no word with any denser cell.
    if count and links[-1] == math.inf:
        links[links == math.inf] = 1.0
    if root is None:
        return links, links
    deltas[count] = root
    return links, deltas[: count + 1]


@kernel
def _gather_deltas(deltas: Floats, found: Floats) -> int:
    """Return the number of active cells. `found` has a place for each cell, and one more."""
    count = 0
    for cell in range(len(found) - 1):
        found[count] = deltas[cell]
        count += deltas[cell] >= 0
    return count


def default_tau(space: Space, parameters: Parameters) -> float:
    """The space's own. The similarity that a link needs has its odds multiplied by the granularity."""
    distance, granularity = space.defaults.tau, parameters.granularity
    assert distance is not None
    if granularity:
        distance /= distance + granularity * (1 - distance)
    return space.from_user(distance)


class LearnedAlpha(Scalars, stored_as="tau"):
    alpha: float = math.nan  # until it is known

    def is_sound(self) -> bool:
        return bool(math.isnan(self.alpha) or 0 < self.alpha < 1)


class TauMethod(Method):
    """A method that cuts the tree at a tau, given or from an alpha, or into `peaks` parts."""

    def __init__(self, parameters: Parameters) -> None:
        super().__init__(parameters)
        self._learned = LearnedAlpha()

    @property
    def alpha(self) -> float | None:
        return None if math.isnan(self._learned.alpha) else float(self._learned.alpha)

    def can_regroup(self, summary: Summary) -> bool:
        return True

    def update_tau(self, summary: Summary, ids: Ints, root: float | None = None) -> bool:
        """Choose tau anew, unless there is neither a tree nor a cluster. Return whether it was chosen.

        The objective needs a delta above tau. So it cuts a link, unless `root` gives the root a delta too.
        """
        if not len(ids) and not summary.counts.active:
            return False
        summary.lengths.tau = self._choose_tau(summary, root)
        return True

    def cut(self, summary: Summary) -> Partition:
        groups, peaks = np.empty(summary.count, np.int32), self.parameters.peaks
        if peaks is None:
            return Partition(groups, cut_tree(summary.cells, summary.lengths.tau, groups))
        return Partition(groups, cut_peaks(summary, peaks, groups))

    def _choose_tau(self, summary: Summary, root: float | None) -> float:
        space, parameters, learned = summary.space, self.parameters, self._learned
        if parameters.tau is not None:
            return space.from_user(parameters.tau)
        links, deltas = _sorted_deltas(summary, root)
        if parameters.peaks is not None:  # it cuts nothing, but tells where the cut would be with no ties
            return tau_for_peaks(links, parameters.peaks)
        if not math.isnan(learned.alpha):
            return best_tau(deltas, learned.alpha)
        if parameters.initial_tau is not None:
            tau = space.from_user(parameters.initial_tau)
        elif parameters.alpha is None and space.defaults.tau is not None:
            return default_tau(space, parameters)
        else:
            learned.alpha = parameters.alpha or DEFAULT_ALPHA
            return best_tau(deltas, learned.alpha)
        if len(links) > 1:
            learned.alpha = learn_alpha(deltas, tau)
        return tau

    def inherit(self, previous: Method) -> None:
        is_same = all(
            getattr(self.parameters, name) == getattr(previous.parameters, name) for name in TAU_SETTINGS
        )
        if is_same and isinstance(previous, TauMethod):
            self._learned = previous._learned

    @property
    def scalars(self) -> list[Scalars]:
        return [self._learned]

    def restore(self, summary: Summary, stored: StoredScalars, reader: Reader) -> None:
        if self.parameters.peaks is None:  # earlier releases have learned an alpha from that too
            self._learned = stored.take(LearnedAlpha)
