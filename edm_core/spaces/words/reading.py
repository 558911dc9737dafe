"""How one model turns its texts into words."""

from collections.abc import Iterable, Sequence

import numpy as np

from edm_core.spaces.words import templates
from edm_core.spaces.words.affixes import find_affixes, without_affixes
from edm_core.spaces.words.lexicon import lexicon, split
from edm_core.spaces.words.logs import log_prefix
from edm_core.spaces.words.messages import message_in, without_mentions
from edm_core.spaces.words.seeds import WordSets, make_sets
from edm_core.spaces.words.stop_words import DEFAULT
from edm_core.spaces.words.traces import is_trace, without_trace


class Reading:
    """Until `choose` is called, a text is the plain set of its words."""

    def __init__(self, stop_words: Iterable[str] | None) -> None:
        self._lexicon = lexicon(DEFAULT if stop_words is None else tuple(stop_words))
        self._given_stop_words = stop_words or ()
        self._left_out: frozenset[str] | None = None  # of log messages; None for other texts
        self._affixes: frozenset[str] = frozenset()  # of other texts
        # The last text that was no part of a stack trace. None if texts are taken whole, each by itself.
        self._above: str | None = None

    @property
    def holds_logs(self) -> bool:
        return self._left_out is not None

    def choose(self, texts: list[str]) -> None:
        """Learn whether texts are log messages, and which words they all have."""
        self._above = ""
        own = [text for text, owner in zip(texts, self._owners(texts), strict=True) if text is owner]
        messages = list(map(self._message, own))
        are_structured = 2 * sum(message_in(text) is not None for text in own) > len(own)
        if (prefix := log_prefix(messages, are_structured)) is not None:
            self._read_as_logs(prefix.union(*map(templates.template_of, self._given_stop_words)))
        else:
            self._affixes = find_affixes(list(map(without_mentions, messages)))

    def _read_as_logs(self, left_out: Iterable[str]) -> None:
        self._left_out = frozenset(left_out) - {templates.VARIABLE}

    def _owners(self, texts: Sequence[str]) -> Sequence[str]:
        """For each text, the one that it is read as: itself, or the one above its stack trace."""
        if (above := self._above) is None:
            return texts
        return [above := above if above and is_trace(text, above) else text for text in texts]

    def _message(self, text: str) -> str:
        if self._above is None:
            return text
        text = message_in(text) or text
        return without_trace(text) if "\n" in text else text

    def pass_over(self, texts: Sequence[str]) -> None:
        """Hear of the texts that have been learned."""
        if self._above is not None and texts:
            self._above = self._owners(texts)[-1]

    def encode(self, texts: list[str]) -> WordSets:
        keys: list[int] = []
        starts, key_of = [0], self._lexicon.__getitem__
        for text in map(self._message, self._owners(texts)):
            if self._left_out is not None:
                keys += templates.keys_of(templates.template_of(text, self._left_out))
            else:
                words = split(text if self._above is None else without_mentions(text))
                keys += map(key_of, without_affixes(words, self._affixes) if self._affixes else words)
            starts.append(len(keys))
        sets = WordSets(np.array(starts, np.int64), np.array(keys, np.uint32))
        make_sets(sets)
        return sets

    def spellings(self, text: str) -> dict[int, str]:
        """A text's words under their keys."""
        if self._left_out is None:
            return self._lexicon.spellings(self._message(text))
        return templates.keys_of(templates.template_of(self._message(text), self._left_out))

    def as_texts(self) -> tuple[list[str], list[str]]:
        """For `restore`."""
        kind = ["logs" if self.holds_logs else "words", *sorted(self._left_out or self._affixes)]
        return kind, [] if self._above is None else [self._above]

    def restore(self, kind: list[str], above: list[str]) -> None:
        self._above = above[0] if above else None
        if kind[:1] == ["logs"]:
            self._read_as_logs(kind[1:])
        else:
            self._affixes = frozenset(kind[1:])
