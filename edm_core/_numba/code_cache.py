"""Compiled code on disk, under names made from everything the code depends on.

Numba's own cache watches only the file that defines a function, so it serves stale code when a callee in
another file changes; it numbers its files through an index that two processes can race on; and it fails
where nothing is writable.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import tempfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import chain
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import binding
from numba import config
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^\s*from (edm_core[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)

# By named tuple, the modules that give operations a body for it. Their callers need not import them.
IMPLEMENTERS: defaultdict[type, set[str]] = defaultdict(set)


@functools.cache
def _source(module: str) -> bytes:
    parts = module.split(".")
    path = _PACKAGE.joinpath(*parts[1:]).with_suffix(".py")
    return path.read_bytes() if parts[0] == _PACKAGE.name and path.is_file() else b""


@functools.cache
def _imports(module: str) -> list[str]:
    """What a module imports from the package. Any imported name may itself be a module."""
    found = []
    for origin, names in _IMPORT.findall(_source(module)):
        found.append(origin.decode())
        found.extend(f"{origin.decode()}.{name}" for name in re.findall(r"\w+", names.decode()))
    return found


def _sources(modules: Iterable[str]) -> list[bytes]:
    """The text of these modules and of all that they import from the package, however indirectly."""
    found, waiting = set(), list(modules)
    while waiting:
        module = waiting.pop()
        if module not in found:
            found.add(module)
            waiting.extend(_imports(module))
    return [_source(module) for module in sorted(found)]


def _folders() -> list[Path]:
    """Where to look for code, and to put it, in order of preference."""
    folders = [Path(config.CACHE_DIR, "edmstream")] if config.CACHE_DIR else []
    folders.append(_PACKAGE / "__pycache__")
    with contextlib.suppress(RuntimeError):  # a user with no home
        folders.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "edmstream"))
    return folders


def _build() -> tuple[object, ...]:
    return sys.version_info[:2], numba.__version__, np.__version__, config.BOUNDSCHECK, config.OPT


def _processor() -> tuple[object, ...]:
    features = ""
    with contextlib.suppress(RuntimeError):  # LLVM cannot list them on every platform
        features = binding.get_host_cpu_features().flatten()
    return binding.get_host_cpu_name(), features, bool(config.ENABLE_AVX)


def stamp_path(name: str) -> Path | None:
    """A file that may record that this part of this very code is compiled. None if no folder is writable."""
    digest = hashlib.sha256(repr((_build(), _processor())).encode())
    for path in sorted(_PACKAGE.rglob("*.py")):
        digest.update(path.read_bytes())
    paths = [folder / f"{name}-{digest.hexdigest()[:24]}.nbc" for folder in _folders()]
    for path in filter(os.path.exists, paths):
        return path
    for path in paths:
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            if os.access(path.parent, os.W_OK):
                return path
    return None


def _checksum(payload: bytes) -> bytes:
    return zlib.crc32(payload).to_bytes(4, "little")


class CodeCache(caching.NullCache):  # type: ignore[misc]
    """One function's compiled versions. Where no folder is writable, each process compiles its own."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def _file_name(self, signature: Any, context: Any) -> str:
        owners = [kind.instance_class for kind in signature if hasattr(kind, "instance_class")]
        modules = [
            *(owner.__module__ for owner in owners),
            *chain(*(IMPLEMENTERS[owner] for owner in owners)),
        ]
        build = (str(signature), context.codegen().magic_tuple(), _build())
        digest = hashlib.sha256(repr(build).encode())
        for source in _sources([self._function.__module__, *modules]):
            digest.update(source)
        with contextlib.suppress(OSError):  # for a function outside this package
            digest.update(Path(self._function.__code__.co_filename).read_bytes())
        return f"{self._function.__module__}.{self._function.__name__}-{digest.hexdigest()[:24]}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Not context.refresh(), which imports all of numba's library, and SciPy, only to compile with them.
        rtsys.initialize(context)
        name = self._file_name(signature, context)
        for folder in _folders():
            with contextlib.suppress(OSError):
                content = (folder / name).read_bytes()
                if content[:4] == _checksum(content[4:]) and content[4:]:
                    return compiler.CompileResult._rebuild(context, *pickle.loads(content[4:]))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        name = self._file_name(signature, result.target_context)
        payload = serialize.dumps(result._reduce())
        for folder in _folders():
            with contextlib.suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                with tempfile.TemporaryDirectory(dir=folder) as staging:
                    Path(staging, name).write_bytes(_checksum(payload) + payload)
                    Path(staging, name).replace(folder / name)
                return
