"""Whether a stream's first texts are log messages, and the prefix that they share."""

import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from edm_core.spaces.words.lexicon import split
from edm_core.spaces.words.templates import TEMPLATE_RADIUS, VARIABLE, Template, keys_of, template_of

_MOST_GROUPS = 0.7  # for each distinct text: headlines repeat too, but word for word
_MOST_ALONE = 0.25, 0.5  # the share of texts that fit no other, and the same where nearly all have variables
_MENTION = re.compile(r"(?<!\S)(?:RT )?@\w+:?")  # a post that is passed on is no template
_FEWEST_WITH_VARIABLES = 0.05
_REPEATS = 10  # texts for each template, at which a prefix, or variables in most, are evidence enough
_MOST_ORDERS = 1.1  # for each set of words: a program writes its words in one order
_COMMON = 0.8  # a share of texts or groups that is nearly all
_BEFORE_PREFIX = 2  # words, such as a host and a level
_CODE = re.compile(r"(?<!\S)[^\W\d]+\d\w*(?!\S)")  # such as sku12
_MOST_CODES = 1 / 3  # of the words; where there are more, they are what the texts are about
_FEWEST_LEFT = 3  # words, which let one of them vary


def log_prefix(texts: Sequence[str], are_structured: bool = False) -> frozenset[str] | None:
    """The words of the shared prefix, if any; None unless the texts come from few templates.

    Texts that `are_structured` were the messages of JSON or `key=value` lines, and often have no variables.
    """
    texts = [_MENTION.sub(" ", text) for text in texts]
    every, whole = list(map(template_of, texts)), " ".join(texts)
    if len(_CODE.findall(whole)) > _MOST_CODES * len(whole.split()) or 2 * sum(map(any, every)) <= len(texts):
        return None
    templates = Counter(filter(any, every))
    orders = {tuple(filter(None, template)) for template in templates}
    if len(orders) > _MOST_ORDERS * len(set(map(frozenset, orders))) + 2:
        return None
    groups = _group(templates)
    with_variables = sum(VARIABLE in template for template in every) / len(texts)
    alone = sum(count == 1 for count in groups.values()) / len(texts)
    if alone > _MOST_ALONE[with_variables > _COMMON]:
        return None
    prefix = _find_prefix(list(templates), list(groups))
    distinct = len({tuple(split(text)) for text in texts})
    varies = with_variables >= _FEWEST_WITH_VARIABLES and len(groups) <= _MOST_GROUPS * distinct
    is_written_by_program = len(prefix) > 1 or with_variables > _COMMON or are_structured
    repeats = 2 < len(templates) <= len(texts) / _REPEATS and is_written_by_program
    return frozenset(prefix) if varies or repeats else None


def _group(templates: Counter[Template]) -> Counter[Template]:
    """The templates that would become seeds, and how many texts each would take."""
    groups: Counter[Template] = Counter()
    sizes: dict[Template, int] = {}
    holders: defaultdict[int, list[Template]] = defaultdict(list)
    for template, texts in templates.items():
        keys, least = keys_of(template), 1 - TEMPLATE_RADIUS
        shared = Counter(seed for key in keys for seed in holders[key])
        near = (seed for seed, count in shared.items() if count >= least * (len(keys) + sizes[seed] - count))
        groups[seed := next(near, template)] += texts
        if seed is template:
            sizes[seed] = len(keys)
            for key in keys:
                holders[key].append(seed)
    return groups


def _find_prefix(templates: list[Template], groups: list[Template]) -> list[str]:
    """Groups are counted too, or a template with a name in it would pass its own words off as a prefix."""
    common = _common_words(templates) & _common_words(groups)
    if len(groups) > 2 and _words_left(templates, common) > 1:  # so a shared tail goes too
        return sorted(common)
    words = list(filter(None, max(groups, key=lambda group: len(common.intersection(group)))))
    skippable = _BEFORE_PREFIX if len(groups) > 1 else 0
    start = stop = next((place for place, word in enumerate(words[: skippable + 1]) if word in common), 0)
    while stop < len(words) and words[stop] in common:
        stop += 1
    if len(groups) == 1 and _words_left(templates, words[start:stop]) < 2:  # so the prefix has no visible end
        stop = max(len(words) - _FEWEST_LEFT, 0)
    return words[start:stop]


def _words_left(templates: list[Template], dropped: Iterable[str]) -> float:
    return statistics.median(len(set(template) - {VARIABLE, *dropped}) for template in templates)


def _common_words(templates: list[Template]) -> set[str]:
    counts = Counter(word for template in templates for word in set(template))
    return {word for word, count in counts.items() if word and count >= _COMMON * len(templates)}
