"""Whether the dip between two hills is a true valley, or chance."""

import math

from edm_core._numba.jit import inline
from edm_core.arrays import Record
from edm_core.methods.valleys.terrain import WIDE, Terrain

# The dip that it takes, as (a share of the summit's height, noises, noises that breadth does not lessen).
# Keeping two clusters apart takes less than splitting one, so that they do not flap.
TO_SPLIT, TO_KEEP = (0.16, 0.35, 0.19), (0.15, 0.11, 0.2)
WIDE_TO_SPLIT, WIDE_TO_KEEP = (0.066, 0.57), (0.051, 0.15)
GRAIN = 0.006  # the share of a height that is lost in the grain of the cells, however many points there are
WIDE_NOISE_POWER, WIDE_BULK_POWER, BULK_NOISE = 0.27, 0.73, 0.7
BREADTHS, BREADTH_POWER = (0.6, 1.9), 1.9
CALM = 0.07  # more unrest than this means that the stream is changing
MOST_NOISE, MOST_NOISE_OF_REPEATS = 0.72, 5.0
# The first survey is cautious. From then until a model has seen this many times its weight, it has to guess.
MOST_NOISE_AT_FIRST, YOUNG, MOST_NOISE_WHEN_YOUNG = 1.0, 4.0, 0.52


@inline
def assess_noise(policy: Record, weight: float, unrest: float) -> float:
    """How far chance moves a height. It falls while the stream is steady, as usual heights gain points."""
    policy["steady_points"] *= min(1.0, CALM / unrest)
    seen = policy["surveyed_points"]
    most = MOST_NOISE if seen >= YOUNG * weight else MOST_NOISE_WHEN_YOUNG if seen else MOST_NOISE_AT_FIRST
    noise = min(math.sqrt(weight / (policy["steady_points"] + 1)), most)
    # A point that only comes again is no new evidence.
    return max(noise, min(math.sqrt(weight / (policy["population"] + 1)), MOST_NOISE_OF_REPEATS))


@inline
def is_valley(land: Terrain, high: Record, low: Record, link: Record, noise: float) -> bool:
    """Whether this pass between two summits dips enough under either kernel."""
    parted = high["named"] & low["named"]
    peak, crest, spread = low["height"], min(low["crest"], high["crest"]), land.bandwidth / land.radius
    wide_level = min(land.spots[link["first"]]["wide_height"], land.spots[link["second"]]["wide_height"])

    # A long hill has had more chances of a high summit, so both tests ask more of a bulky one.
    share, noises = WIDE_TO_KEEP if parted else WIDE_TO_SPLIT
    if (
        crest - wide_level
        > share * crest + noises * noise**WIDE_NOISE_POWER * (1 + low["bulk"] / crest**2) ** WIDE_BULK_POWER
    ):
        return True

    # Chance can cut a thin line anywhere, but rarely cuts right across a broad band. The breadth is 1 on
    # a line, and means nothing in many dimensions, where the spread is near 1.
    breadth = (wide_level / peak) ** 2 / spread ** (WIDE - 1)
    power = BREADTH_POWER * min(1.0, (spread - 1) / 1.5) ** 2
    relief = min(max(breadth, BREADTHS[0]), BREADTHS[1]) ** power
    noise *= 1 + BULK_NOISE * math.log(1 + low["bulk"] / peak**2)
    share, noises, firm_noises = TO_KEEP if parted else TO_SPLIT
    needed = (share * peak + noises * noise) / relief + firm_noises * noise + GRAIN * peak
    return bool(peak - link["level"] > needed)
