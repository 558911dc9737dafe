"""The settings of a Python worker's own process."""

import gc

_OBJECTS_BETWEEN_COLLECTIONS = 50_000  # tenants make many that live long, and next to no cycles


def tune_worker() -> None:
    gc.freeze()  # or every full collection walks all that Numba and Beam have imported
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
