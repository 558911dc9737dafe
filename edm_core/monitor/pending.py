"""An alert about a cluster that waits for the cluster's next points, which it will cite."""

from edm_core._numba.jit import inline
from edm_core.arrays import NONE, Ints
from edm_core.scalars import Scalars

EXAMPLES = 3
NOTHING, NEW, SURGE = range(3)


class Pending(Scalars, stored_as="pending"):
    kind: int = NOTHING
    awaited: int = 0  # points
    novelty: float = 0.0  # the score of a new cluster's first points

    def clear(self) -> None:
        self.kind = NOTHING


@inline
def announce(pending: Pending, examples: Ints, kind: int, awaited: int) -> None:
    if pending.kind == NOTHING:
        pending.kind, pending.awaited = kind, max(awaited, EXAMPLES)
        for place in range(EXAMPLES):
            examples[place] = NONE


@inline
def take_example(pending: Pending, examples: Ints, number: int) -> None:
    pending.awaited = max(pending.awaited - 1, 0)
    examples[pending.awaited % EXAMPLES] = number


@inline
def is_ready(pending: Pending) -> bool:
    return bool(pending.kind != NOTHING and not pending.awaited)
