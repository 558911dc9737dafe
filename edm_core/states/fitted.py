"""The tracker's fitted constants. `docs/method.md` tells how they were chosen."""

from typing import NamedTuple


class Fit(NamedTuple):
    # A feature's tolerance is this many of its variances within states, and this many of its steps'.
    within: float = 2.4
    steps: float = 0.7
    # A point is far from a state beyond this sum of squared deviations for each feature, plus this.
    far: float = 1.9
    far_base: float = 4.5
    grid: float = 2.0  # the least tolerance, in squared spacings of a grid, divided by the number of features
    wander: float = 16.0  # a feature counts half if it takes this many points to forget where it was
    youth: float = 2.0  # the tolerances that are added to the variance of a state of one point
    sharpness: float = 0.01  # the share of a tolerance that blurs the choice between states
    loyalty: float = 32.0  # twice the log likelihood ratio at which the stream is taken to change state
    narrowness: float = 1.5  # how much a narrow state is preferred to a wide one; 1 in a Gaussian
    # Gaps between profiles, for each feature.
    pace: float = 11.0  # the weight of a difference in step sizes, against one in means
    same: float = 0.55  # two states this near are one
    change: float = 0.3  # the latest points have left a state when this far from it,
    change_base: float = 1.0  # plus this in all,
    usual: float = 2.5  # plus this many of their usual gaps,
    first_gap: float = 0.8  # which start at this

    def at(self, granularity: float) -> "Fit":
        """The constants for finer states above 1, and coarser ones below."""
        return self._replace(
            within=self.within / granularity**2,
            steps=self.steps / granularity**2,
            same=self.same / granularity,
            change=self.change / granularity,
        )


FIT = Fit()
