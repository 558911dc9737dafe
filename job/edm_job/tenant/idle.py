"""Signs for a tenant that is not in memory, and that has nothing to do until its time passes.

They change only its own time. So its model, which costs far more to decode and encode, is left as it is.
"""

from typing import NamedTuple

from edm_job.tenant import stored
from edm_job.tenant.pacing import timer_of
from edm_job.tenant.visit import Signs, Visit


class Told(NamedTuple):
    state: bytes
    old_timer: int
    timer: int


def tell(state: bytes, wake_time: int, visit: Visit) -> Told | None:
    """As `Tenant.go_on` does under HEARD or SILENT, if `Tenant.idle_until` was `wake_time` at the last save.

    Such a tenant is at rest already. None if its state is damaged, which the whole tenant must deal with.
    """
    if (opened := stored.open_progress(state)) is None:
        return None
    own_time = opened.progress.own_time
    old_timer = timer_of(wake_time, own_time)
    if visit.signs == Signs.HEARD:
        own_time.note_sending()
    else:
        own_time.fall_silent(None, visit.timers)
    return Told(opened.to_bytes(), old_timer, timer_of(wake_time, own_time))
