"""Recently used tenants, kept decoded. Those whose changes may not be in Flink state yet are held fast."""

from collections import OrderedDict

from edm_job.tenant.guard import GuardedTenant


class TenantCache:
    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        # Each tenant is in one of the two, with its size.
        self._saved: OrderedDict[str, tuple[GuardedTenant, int]] = OrderedDict()
        self._held: dict[str, tuple[GuardedTenant, int]] = {}
        self._saved_bytes = self._held_bytes = 0
        self._cells: dict[str, int] = {}
        self._total_cells = 0

    def get(self, name: str) -> GuardedTenant | None:
        entry = self._held.get(name) or self._saved.get(name)
        return entry[0] if entry else None

    def holds(self, name: str) -> bool:
        return name in self._held

    def put(self, tenant: GuardedTenant, hold: bool) -> bool:
        """Return whether the tenant is held, for which there must be room. If not, it has to be saved."""
        name, size, cells = tenant.name, tenant.memory_bytes, tenant.cells
        self._held_bytes -= self._held.pop(name, (tenant, 0))[1]
        self._saved_bytes -= self._saved.pop(name, (tenant, 0))[1]
        self._total_cells += cells - self._cells.pop(name, 0)
        if cells:
            self._cells[name] = cells
        held = hold and self._held_bytes + size <= self._most_bytes
        if held:
            self._held[name] = tenant, size
            self._held_bytes += size
        elif tenant.wake_time is not None:
            self._saved[name] = tenant, size
            self._saved_bytes += size
        while self._held_bytes + self._saved_bytes > self._most_bytes and len(self._saved) > 1:
            self._saved_bytes -= self._saved.popitem(last=False)[1][1]
        return held

    def cells(self) -> int:
        """Of every tenant heard of since the job started, cached or not."""
        return self._total_cells
