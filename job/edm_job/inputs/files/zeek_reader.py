"""Zeek's logs: a table under lines that declare its separator, its fields and their types."""

import re
from collections.abc import Iterator

from edm_job.errors import UsageError
from edm_job.inputs.files.csv_reader import DeclaredReader, quoted
from edm_job.inputs.files.text import TextFile

_MEASUREMENTS = ("count", "int", "double", "interval")
_DIRECTIVE = re.compile(
    rb"(?m)^#(separator|set_separator|empty_field|unset_field|path|open|close|fields|types)\b(.*)\n"
)


def is_zeek(head: str) -> bool:
    return head.startswith(("#separator ", "#fields\t"))


class ZeekReader(DeclaredReader):
    def __init__(self, text: TextFile, head: str, record_bytes: int) -> None:
        declared = {
            key.decode(): value.decode() for key, value in reversed(_DIRECTIVE.findall(head.encode()))
        }
        separator = declared.get("separator", "").strip(" ") or "\t"
        separator = re.sub(r"\\x([0-7][0-9a-fA-F])", lambda code: chr(int(code[1], 16)), separator)
        if "fields" not in declared or len(separator.encode()) != 1 or separator in '"\r\n\0':
            raise UsageError(f"{text.file.name} has no #fields line, or a #separator of more than one mark")
        self._fields = declared["fields"].encode()
        names = declared["fields"].rstrip(" ").split(separator)[1:]
        types = dict(zip(names, declared.get("types", "").rstrip(" ").split(separator)[1:], strict=False))
        columns = [
            (name, "" if types.get(name, "count") in _MEASUREMENTS else f"declared as {types[name]!r}")
            for name in names
        ]
        super().__init__(text, f"Zeek log, {text.note}", separator, columns, record_bytes)
        self.default_names = {"timestamp": "ts", "id": "uid"}

    def _lines(self) -> Iterator[bytes]:
        mark = self.dialect.delimiter.encode()
        for block in super()._lines():
            if block.startswith(b"#") or b"\n#" in block:
                if any(key == b"fields" and rest != self._fields for key, rest in _DIRECTIVE.findall(block)):
                    raise UsageError(
                        f"{self._text.file.name} joins Zeek logs with different #fields; part them"
                    )
                block = _DIRECTIVE.sub(b"", block)
            if b'"' in block:  # Zeek quotes nothing
                block = b"\n".join(
                    mark.join(map(quoted, line.split(mark))) if b'"' in line else line
                    for line in block.split(b"\n")
                )
            if block:
                yield block
