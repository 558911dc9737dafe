"""Timers on the wall clock, for tenants whose warm-up waits on a watermark that no longer moves."""

from typing import Any

_LOOKS = 4  # within the patience


class Standstill:
    def __init__(self, patience: int) -> None:
        self._patience, self._period = patience, patience // _LOOKS
        self._watermark: int | None = None
        self._since = 0

    def look_again(self, timers: Any) -> None:
        """At a round time, so that a tenant has one such timer."""
        now = self._note(timers)
        timers.register_processing_time_timer((now // self._period + 1) * self._period)

    def has_lasted(self, timers: Any) -> bool:
        return self._note(timers) - self._since >= self._patience

    def _note(self, timers: Any) -> int:
        now, watermark = int(timers.current_processing_time()), timers.current_watermark()
        if watermark != self._watermark:
            self._watermark, self._since = watermark, now
        return now
