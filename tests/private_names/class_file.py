"""Just enough of a Java class file (chapter 4 of the JVM's specification). javap takes ten times as long."""

import io
import re
from typing import NamedTuple

_TEXT, _LONG, _DOUBLE, _CLASS = 1, 5, 6, 7
_REFERENCES, _NAME_AND_TYPE = (9, 10, 11), 12
_OTHER_SIZES = {3: 4, 4: 4, _LONG: 8, _DOUBLE: 8, 8: 2, 15: 3, 16: 2, 17: 4, 18: 4, 19: 2, 20: 2}
_ANNOTATIONS = ("RuntimeVisibleAnnotations", "RuntimeInvisibleAnnotations")


class JavaClass(NamedTuple):
    marks: set[str]  # Flink's annotations, such as Public and Internal
    parents: list[str]
    members: dict[tuple[str, str], set[str]]  # their marks, by name and descriptor
    references: set[tuple[str, str, str]]  # the class, name and descriptor of each member that it uses
    classes: set[str]  # those that it uses


class _Reader:
    def __init__(self, data):
        self.stream, self.texts, self.classes, self.pairs, self.references = io.BytesIO(data), {}, {}, {}, []
        self.stream.seek(8)
        slots = iter(range(1, self.number()))
        for slot in slots:
            tag = self.number(1)
            if tag == _TEXT:
                self.texts[slot] = self.stream.read(self.number()).decode(errors="replace").replace("/", ".")
            elif tag == _CLASS:
                self.classes[slot] = self.number()
            elif tag == _NAME_AND_TYPE:
                self.pairs[slot] = self.number(), self.number()
            elif tag in _REFERENCES:
                self.references.append((self.number(), self.number()))
            else:
                self.stream.read(_OTHER_SIZES[tag])
                if tag in (_LONG, _DOUBLE):  # these fill two slots
                    next(slots)

    def number(self, size=2):
        return int.from_bytes(self.stream.read(size), "big")

    def text(self):
        return self.texts[self.number()]

    def class_name(self, slot):
        return self.texts[self.classes[slot]]

    def marks(self):
        """Read a list of attributes, and return Flink's annotations among them."""
        found = []
        for _ in range(self.number()):
            name, size = self.text(), self.number(4)
            if name in _ANNOTATIONS:
                found += [self.annotation() for _ in range(self.number())]
            else:
                self.stream.read(size)
        return set(re.findall(r"Lorg\.apache\.flink\.annotation\.(\w+);", "".join(found)))

    def annotation(self):
        kind = self.text()
        for _ in range(self.number()):
            self.text()
            self.skip_value()
        return kind

    def skip_value(self):
        tag = self.stream.read(1)
        if tag == b"@":
            self.annotation()
        elif tag == b"[":
            for _ in range(self.number()):
                self.skip_value()
        else:
            self.stream.read(4 if tag == b"e" else 2)


def read_class(data):
    reader, members = _Reader(data), {}
    reader.stream.read(4)  # its flags and its own name
    parents = [reader.number(), *(reader.number() for _ in range(reader.number()))]
    for _ in ("fields", "methods"):
        for _ in range(reader.number()):
            reader.number()  # the member's flags
            member = reader.text(), reader.text()
            members[member] = reader.marks()
    references = {
        (reader.class_name(owner), *map(reader.texts.get, reader.pairs[pair]))
        for owner, pair in reader.references
    }
    classes = {*map(reader.class_name, reader.classes), *re.findall(r"L([\w.$]+);", str(list(members)))}
    return JavaClass(reader.marks(), list(map(reader.class_name, parents)), members, references, classes)
