"""The decorators that compile this package's functions."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import overload, register_jitable

from edm_core._numba.code_cache import IMPLEMENTERS, CodeCache

F = TypeVar("F", bound=Callable[..., Any])

# No fastmath: results must not depend on the processor or on a cell's place in a vector register.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Counting references to arrays costs more than a point's arithmetic, and only allocation needs it.
_LEAN = {**_OPTIONS, "_nrt": False}


def _entry(function: F, options: dict[str, Any]) -> F:
    dispatcher = njit(**options)(function)
    if dispatcher is function:
        raise ImportError("edm_core runs only as compiled code: unset NUMBA_DISABLE_JIT")
    dispatcher._cache = CodeCache(function)
    return cast(F, dispatcher)


def compiled(function: F) -> F:
    """Compile a function that Python calls, and keep the code on disk. It may allocate arrays."""
    return _entry(function, {**_OPTIONS, "_nrt": True})


def kernel(function: F) -> F:
    """Like `compiled`, but faster, for a function that neither allocates nor returns an array."""
    return _entry(function, _LEAN)


def inner(function: F) -> F:
    """Let compiled code call a function that allocates nothing. From Python it runs as plain Python."""
    return cast(F, register_jitable(**_LEAN)(function))


def inline(function: F) -> F:
    """Like `inner`, for a function that runs on every point."""
    return cast(F, register_jitable(**_LEAN, forceinline=True)(function))


@functools.cache
def _bodies(operation: Callable[..., Any]) -> dict[type | None, Callable[..., Any]]:
    """An operation's bodies by the class of its first argument. The one under None serves all others."""
    bodies: dict[type | None, Callable[..., Any]] = {}

    def choose(*arguments: Any) -> Callable[..., Any] | None:
        return bodies.get(getattr(arguments[0], "instance_class", None), bodies.get(None))

    overload(operation, jit_options={**_LEAN, "forceinline": True}, strict=False)(choose)
    return bodies


def implements(operation: Callable[..., Any], owner: type) -> Callable[[F], F]:
    """Give an operation its body for calls whose first argument is the named tuple `owner`."""

    def register(function: F) -> F:
        _bodies(operation)[owner] = function
        IMPLEMENTERS[owner].add(function.__module__)
        return function

    return register


def replaceable(function: F) -> F:
    """Like `inline`, for an operation that `implements` may give another body."""
    _bodies(function)[None] = function
    return function
