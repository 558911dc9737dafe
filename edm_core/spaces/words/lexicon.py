"""From a text to its words, and from a word to a number that is the same on every machine.

A word is a run of letters, marks and digits, after NFKC and case folding. `'s` and French and Italian
elisions are dropped. Plural endings are cut by rule, with no dictionary: `movies` is not `movie`, and `news`
is `new`.
"""

import functools
import html
import re
import unicodedata
import zlib
from collections.abc import Iterable

LONGEST_TEXT = 1_000  # characters; the rest is not read
MOST_WORDS = 64
_REMEMBERED = 100_000  # entries in each cache

# Thai, Lao, Myanmar, Khmer, kana and Han put no spaces between words.
UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff"
UNSPACED += "\u3005\u3040-\u30ff\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003ffff"
_UNSPACED_RUN = re.compile(f"[{UNSPACED}]+")
_ACCENTS = re.compile("[\u0300-\u036f]")
_MARKUP = re.compile(r"https?://\S*|</?[A-Za-z][A-Za-z0-9]*(?: [^<>]*=[^<>]*| ?/)?>")
_ENTITY = re.compile("&#?[A-Za-z0-9]{2,8};")
_ELISION = re.compile("^(?:[cjlmnst]|qu|d|dell|nell|all)'(?=[aeiouhàâéèêîô]...)")  # l'accord, dell'anno
_APOSTROPHES = "'’ʼ"
_ASCII = bytes(code if chr(code).isalnum() or chr(code) == "'" else 32 for code in range(128)).ljust(256)


class _WordCharacters(dict[int, str]):
    """A table for `str.translate` that leaves letters, marks and digits. `\\w` would cut words at marks."""

    def __missing__(self, code: int) -> str:
        if len(self) >= _REMEMBERED:
            self.clear()
        character = chr(code)
        category = unicodedata.category(character)
        if character in _APOSTROPHES:
            character = "'"
        elif (
            character in "\u00ad\u200c\u200d" or "\ufe00" <= character <= "\ufe0f"
        ):  # these only shape a word
            character = ""
        elif category[0] not in "LMN":
            character = " "
        self[code] = character
        return character


_WORD_CHARACTERS = _WordCharacters()


def _pairs(run: re.Match[str]) -> str:
    letters: list[str] = []
    for character in run[0]:
        if letters and unicodedata.category(character)[0] == "M":
            letters[-1] += character
        else:
            letters.append(character)
    return f" {' '.join(map(str.__add__, letters, letters[1:])) or letters[0]} "


def split(text: str) -> list[str]:
    """A text's words in lower case. A script without spaces gives each pair of neighbouring letters."""
    if "/" in text or "<" in text:
        text = _MARKUP.sub(" ", text)
    if "&" in text:
        text = _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)
    if text.isascii():
        return text.encode().lower().translate(_ASCII).decode().split()
    text = unicodedata.normalize("NFKC", text).casefold().translate(_WORD_CHARACTERS)
    return _UNSPACED_RUN.sub(_pairs, text).split()


def _bare(word: str) -> str:
    return _ELISION.sub("", word.strip("'").removesuffix("'s")) if "'" in word else word


def _stem(word: str) -> str:
    """Drop accents and the usual endings of English plurals. Saved models hold these stems' hashes."""
    if not word.isascii():
        word = _ACCENTS.sub("", unicodedata.normalize("NFD", word))
    if len(word) > 4 and word.endswith("ies"):
        return word[:-3] + "y"
    if len(word) > 4 and word.endswith(("ches", "shes", "sses", "xes")):
        return word[:-2]
    return word[:-1] if len(word) > 3 and word[-1] == "s" and word[-2] != "s" else word


class Lexicon(dict[str, int]):
    """Each word's key: a 32-bit hash of its stem, or 0 for a word that is left out. Only a cache."""

    def __init__(self, stop_words: Iterable[str]) -> None:
        self._stop_words = {_bare(word) for entry in stop_words for word in split(entry)}

    def __missing__(self, word: str) -> int:
        if len(self) >= _REMEMBERED:
            self.clear()
        bare = _bare(word)
        ignored = bare in self._stop_words or (len(bare) < 2 and not _UNSPACED_RUN.match(bare))
        key = self[word] = 0 if ignored else zlib.crc32(_stem(bare).encode()) or 1
        return key

    def keys_of(self, text: str) -> list[int]:
        """The keys of a text's first different words, in rising order."""
        keys = dict.fromkeys(map(self.__getitem__, split(text)))
        keys.pop(0, None)
        return sorted(keys if len(keys) <= MOST_WORDS else list(keys)[:MOST_WORDS])

    def spellings(self, text: str) -> dict[int, str]:
        """How a text first writes each of its keys."""
        return {self[word]: _bare(word) for word in reversed(split(text))}


@functools.lru_cache(maxsize=8)
def lexicon(stop_words: tuple[str, ...]) -> Lexicon:
    """Models with the same stop words share one cache."""
    return Lexicon(stop_words)
