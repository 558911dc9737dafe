"""Typed groups of numbers that Python and compiled code both change in place, and their stored form.

A group is declared like a dataclass, and only the module that declares it assigns to its fields. Fields are
stored with their names, so a new field or a new group needs only its default.
"""

import ctypes
import functools
import inspect
import math
import struct
from collections.abc import Sequence
from enum import IntEnum
from operator import lt
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np

from edm_core._numba.records import Record
from edm_core.arrays import Array
from edm_core.state import Reader, Section, damage, require

# A field's type for NumPy, for C and for `struct`.
_KINDS = {
    int: ("<i8", ctypes.c_int64, "q"),
    float: ("<f8", ctypes.c_double, "d"),
    bool: ("|b1", ctypes.c_bool, "?"),
}
_LARGEST_MEASURE = 1e150

S = TypeVar("S", bound="Scalars")

if TYPE_CHECKING:  # so that a field can be reached by its declared name only

    class _Record:
        dtype: ClassVar[np.dtype[np.void]]

        def __init__(self, **values: float) -> None: ...
        def __init_subclass__(cls, stored_as: str = "") -> None: ...
        def __buffer__(self, flags: int, /) -> memoryview: ...
        @classmethod
        def from_buffer(cls: Any, source: Array, offset: int) -> Any: ...
        @classmethod
        def from_buffer_copy(cls: Any, source: bytes, offset: int = 0) -> Any: ...
else:

    class _Declared(type(Record)):
        """A structure takes its fields only once its class is complete, which `__init_subclass__` is not."""

        def __new__(cls, name, bases, namespace, stored_as=""):
            return super().__new__(cls, name, bases, namespace)

        def __init__(cls, name, bases, namespace, stored_as=""):
            super().__init__(name, bases, namespace)
            if any(hasattr(base, "_declare") for base in bases):
                cls._declare(stored_as)

    _Record = _Declared("Record", (Record,), {})


class Scalars(_Record):
    """A structure whose fields are the subclass's annotations. Python reads them as plain numbers."""

    stored_as: ClassVar[str]  # the group's name in stored state
    _packing: ClassVar[struct.Struct]
    _defaults: ClassVar[bytes]
    _line: ClassVar[bytes]  # names the group and its fields
    _ends: ClassVar[list[float]]

    @classmethod
    def _declare(cls: Any, stored_as: str) -> None:
        types = inspect.get_annotations(cls)
        dtypes, c_types, codes = zip(*[_KINDS.get(kind, _KINDS[int]) for kind in types.values()], strict=True)
        fields = list(zip(types, dtypes, strict=True))
        cls.stored_as, cls.dtype, cls._packing = (
            stored_as,
            np.dtype(fields),
            struct.Struct("<" + "".join(codes)),
        )
        cls._defaults = cls._packing.pack(*[getattr(cls, name) for name in types])
        cls._line = " ".join([stored_as, *(name + ":" + dtype[1] for name, dtype in fields)]).encode()
        cls._ends = [len(kind) if issubclass(kind, IntEnum) else _LARGEST_MEASURE for kind in types.values()]
        cls._pack_, cls._layout_, cls._fields_ = 1, "ms", list(zip(types, c_types, strict=True))
        for name, kind in types.items():
            if issubclass(kind, IntEnum):
                setattr(cls, name, _enumerated(getattr(cls, name), list(kind)))

    def __new__(cls: type[S], **values: float) -> S:
        group: S = cls.from_buffer_copy(cls._defaults)
        return group

    @classmethod
    def at(cls: type[S], records: Array, row: int) -> S:
        """One of an array of groups, to be changed in place."""
        group: S = cls.from_buffer(records, row * records.itemsize)
        return group

    def item(self) -> tuple[Any, ...]:
        """The values, in the order of their declaration."""
        return self._packing.unpack(self)

    def is_sound(self) -> bool:
        """Whether restored values are possible. Unless a group says otherwise, all are counts or sizes."""
        values = self._packing.unpack(self)
        return all(map(lt, values, self._ends)) and min(values) >= 0


