"""Typed groups of numbers that Python and compiled code both change in place, and their stored form.

A group is declared like a dataclass, and only the module that declares it assigns to its fields. Fields are
stored with their names, so a new field or a new group needs only its default.
"""

import functools
import inspect
from collections.abc import Mapping, Sequence
from enum import IntEnum
from operator import itemgetter
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np

from edm_core.arrays import Array
from edm_core.state import Reader, Section, StateError, require

_KINDS = {int: "<i8", float: "<f8", bool: "|b1"}
_LARGEST_MEASURE = 1e150

S = TypeVar("S", bound="Scalars")

if TYPE_CHECKING:  # so that a field can be reached by its declared name only

    class _Record:
        def __buffer__(self, flags: int, /) -> memoryview: ...
        def item(self) -> tuple[Any, ...]: ...
else:
    _Record = np.void


class Scalars(_Record):
    """One element of a structured array, whose fields are the subclass's annotations."""

    stored_as: ClassVar[str]  # the group's name in stored state
    _dtype: ClassVar[np.dtype[np.void]]
    _defaults: ClassVar[bytes]
    _layout: ClassVar[bytes]
    _ends: ClassVar[list[float]]

    def __init_subclass__(cls, stored_as: str = "") -> None:
        types = inspect.get_annotations(cls)
        kinds = [(name, _KINDS.get(kind, _KINDS[int])) for name, kind in types.items()]
        cls.stored_as, cls._dtype = stored_as, np.dtype((cls, kinds))
        cls._defaults = np.array([tuple(getattr(cls, name) for name in types)], kinds).tobytes()
        cls._layout = " ".join([stored_as, *(name + ":" + kind[1] for name, kind in kinds)]).encode()
        cls._ends = [len(kind) if issubclass(kind, IntEnum) else _LARGEST_MEASURE for kind in types.values()]
        for name, kind in types.items():
            setattr(cls, name, _field(name, kind))

    def __new__(cls: type[S], **values: float) -> S:
        group = cls._from_bytes(cls._defaults)
        for name, value in values.items():
            group[name] = value  # type: ignore[index]
        return group

    def __init__(self, **values: float) -> None:
        pass

    @classmethod
    def _from_bytes(cls: type[S], data: bytes | memoryview) -> S:
        group: S = np.frombuffer(bytearray(data), cls._dtype)[0]
        return group

    def is_sound(self) -> bool:
        """Whether restored values are possible. Unless a group says otherwise, all are counts or sizes."""
        return all(0 <= value < end for value, end in zip(self.item(), self._ends, strict=True))


def _field(name: str, kind: type) -> property:
    def write(group: Any, value: float) -> None:
        group[name] = value

    if issubclass(kind, IntEnum):
        members = list(kind)  # numbered from 0
        return property(lambda group: members[group[name]], write)
    return property(itemgetter(name), write)


def pack_scalars(groups: Sequence[Scalars]) -> list[Section]:
    """Two sections: a line of text that names each group and its fields, and then all the values."""
    return [b"\n".join([group._layout for group in groups]), b"".join(groups)]


def blank_records(kind: type[Scalars], count: int) -> Array:
    """An array of groups, each with its defaults."""
    return np.frombuffer(bytearray(kind._defaults * count), kind._dtype)


def pack_records(records: Array) -> bytes:
    return b"\n".join([records.dtype.type._layout, records.tobytes()])


def read_records(kind: type[Scalars], reader: Reader, count: int | None = None) -> Array:
    """Fields are matched by name, as in `StoredScalars.take`. The caller checks their values."""
    line, _, data = bytes(reader.raw()).partition(b"\n")
    size = (kind._dtype if line == kind._layout else _parse_line(line)[1]).itemsize
    require(len(data) % size == 0 and count in (None, len(data) // size), "a section has the wrong size")
    if line != kind._layout:
        rows = (memoryview(data)[start : start + size] for start in range(0, len(data), size))
        data = b"".join([_convert(kind, _by_name(line, row)) for row in rows])
    return np.frombuffer(bytearray(data), kind._dtype)


class StoredScalars:
    """The groups in stored state, by name."""

    def __init__(self, groups: Mapping[str, tuple[bytes, memoryview] | dict[str, Any]]) -> None:
        """A group is its line of the layout and its bytes, or else its values by name."""
        self._groups = groups

    @classmethod
    def read(cls, reader: Reader) -> "StoredScalars":
        (places, size), values = _parse(bytes(reader.raw())), reader.raw()
        require(len(values) == size, "a section has the wrong size")
        return cls({name: (line, values[place]) for name, line, place in places})

    def take(self, kind: type[S]) -> S:
        """A field that was not stored has its default, and one that is no longer declared is left out."""
        stored = self._groups.get(kind.stored_as, {})
        if isinstance(stored, tuple) and stored[0] == kind._layout:
            group = kind._from_bytes(stored[1])
        else:
            group = _convert(kind, _by_name(*stored) if isinstance(stored, tuple) else stored)
        if not group.is_sound():
            raise StateError(f"damaged model state: the values of its {kind.stored_as} are impossible")
        return group


@functools.lru_cache(maxsize=64)
def _parse(layout: bytes) -> tuple[list[tuple[str, bytes, slice]], int]:
    """Each group's name, line and place among the values, and the size of those."""
    places, start = [], 0
    for line in layout.split(b"\n"):
        name, dtype = _parse_line(line)
        places.append((name, line, slice(start, start := start + dtype.itemsize)))
    return places, start


def _parse_line(line: bytes) -> tuple[str, np.dtype[np.void]]:
    kinds = {kind[1]: kind for kind in _KINDS.values()}
    try:
        name, *fields = line.decode().split(" ")
        dtype = np.dtype([(field, kinds[kind]) for field, kind in (each.split(":") for each in fields)])
    except (ValueError, KeyError):
        raise StateError("damaged model state: its fields have bad names") from None
    require(fields, "a group has no fields")
    return name, dtype


def _by_name(line: bytes, data: memoryview) -> dict[str, Any]:
    _, dtype = _parse_line(line)
    return dict(zip(dtype.names or (), np.frombuffer(data, dtype)[0].item(), strict=True))


def _convert(kind: type[S], values: dict[str, Any]) -> S:
    known = {name: value for name, value in values.items() if name in (kind._dtype.names or ())}
    fit = all(np.can_cast(type(value), kind._dtype[name]) for name, value in known.items())
    require(fit, f"a field of its {kind.stored_as} has the wrong type")
    return kind(**known)
