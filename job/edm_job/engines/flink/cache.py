"""Recently used tenants, kept decoded. Those whose changes are not in Flink state yet are held fast."""

from collections import OrderedDict

from edm_job.tenant.guard import GuardedTenant

_DECODED_PER_STORED_BYTE = 3  # spare capacity, and what is derived rather than stored
_OVERHEAD_BYTES = 4_096
_TYPICAL_MODEL_BYTES = 32_768  # a model's size is known only once it has been stored


class TenantCache:
    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        # The tenant, the bytes of its model, and all its bytes.
        self._entries: OrderedDict[str, tuple[GuardedTenant, int, int]] = OrderedDict()
        self._held: dict[str, tuple[GuardedTenant, int]] = {}
        self._held_bytes = 0
        self._bytes = 0
        self._cells: dict[str, int] = {}
        self._total_cells = 0

    def get(self, name: str) -> GuardedTenant | None:
        entry = self._held.get(name) or self._entries.get(name)
        return entry[0] if entry else None

    def hold(self, tenant: GuardedTenant) -> None:
        """Keep a tenant until it is released, if there is room."""
        self.release(tenant.name)
        model_bytes = self._entries.get(tenant.name, (tenant, 0, 0))[1]
        size = max(model_bytes, _TYPICAL_MODEL_BYTES) + tenant.buffered_bytes
        if self._held_bytes + size <= self._most_bytes:
            self._held[tenant.name] = tenant, size
            self._held_bytes += size

    def holds(self, name: str) -> bool:
        return name in self._held

    def release(self, name: str) -> GuardedTenant | None:
        tenant, size = self._held.pop(name, (None, 0))
        self._held_bytes -= size
        return tenant

    def put(self, tenant: GuardedTenant, stored_bytes: int | None) -> None:
        """`stored_bytes` is None where the tenant's stored value has not changed."""
        _, model_bytes, old_size = self._entries.pop(tenant.name, (tenant, 0, 0))
        self._bytes -= old_size
        self._total_cells -= self._cells.pop(tenant.name, 0)
        if tenant.wake_time is None:
            return
        self._cells[tenant.name] = cells = tenant.cells
        self._total_cells += cells
        if stored_bytes is not None:
            model_bytes = _DECODED_PER_STORED_BYTE * stored_bytes
        size = model_bytes + tenant.buffered_bytes + _OVERHEAD_BYTES
        self._entries[tenant.name] = (tenant, model_bytes, size)
        self._bytes += size
        while self._bytes > self._most_bytes and len(self._entries) > 1:
            self._bytes -= self._entries.popitem(last=False)[1][2]

    def cells(self) -> int:
        """Of every tenant heard of since the job started, cached or not."""
        return self._total_cells
