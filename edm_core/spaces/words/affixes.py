"""The words that all of a stream's texts start or end with, such as a date or the name of a feed."""

import re
import statistics
from collections import Counter
from collections.abc import Sequence

from edm_core.spaces.words.lexicon import split
from edm_core.spaces.words.templates import CALENDAR, VARIABLE

_FEWEST_TEXTS = 20  # distinct ones
_NEARLY_ALL = 0.95
_FEWEST_LEFT = 3
_NUMBER = re.compile(r"\d+(t\d+|z)?")


def find_affixes(texts: Sequence[str]) -> frozenset[str]:
    """VARIABLE among them stands for the parts of a date."""
    distinct = {tuple(split(text)) for text in texts} - {()}
    if len(distinct) < _FEWEST_TEXTS:
        return frozenset()
    found: set[str] = set()
    for step, place in ((1, 0), (-1, -1)):
        run = []
        while counts := Counter(_kind(each[place]) for each in distinct if -len(each) <= place < len(each)):
            word, count = counts.most_common(1)[0]
            if count < _NEARLY_ALL * len(distinct):
                break
            run.append(word)
            place += step
        if len(run) > 1:  # one word may be what they are all about, and joins no two texts by itself
            found.update(run)
    affixes = frozenset(found)
    left = statistics.median(len(without_affixes(each, affixes)) for each in distinct)
    return affixes if left >= _FEWEST_LEFT else frozenset()


def without_affixes(words: Sequence[str], affixes: frozenset[str]) -> Sequence[str]:
    start, stop = 0, len(words)
    while start < stop and _kind(words[start]) in affixes:
        start += 1
    while start < stop and _kind(words[stop - 1]) in affixes:
        stop -= 1
    return words[start:stop]


def _kind(word: str) -> str:
    return VARIABLE if word in CALENDAR or _NUMBER.fullmatch(word) else word
