"""Seeded odd values and damage, for the fuzz of the readers."""

import os
import random
import struct

SCALE = int(os.environ.get("FUZZ_SCALE", 1))
SEED = int(os.environ.get("FUZZ_SEED", 0))

_CHARACTERS = [
    *"aZe09 _-.,;|:\"'\\/%{}[]#\t\n\r\0\x01\x1a\x7f",
    *"éß東🙂−٣\x85\xa0\u0301\u2028\ufeff\uffff\U0010ffff",
]
_WORDS = ["", " ", "default", "null", "NA", "NaN", "true", "007", "1e5", "1,5", "$5", "[1, 2]", "%b", "id"]
_NUMBERS = [
    *("0", "-0", "-0.0", "0e999", "1e308", "1.8e308", "-1e999", "5e-324", "2e-324", "1e-999", "1E+22"),
    *(str(2**power + step) for power in (53, 63, 64) for step in (-1, 0, 1)),
    *("1e" + "9" * 25, "1e-" + "9" * 25, "1e" + "0" * 25 + "1", f"1e{2**64 + 1}", f"1e-{2**32}"),
    *("9" * 5000, "0." + "0" * 5000 + "1e5001", "1" + "0" * 5000 + "e-5000", "0." + "3" * 5000),
]
_SPLICES = [
    *(bytes([byte]) for byte in b'"""\\{}[],,;:-+.e09 \t\n\n\r\0\x01\x05\x1a\xff\xc3'),
    *(b"", b"", b'""', b"NaN", b"-Infinity", b"null", b"\\u0000", b"\\ud83d", b"\\udc00", b"\\u", b"\\u00e9"),
    *(b"\xef\xbb\xbf", b"\xed\xa0\x80", b"\xc2\xa0", b"\xe2\x88\x92", b"[" * 120, b" " * 70, b"9" * 30),
]


def chances(name, count):
    """One source of chance an example. A failure shows the example's seed."""
    for example in range(count * SCALE):
        yield Chance(f"{name} {SEED} {example}")


class Chance(random.Random):
    def __init__(self, seed):
        super().__init__(seed)
        self._name = seed

    def __repr__(self):
        return f"Chance({self._name!r})"

    def one_in(self, count):
        return self.randrange(count) == 0

    def text(self, surrogates=False):
        if self.one_in(3):
            return self.choice(_WORDS)
        characters = [*_CHARACTERS, "\ud83d", "\udfff"] if surrogates else _CHARACTERS
        if self.one_in(30):
            return self.choice(characters) * self.choice([256, 512, 513, 1024, 1025])
        return "".join(self.choices(characters, k=self.randint(1, 6)))

    def number(self):
        """A JSON number."""
        form = self.randrange(8)
        if form == 0:
            return self.choice(_NUMBERS)
        if form == 1:
            return repr(struct.unpack("d", struct.pack("q", self.randrange(2047 << 52)))[0])
        if form > 4:
            return repr(round(self.gauss(0, 100), self.randrange(17)))
        whole = self.choice(["", "-"]) + str(self.randrange(10 ** self.randrange(21)))
        fraction = "." + "0" * self.choice([0, 0, 3, 19]) + str(self.randrange(10 ** self.randrange(20)))
        exponent = self.choice(["e", "E-", "e+", "e-0"]) + str(self.randrange(self.choice([5, 30, 400])))
        return whole + fraction * self.randrange(2) + exponent * self.one_in(3)

    def damaged(self, content, splices=_SPLICES):
        content = bytearray(content)
        for _ in range(self.choice([1, 1, 1, 2, 3, 6])):
            at, other = self.randint(0, len(content)), self.randint(0, len(content))
            way = self.randrange(12)
            if way == 0:
                del content[at:]
            elif way == 1:
                del content[at : at + self.randrange(40)]
            elif way == 2:
                content[at:at] = content[other : other + self.randrange(40)]
            elif way == 3:
                content[at : at + 1] = self.randbytes(1)
            else:
                content[at : at + self.randrange(2)] = self.choice(splices)
        return bytes(content)