def _enumerated(field: Any, members: list[IntEnum]) -> property:
    """The members are numbered from 0."""
    read = field.__get__
    return property(lambda group: members[read(group)], field.__set__)


def pack_scalars(groups: Sequence[Scalars]) -> list[Section]:
    """Two sections: a line of text that names each group and its fields, and then all the values."""
    return [b"\n".join([group._line for group in groups]), b"".join(groups)]


def blank_records(kind: type[Scalars], *shape: int) -> Array:
    """An array of groups, each with its defaults."""
    return np.ndarray(shape, kind.dtype, bytearray(kind._defaults * math.prod(shape)))


def pack_records(kind: type[Scalars], records: Array) -> bytes:
    return b"\n".join([kind._line, records.tobytes()])


def read_records(kind: type[Scalars], reader: Reader, count: int | None = None) -> Array:
    """Fields are matched by name, as in `StoredScalars.take`. The caller checks their values."""
    line, _, data = reader.raw().partition(b"\n")
    is_current = line == kind._line
    size = (kind.dtype if is_current else _parse_line(line)[1]).itemsize
    if len(data) % size or count not in (None, len(data) // size):
        raise damage("a section has the wrong size")
    if not is_current:
        data = b"".join([_convert(kind, _by_name(line, data, start)) for start in range(0, len(data), size)])
    return np.frombuffer(bytearray(data), kind.dtype)


class StoredScalars:
    """The groups in stored state, by name."""

    def __init__(self, reader: Reader) -> None:
        (self._places, size), self._values = _parse(reader.raw()), reader.raw()
        require(len(self._values) == size, "a section has the wrong size")

    def take(self, kind: type[S]) -> S:
        """A field that was not stored has its default, and one that is no longer declared is left out."""
        line, start = self._places.get(kind.stored_as, (None, 0))
        if line == kind._line:
            group: S = kind.from_buffer_copy(self._values, start)
        else:
            values = _by_name(line, self._values, start) if line else self._unplaced(kind)
            group = _convert(kind, values) if values else kind()
        if not group.is_sound():
            raise damage(f"the values of its {kind.stored_as} are impossible")
        return group

    def _unplaced(self, kind: type[Scalars]) -> dict[str, Any]:
        """The values, by name, of a group that has no line."""
        return {}


@functools.lru_cache(maxsize=64)
def _parse(layout: bytes) -> tuple[dict[str, tuple[bytes, int]], int]:
    """By name, each group's line and where its values start; and the size of all the values."""
    places, start = {}, 0
    for line in layout.split(b"\n"):
        name, dtype = _parse_line(line)
        places[name] = line, start
        start += dtype.itemsize
    return places, start


def _parse_line(line: bytes) -> tuple[str, np.dtype[np.void]]:
    kinds = {dtype[1]: dtype for dtype, _, _ in _KINDS.values()}
    try:
        name, *fields = line.decode().split(" ")
        dtype = np.dtype([(field, kinds[kind]) for field, kind in (each.split(":") for each in fields)])
    except (ValueError, KeyError):
        raise damage("its fields have bad names") from None
    require(fields, "a group has no fields")
    return name, dtype


def _by_name(line: bytes, data: bytes, start: int) -> dict[str, Any]:
    _, dtype = _parse_line(line)
    return dict(zip(dtype.names or (), np.frombuffer(data, dtype, 1, start)[0].item(), strict=True))


def _convert(kind: type[S], values: dict[str, Any]) -> S:
    known = {name: value for name, value in values.items() if name in (kind.dtype.names or ())}
    fit = all(np.can_cast(type(value), kind.dtype[name]) for name, value in known.items())
    require(fit, f"a field of its {kind.stored_as} has the wrong type")
    return kind(**known)
