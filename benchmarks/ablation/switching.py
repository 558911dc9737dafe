"""Switch a mechanism off in this process, before any compiled code has been loaded."""

import importlib
import sys
from types import ModuleType

from edm_core._numba import code_cache


def find(path: str) -> tuple[ModuleType, str, str]:
    """The module, the name in it, and the field of that if any, for "methods.graph.fitted:FIT.gap"."""
    module, _, rest = path.partition(":")
    name, _, field = rest.partition(".")
    found = importlib.import_module(f"edm_core.{module}")
    holder = getattr(found, name)
    if field:
        getattr(holder, field)
    return found, name, field


def replace(path: str, value: object) -> None:
    """Put a value in the place of a constant, a fitted constant or a function, wherever it was imported."""
    module, name, field = find(path)
    old = getattr(module, name)
    new = old._replace(**{field: value}) if field else value
    for other in list(sys.modules.values()):
        may_hold = other is module or module.__name__ in code_cache._imports(other.__name__)
        if may_hold and vars(other).get(name) is old:
            setattr(other, name, new)
    if not field and not callable(value):
        _compile_anew(module, f"{name} = {value!r}")


def _compile_anew(module: ModuleType, change: str) -> None:
    """Compiled code has its constants built in, and is kept under a digest of its source."""
    source = code_cache._source
    code_cache._source = lambda name: source(name) + (change.encode() if name == module.__name__ else b"")
