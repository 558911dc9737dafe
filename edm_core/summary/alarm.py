"""An alarm for an unusual run of outliers, by a cumulative sum (CUSUM). It brings a tick at once."""

from edm_core._numba.jit import inline
from edm_core.scalars import Scalars

RINGING_EXCESS = 20
SMALL_EXCESS = 5  # enough outliers to know a remembered cluster by
# The allowance is this many times the usual share of outliers, plus this share, and at most the third.
USUAL_FACTOR, BASE_ALLOWANCE, LARGEST_ALLOWANCE = 2.0, 0.001, 0.5
FIRST_ALLOWANCE = 0.2  # while the usual share is unknown
NOISY_ALLOWANCE = 0.1  # from here on, a small excess comes by chance too often to be worth a tick


class OutlierAlarm(Scalars, stored_as="alarm"):
    allowance: float = 1.0  # the share of the points that may be outliers; under 1 the alarm is armed
    excess: float = 0.0  # the outliers beyond the allowance. It never falls under 0
    outliers: int = 0  # since the alarm was armed,
    taken: int = 0  # and how many of them `take_new_outliers` has given out

    @property
    def rings(self) -> bool:
        return bool(self.excess >= RINGING_EXCESS)

    @property
    def expects_many(self) -> bool:
        """Whether outliers are so common that the alarm tells little."""
        return bool(self.allowance >= LARGEST_ALLOWANCE)

    def arm(self, usual_share: float | None) -> None:
        """Start afresh, given the share of outliers that is no news, if that is known."""
        self.excess = self.outliers = self.taken = 0
        if usual_share is None:
            self.allowance = FIRST_ALLOWANCE
        else:
            self.allowance = min(USUAL_FACTOR * usual_share + BASE_ALLOWANCE, LARGEST_ALLOWANCE)

    def disarm(self) -> None:
        self.allowance = 1.0

    def clear(self) -> None:
        self.excess = 0

    def take_new_outliers(self) -> int:
        new, self.taken = self.outliers - self.taken, self.outliers
        return max(int(new), 0)

    def is_sound(self) -> bool:
        allowance, excess, outliers, taken = self.item()
        return bool(0 <= allowance <= 1 and 0 <= excess < RINGING_EXCESS and min(outliers, taken) >= 0)


@inline
def count_answer(alarm: OutlierAlarm, is_outlier: bool) -> bool:
    """Return whether a tick should come at once."""
    before = alarm.excess
    alarm.outliers += is_outlier
    alarm.excess = excess = max(before + is_outlier - alarm.allowance, 0.0)
    if not is_outlier:
        return False
    has_grown = excess // SMALL_EXCESS > before // SMALL_EXCESS
    return excess >= RINGING_EXCESS or (has_grown and alarm.allowance < NOISY_ALLOWANCE)
