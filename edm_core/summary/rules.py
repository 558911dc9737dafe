"""The rules by which points found cells and take labels, and by which cells leave the reservoir."""

import math
from typing import NamedTuple

from edm_core._numba.jit import inline
from edm_core.scalars import Scalars
from edm_core.summary.clock import StreamClock


class Lengths(Scalars, stored_as="lengths"):
    """In the space's own unit. The `Method` in force sets them."""

    radius: float = 0.0  # a point farther than this from every seed founds a cell
    own_radii: float = 0.0  # or farther than this many of its nearest cell's reaches, unless this is 0
    reach: float = 0.0  # a point this near to a seed, or within the radius, takes its label
    tau: float = 0.0
    new_peaks_hasten: bool = False  # whether a peak that is in no cluster brings a review

    @property
    def learned_radius(self) -> float:
        """The usual radius if cells have their own, and else 0."""
        return self.radius if self.own_radii else 0.0

    def stretch(self, factor: float) -> None:
        self.radius, self.reach, self.tau = self.radius * factor, self.reach * factor, self.tau * factor

    def is_sound(self) -> bool:
        radius, own_radii, reach, tau, _ = self.item()
        return bool(0 < radius < math.inf and 0 <= own_radii < 10 and reach >= 0 and tau >= 0)


class Threshold(NamedTuple):
    """When a cell is active."""

    beta: float  # it holds this share of the total weight,
    floor: float  # and at least this many fresh points' worth
    slack: float = 0.0  # once active, it may fall short of that by this fraction


class Limits(Scalars):
    """These follow from the settings, so they are never changed or stored."""

    beta: float = 0.0  # the first three are the `Threshold`
    floor: float = 0.0
    slack: float = 0.0
    max_cells: int = 0
    density_filter: bool = True
    triangle_filter: bool = True


@inline
def threshold(limits: Limits, clock: StreamClock) -> float:
    """The stored weight at which a cell is active."""
    share, floor = limits.beta * clock.total, limits.floor * clock.unit
    return share if share > floor else floor
