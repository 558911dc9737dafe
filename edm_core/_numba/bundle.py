"""Arguments that are handed to compiled code once. Passing two dozen arrays costs more than a point."""

from typing import Any

from numba import types
from numba.experimental import structref

from edm_core._numba.jit import compiled


@structref.register
class _BundleType(types.StructRef):  # type: ignore[misc]
    pass


class Bundle(structref.StructRefProxy):  # type: ignore[misc]
    """Compiled code finds the tuple in `values`. A record in it must be kept alive elsewhere."""


structref.define_proxy(Bundle, _BundleType, ["values"])


@compiled
def bundle(values: tuple[Any, ...]) -> Bundle:
    return Bundle(values)
