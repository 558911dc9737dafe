"""The engine with no JVM: the same tenants, driven by a loop."""

from collections.abc import Callable, Iterable, Iterator

from edm_job.outputs.streams import Output
from edm_job.records import chunks
from edm_job.records.batch import Batch
from edm_job.tenant.guard import GuardedTenant
from edm_job.tenant.plan import Plan
from edm_job.tenant.tenant import END_OF_INPUT, NO_WATERMARK


def run_inline(
    plan: Plan, batches: Iterable[tuple[Batch, int]], new_output: Callable[[str], Output] = Output
) -> Iterator[Output]:
    """`batches` come each with the watermark that follows it."""
    tenants: dict[str, GuardedTenant] = {}
    watermark = NO_WATERMARK

    def advance(until: int) -> Iterator[Output]:
        for tenant in tenants.values():
            if tenant.wake_time is not None and tenant.wake_time <= until:
                output = new_output(tenant.name)
                tenant.advance(until, output)
                tenant.forget_changes()
                yield output

    for batch, mark in batches:
        for name, chunk in chunks.pack(batch):
            output = new_output(name)
            if rejected := chunks.rejected_lines(chunk):
                output.pass_on_rejected(rejected)
            else:
                if name not in tenants:
                    tenants[name] = GuardedTenant(plan, output)
                tenants[name].accept(chunk, watermark, output)
                tenants[name].forget_changes()
            yield output
        watermark = max(watermark, mark)
        yield from advance(watermark)
    yield from advance(END_OF_INPUT)
