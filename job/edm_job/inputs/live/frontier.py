"""How far one partition has got in event time, by evidence that one wild record cannot forge."""

import numpy as np
from numpy.typing import NDArray

_WINDOW = 64  # a leap in time is confirmed once half of the latest this many records have made it
_USUAL_GAPS = 10
_MOST_UNCONFIRMED = 1_024
_NONE = np.empty(0, np.int64)


class Frontier:
    """`time` is the newest time that is confirmed.

    The median of the latest records is confirmed, and so is any time that follows a confirmed one closely:
    within the out-of-orderness plus either ten usual gaps, or the real time that has passed. An
    unconfirmed record does not move the watermark, and waits for it like any other.
    """

    def __init__(self, out_of_orderness: int) -> None:
        self.time: int | None = None
        self._slack = out_of_orderness
        self._latest = _NONE  # in order of arrival
        self._unconfirmed = _NONE  # ascending
        self._moved_at = 0

    def observe(self, times: NDArray[np.int64], now: int) -> None:
        """`times` are in order of arrival. None of them counts as later than the wall clock."""
        times = np.minimum(times, now)
        self._latest = np.concatenate([self._latest, times[-_WINDOW:]])[-_WINDOW:]
        self._unconfirmed = np.concatenate([self._unconfirmed, times])
        if len(self._latest) > 1:
            self._confirm(int(np.sort(self._latest)[(len(self._latest) - 1) // 2]), now)

    def settle(self, others: int | None, now: int) -> None:
        """The partition is idle, so no record will confirm a leap. `others` is the time reached elsewhere."""
        if len(self._latest) > 1:
            majority = (
                self._unconfirmed[-_WINDOW // 2 :][:1] if len(self._unconfirmed) >= _WINDOW // 2 else _NONE
            )
            self._confirm(max([int(self._latest[-2:].min()), *majority.tolist()]), now)
        elif len(self._latest) and (others is None or self._latest[0] <= others + self._slack):
            self._confirm(int(self._latest[0]), now)

    def _confirm(self, time: int, now: int) -> None:
        before = self.time
        time = time if before is None else max(time, before)
        ahead = np.sort(self._unconfirmed[self._unconfirmed > time])
        if len(ahead):
            older = np.unique(self._latest[self._latest <= time])
            usual_gap = np.median(np.diff(older)) if len(older) > 1 else 0
            gaps = np.diff(ahead, prepend=time)
            close = gaps <= self._slack + _USUAL_GAPS * usual_gap
            if before is not None:
                close |= ahead <= before + self._slack + now - self._moved_at
            taken = len(ahead) if close.all() else int(close.argmin())
            time, ahead = int(ahead[taken - 1]) if taken else time, ahead[taken:]
        self.time, self._unconfirmed = time, ahead[:_MOST_UNCONFIRMED]
        if time != before:
            self._moved_at = now
