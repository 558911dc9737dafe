"""Tell which Windows code page some text that is not UTF-8 was saved in.

A few accented letters that make Western words are taken as cp1252. Where no code page reads clearly best, the
run stops and shows the readings.
"""

import re
import unicodedata
from itertools import combinations

from edm_job.errors import UsageError
from edm_job.inputs.parsing.names import shorten

# A charset library goes by whole sentences, and takes a few Western names for almost anything. So the Latin
# code pages are judged by whether each word keeps to the accented letters of one language.
_ALPHABETS = {
    "cp1252": (
        "äöüßé",
        "àâæçéèêëîïôœùûüÿ",
        "áéíñóúü",
        "áàâãçéêíóôõú",
        "àèéìòù",
        "åæøé",
        "åäöéšž",
        "áðéíóúýþæö",
    ),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž", "äöüß"),
    "cp1254": ("âçğıİîöşûü",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"),
}
_ANY_WESTERN = ("".join(_ALPHABETS["cp1252"]),)
_OTHER_SCRIPTS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950")
_AROUND_WORDS = "’‘“”„«»…°ºª®™©²µ¿¡€"
_BETWEEN_WORDS = re.compile("[’´–—·\u00a0\u00ad]|(?<=m)³$")
_UNLIKELY = re.compile(r"[^\0-\x7f]{4}|õ[^e]")
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
_MOST_ODD_WORDS = 0.1
_CLEAR_LEAD = 0.1


def guess_code_page(sample: bytes, name: str) -> str:
    """Raises UsageError where no code page reads clearly better than the others."""
    readings = {page: text for page in (*_ALPHABETS, *_OTHER_SCRIPTS) if (text := _decoded(sample, page))}
    languages = {
        page: count
        for page in _ALPHABETS
        if page in readings and (count := _languages_needed(readings[page], _ALPHABETS[page]))
    }
    # Western names from many countries are common; elsewhere, only one language is convincing.
    likely = [page for page, count in languages.items() if count == 1 or page == "cp1252"]
    # Icelandic is the exception, since Turkish looks just like it.
    if languages.get("cp1252") == 1 and not re.search("(?i)[ðýþ]", readings["cp1252"]):
        return "cp1252"
    likely = likely or _by_library(sample, [page for page in _OTHER_SCRIPTS if page in readings])
    is_western = "cp1252" in readings and _languages_needed(readings["cp1252"], _ANY_WESTERN)
    if is_western and not likely and not languages:
        return "cp1252"
    if len({readings[page] for page in likely}) == 1:
        return likely[0]
    shown = [*likely, *(page for page in (*languages, "cp1252", "cp1251", "gbk") if page in readings)]
    options = " or ".join(f"{page} ({example(readings[page])})" for page in list(dict.fromkeys(shown))[:4])
    raise UsageError(
        f"{name} is not UTF-8, and its encoding is unclear{options and ': it may be ' + options}; "
        "name it with --set files.encoding=NAME"
    )


def example(text: str) -> str:
    return shorten(" ".join(_words(text)[:3]), 30)


def _decoded(sample: bytes, page: str) -> str | None:
    try:
        return sample.decode(page)
    except UnicodeDecodeError:
        return None


def _words(text: str) -> list[str]:
    return list(dict.fromkeys(word for word in _WORD.findall(text) if not word.isascii()))


def _languages_needed(text: str, alphabets: tuple[str, ...]) -> int | None:
    """How many of the languages it takes to spell the words, or None if they do not look like words."""
    words = _words(text)
    spelt = [found for word in words if (found := _languages_of(word, alphabets))]
    if len(spelt) < (1 - _MOST_ODD_WORDS) * len(words):
        return None
    return next(
        count
        for count in range(1, len(alphabets) + 1)
        for chosen in combinations(alphabets, count)
        if all(not found.isdisjoint(chosen) for found in spelt)
    )


def _languages_of(word: str, alphabets: tuple[str, ...]) -> set[str]:
    letters = _BETWEEN_WORDS.sub("", word).strip(_AROUND_WORDS)
    if len(letters) == 1 and unicodedata.category(letters)[0] != "L":
        return set(alphabets)
    accented = [letter for letter in letters if not letter.isascii()]
    is_cased = letters.isupper() or not any(letter.isupper() and letter in accented for letter in letters[1:])
    if not is_cased or len(accented) == len(letters) > 1 or _UNLIKELY.search(letters):
        return set()
    return {
        each for each in alphabets if all(letter in each or letter.lower() in each for letter in accented)
    }


def _by_library(sample: bytes, pages: list[str]) -> list[str]:
    """The code pages that read about as well as the best, or none if this is Latin text with accents."""
    from charset_normalizer import from_bytes

    words = b" ".join(
        word for word in dict.fromkeys(re.findall(rb"[\x40-\xff]+", sample)) if not word.isascii()
    )
    if 2 * len(re.findall(rb"[\x80-\xff]", words)) < len(words):
        return []
    scores = {
        page: match.coherence - match.chaos
        for page in pages
        for match in from_bytes(words, cp_isolation=[page], preemptive_behaviour=False)
    }
    ranked = sorted(scores, key=lambda page: -scores[page])
    return [page for page in ranked if scores[page] > scores[ranked[0]] - _CLEAR_LEAD]
