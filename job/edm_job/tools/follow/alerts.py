"""The latest alerts of all tenants."""

from itertools import takewhile

from edm_job.tools.report.records import Alert

MOST_ALERTS = 5_000
_LONGEST_MESSAGE = 1_000


class AlertLog:
    """In the order read. Each alert has the version of the board at which it came."""

    def __init__(self) -> None:
        self._alerts: dict[str, tuple[int, Alert]] = {}

    def add(self, alert: Alert, version: int) -> None:
        alert.message = alert.message[:_LONGEST_MESSAGE]
        self._alerts.setdefault(alert.id, (version, alert))
        if len(self._alerts) > MOST_ALERTS:
            del self._alerts[next(iter(self._alerts))]

    def since(self, version: int) -> list[Alert]:
        newer = takewhile(lambda each: each[0] > version, reversed(self._alerts.values()))
        return [alert for _, alert in newer][::-1]

    def of(self, tenant: str) -> list[Alert]:
        own = (alert for _, alert in self._alerts.values() if alert.tenant == tenant)
        return sorted(own, key=lambda alert: alert.time)
