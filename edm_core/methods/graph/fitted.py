"""The method's fitted constants. `python -m benchmarks.refit` shows how the scores move with each.

Sizes, schedules and guards stand beside their code. They were set by trial, on the same sets and on generated
streams.
"""

from typing import NamedTuple


class Fit(NamedTuple):
    resolution: float = 1.6  # of modularity, for the first communities
    # Two communities stay apart if their cut is under this share of the flux within them, in 4 dimensions.
    bottleneck: float = 0.47
    bottleneck_power: float = 0.5  # the share grows with this power of the intrinsic dimension,
    bottleneck_on_lines: float = 8.0  # is divided by 1 + this on a line,
    yielding: float = 0.75  # and falls with this power of the number of mountains
    larger_side: float = 0.15  # how far the larger of the two fluxes counts, from 0 to 1
    # Two mountains stay apart if the log density dips by this much between them,
    valley: float = 1.2
    wide_valley: float = 0.63  # or, once smoothed, by this much,
    broad_valley: float = 0.28  # or, smoothed further, by this much
    valley_growth: float = 0.32  # all three grow by this share with the log of the points on a mountain,
    valley_power: float = 0.95  # with this power of the intrinsic dimension,
    valley_on_lines: float = 1.15  # and by this share on a line
    gap: float = 2.0  # how far a pass sinks as its two ends share fewer neighbours
    profile: float = 3.8  # the standard errors by which a mountain's profile must dip
    outlier: float = 5.3  # an outlier's log density is this far under its mountain's median
    contrast: float = 0.8  # the log density of a new, sparse cluster falls this far to its border
    hysteresis: float = 0.85  # the share of the evidence for a split that keeps two clusters apart
    drift_memory: float = 0.5  # the half-lives of points that a drifting cluster keeps
    # For embeddings, these take the place of `resolution` and `bottleneck`.
    topic_resolution: float = 5.0
    topic_bottleneck: float = 0.58
    topic_gap: float = 1.1  # two of their groups are one if 1 minus the cosine of their means is under this,
    topic_spread: float = 2.5  # once it is divided by this power of their variance,
    topic_size: float = 0.2  # and multiplied by this power of their size
    topic_youth: float = 0.2  # it doubles where one is this much younger than the other, in ranks from 0 to 1
    topic_hysteresis: float = 0.8  # and is divided by this if both are clusters already

    def for_embeddings(self) -> "Fit":
        return self._replace(resolution=self.topic_resolution, bottleneck=self.topic_bottleneck)


FIT = Fit()
