"""A schema as the program that `transcoder` runs on its records."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import fastavro
import numpy as np
import orjson

from edm_job.avro import transcoder as op
from edm_job.errors import UsageError

_SCALARS = {"int": op.LONG, "long": op.LONG, "float": op.FLOAT, "double": op.DOUBLE, "string": op.STRING}
_TICKS = {"timestamp-millis": 10**3, "timestamp-micros": 10**6, "timestamp-nanos": 10**9}
_OWN_LENGTH = -1


class Schema(NamedTuple):
    root: Any
    named: dict[str, Any]

    def resolve(self, node: Any) -> Any:
        """A list for a union, and else a dict."""
        return self.named.get(node, {"type": node}) if isinstance(node, str) else node


class Program(NamedTuple):
    code: op.Integers
    texts: op.Bytes


def parse(text: str, references: Iterable[str] = ()) -> Schema:
    """Raises a ValueError. The references define the names that it uses."""
    named: dict[str, Any] = {}
    try:
        for each in references:
            fastavro.parse_schema(orjson.loads(each), named)
        return Schema(fastavro.parse_schema(orjson.loads(text), named), named)
    except Exception as error:  # fastavro raises whatever its code meets
        raise ValueError(f"{type(error).__name__} {error}") from None


def read_reader_schema(path: str | None) -> Schema | None:
    try:
        return parse(Path(path).expanduser().read_text("utf-8-sig")) if path else None
    except (OSError, ValueError) as error:
        raise UsageError(f"bad setting registry.reader_schema: {path} is no Avro schema: {error}") from None


def compile_program(writer: Schema, reader: Schema | None = None, times_as_text: bool = True) -> Program:
    """Raises a ValueError if the reader's schema has a field that the writer's cannot give."""
    return _Compiler(writer, reader, times_as_text).compile()


class _Compiler:
    """Each record type is a subroutine, once for each type of the reader's that it is read as."""

    def __init__(self, writer: Schema, reader: Schema | None, times_as_text: bool) -> None:
        self._writer, self._reader, self._times_as_text = writer, reader, times_as_text
        self._code: list[list[int]] = []
        self._texts = bytearray()
        self._calls: list[tuple[list[int], dict[str, Any], dict[str, Any] | None]] = []

    def compile(self) -> Program:
        self._value(self._writer.root, self._reader and self._reader.root)
        self._add(op.RETURN)
        starts: dict[tuple[str, str | None], int] = {}
        while self._calls:
            call, written, wanted = self._calls.pop()
            if (key := (written["name"], wanted["name"] if wanted else None)) not in starts:
                starts[key] = len(self._code)
                self._record(written, wanted)
            call[1] = starts[key]
        return Program(np.array(self._code, np.int64), np.array(self._texts, np.uint8))

    def _add(self, operation: int, x: int = 0, y: int = 0) -> list[int]:
        self._code.append([operation, x, y])
        return self._code[-1]

    def _text(self, text: bytes) -> None:
        self._add(op.TEXT, len(self._texts), len(self._texts) + len(text))
        self._texts += text

    def _value(self, node: Any, readers: Any) -> None:
        node = self._writer.resolve(node)
        if isinstance(node, list):
            self._switch([partial(self._value, branch, readers) for branch in node])
            return
        kind, logical = node["type"], str(node.get("logicalType"))
        wanted = self._counterpart(node, readers)
        ticks = _TICKS.get(logical.removeprefix("local-")) if kind == "long" else None
        if self._times_as_text and (ticks or (kind, logical) == ("int", "date")):
            self._add(op.TIME, ticks or 0, logical in _TICKS)
        elif kind in _SCALARS:
            self._add(_SCALARS[kind], _OWN_LENGTH)
        elif kind in ("bytes", "fixed"):
            size = int(node["size"]) if kind == "fixed" else _OWN_LENGTH
            self._add(op.DECIMAL if logical == "decimal" else op.BYTES, size, int(node.get("scale") or 0))
        elif kind == "null":
            self._text(b"null")
        elif kind == "boolean":
            self._switch([partial(self._text, word) for word in (b"false", b"true")], is_boolean=True)
        elif kind == "enum":
            self._switch([partial(self._text, orjson.dumps(symbol)) for symbol in node["symbols"]])
        elif kind in ("array", "map"):
            part = "items" if kind == "array" else "values"
            self._items(node[part], wanted and wanted[part], has_keys=kind == "map")
        else:
            self._calls.append((self._add(op.CALL), node, wanted))

    def _counterpart(self, node: dict[str, Any], readers: Any) -> dict[str, Any] | None:
        """The reader's type of the same kind: of several, the one of the same name."""
        if self._reader is None or readers is None:
            return None
        branches = map(self._reader.resolve, readers if isinstance(readers, list) else [readers])
        alike = [branch for branch in branches if branch["type"] == node["type"]]
        name = _short(node.get("name", ""))
        named = (
            each for each in alike if name in map(_short, [each.get("name", ""), *each.get("aliases", ())])
        )
        return next(named, alike[0] if len(alike) == 1 else None)

    def _switch(self, branches: list[Callable[[], None]], is_boolean: bool = False) -> None:
        self._add(op.SWITCH, len(branches), is_boolean)
        exits = []
        for entry, branch in zip([self._add(op.JUMP) for _ in branches], branches, strict=True):
            entry[1] = len(self._code)
            branch()
            exits.append(self._add(op.JUMP))
        for each in exits:
            each[1] = len(self._code)

    def _items(self, node: Any, readers: Any, has_keys: bool) -> None:
        self._text(b"{" if has_keys else b"[")
        self._add(op.BEGIN)
        start, step = len(self._code), self._add(op.NEXT)
        if has_keys:
            self._add(op.STRING, _OWN_LENGTH)
            self._text(b":")
        self._value(node, readers)
        self._add(op.JUMP, start)
        step[1] = len(self._code)
        self._text(b"}" if has_keys else b"]")

    def _record(self, written: dict[str, Any], wanted: dict[str, Any] | None) -> None:
        names = {field["name"] for field in written["fields"]}
        read_as, defaults = {}, {}
        for field in (wanted or written)["fields"]:
            aliases = [field["name"], *field.get("aliases", ())]
            if source := next((name for name in aliases if name in names and name not in read_as), None):
                read_as[source] = field
            elif "default" in field:
                defaults[field["name"]] = self._default(field["default"], field["type"])
            else:
                raise ValueError(
                    f"it has no field {field['name']}, and the reader's schema no default for it"
                )
        self._text(orjson.dumps(defaults)[:-1])
        comma = b"," if defaults else b""
        for field in written["fields"]:
            if own := read_as.get(field["name"]):
                self._text(comma + orjson.dumps(own["name"]) + b":")
                self._value(field["type"], own["type"] if wanted else None)
                comma = b","
            else:
                self._add(op.MARK)
                self._value(field["type"], None)
                self._add(op.DROP)
        self._text(b"}")
        self._add(op.RETURN)

    def _default(self, value: Any, node: Any) -> Any:
        """As the transcoder would write that value."""
        assert self._reader
        node = self._reader.resolve(node)
        if value is None:
            return None
        if isinstance(node, list):
            return self._default(value, next(branch for branch in node if branch != "null"))
        kind, logical = node["type"], str(node.get("logicalType"))
        if kind == "record":
            fields = node["fields"]
            return {
                each["name"]: self._default(value.get(each["name"], each.get("default")), each["type"])
                for each in fields
            }
        if kind == "array":
            return [self._default(each, node["items"]) for each in value]
        if kind == "map":
            return {key: self._default(each, node["values"]) for key, each in value.items()}
        if kind in ("bytes", "fixed"):
            data = value.encode("latin-1")
            digits = f"{int.from_bytes(data, 'big', signed=True)}e-{int(node.get('scale') or 0)}"
            return orjson.Fragment(digits) if logical == "decimal" else f"0x{data.hex()}"
        if logical == "date" or logical.removeprefix("local-") in _TICKS:
            unit = {"date": "D", "millis": "ms", "micros": "us", "nanos": "ns"}[logical.rpartition("-")[2]]
            return f"{np.datetime64(value, unit)}{'Z' * (logical in _TICKS)}"
        return value


def _short(name: str) -> str:
    return name.rpartition(".")[2]
