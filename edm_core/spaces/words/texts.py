"""Texts as a model keeps and stores them."""

from collections.abc import Iterable

from edm_core.spaces.words.lexicon import LONGEST_TEXT
from edm_core.state import Reader, StateError, require


def storable(text: str) -> str:
    if len(text) > LONGEST_TEXT or not text.isascii() or "\0" in text or type(text) is not str:
        return text[:LONGEST_TEXT].encode(errors="replace").decode().replace("\0", " ")
    return text


def pack_texts(texts: Iterable[str]) -> bytes:
    return "\0".join([*texts, ""]).encode()


def read_texts(reader: Reader) -> list[str]:
    try:
        *texts, rest = str(reader.raw(), "utf-8").split("\0")
    except UnicodeDecodeError:
        raise StateError("damaged model state: a text is not UTF-8") from None
    require(not rest and max(map(len, texts), default=0) <= LONGEST_TEXT, "a text has no end")
    return texts
