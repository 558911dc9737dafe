"""The texts that come beside vectors. A few are kept with their cells, and name the clusters."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from edm_core.arrays import NONE, Ints, Rows
from edm_core.results import Cluster
from edm_core.spaces.words.keywords import LEAST_SHARE, MOST_KEYWORDS
from edm_core.spaces.words.lexicon import lexicon
from edm_core.spaces.words.messages import message_in, without_mentions
from edm_core.spaces.words.stop_words import DEFAULT
from edm_core.spaces.words.texts import pack_texts, read_texts
from edm_core.state import Reader, Section, require
from edm_core.summary.sample import Columns

PER_CLUSTER, LATEST = 48, 500  # texts that are kept: each cluster's newest, and the stream's
RARE = 0.01  # a share of the other clusters' texts that is as good as none
_TEXT_BYTES = 1_000  # with its words


class Captions:
    def __init__(self, stop_words: Iterable[str] | None) -> None:
        self._lexicon = lexicon(DEFAULT if stop_words is None else tuple(stop_words))
        self._numbers: list[int] = []  # in the stream, rising
        self._homes: list[int] = []
        self._texts: list[str] = []
        self._words: dict[int, dict[int, str]] = {}  # by number, once asked for
        self._expected: tuple[int, Sequence[str]] = 0, ()

    def expect(self, first: int, texts: Sequence[str]) -> None:
        """These go with the points from number `first` on. An empty one is none."""
        self._expected = first, texts

    def note(self, first: int, homes: Rows) -> None:
        """The points from number `first` on went to these cells."""
        start, texts = self._expected
        for number, home in enumerate(homes.tolist() if texts else (), first):
            if text := texts[number - start]:
                self._numbers.append(number)
                self._homes.append(home)
                self._texts.append(text)

    def follow(self, sample: Columns) -> None:
        """A survey gives the sample's points new cells."""
        if len(sample.numbers) and self._numbers:
            places = sample.numbers.searchsorted(self._numbers).clip(max=len(sample.numbers) - 1)
            is_sampled = sample.numbers[places] == self._numbers
            self._homes = np.where(is_sampled, sample.homes[places], self._homes).tolist()

    def clusters(self, labels: Ints) -> Ints:
        """Each text's, where `labels` has each cell's."""
        return labels[self._homes]

    def thin(self, before: Ints, labels: Ints, moves: Rows) -> None:
        """After a review, at whose start the texts were in the clusters `before`.

        Cell i has the label `labels[i]`, and moves to row `moves[i]` or to NONE. Where a text's cell goes and
        its cluster stays, another cell takes it.
        """
        homes, staying = moves[self._homes].tolist(), np.flatnonzero(moves != NONE)
        spare = dict(zip(labels[staying].tolist(), moves[staying].tolist(), strict=True)) | {NONE: NONE}
        now = np.where(moves[self._homes] == NONE, before, self.clusters(labels))
        seen, kept = Counter[int](), []
        for row, label in reversed(list(enumerate(now.tolist()))):
            seen[label] += 1
            if seen[label] <= PER_CLUSTER and homes[row] == NONE:
                homes[row] = spare.get(label, NONE)
            if homes[row] != NONE and (seen[label] <= PER_CLUSTER or row >= len(homes) - LATEST):
                kept.append(row)
        kept.reverse()
        self._numbers, self._homes = [self._numbers[row] for row in kept], [homes[row] for row in kept]
        self._texts = [self._texts[row] for row in kept]
        self._words = {number: self._words[number] for number in self._numbers if number in self._words}

    def _words_of(self, row: int) -> dict[int, str]:
        if (words := self._words.get(number := self._numbers[row])) is None:
            text = without_mentions(message_in(self._texts[row]) or self._texts[row])
            words = self._words[number] = self._lexicon.spellings(text)
            words.pop(0, None)
        return words

    def describe(self, groups: Rows, clusters: list[Cluster]) -> None:
        """As `Space.describe`. A keyword is in many of its cluster's texts, and in few of the others."""
        members: list[list[int]] = [[] for _ in range(len(clusters) + 1)]  # the last serves NONE
        for row, group in enumerate(groups[self._homes].tolist()):
            members[group].append(row)
        everywhere = Counter(key for row in range(len(self._texts)) for key in self._words_of(row))
        for cluster, rows in zip(clusters, members, strict=False):
            own, others = (
                Counter(key for row in rows for key in self._words_of(row)),
                len(self._texts) - len(rows),
            )
            strengths = {}
            for key, count in own.items():
                share, elsewhere = count / len(rows), (everywhere[key] - count) / max(others, 1)
                strengths[key] = share * math.log1p(share / (elsewhere + RARE))
            if rows:
                self._name(cluster, rows, strengths)

    def _name(self, cluster: Cluster, rows: list[int], strengths: dict[int, float]) -> None:
        def typicality(row: int) -> float:
            words = self._words_of(row)
            return sum(map(strengths.__getitem__, words)) / math.sqrt(len(words) + 1)

        keys = sorted(strengths, key=strengths.__getitem__, reverse=True)[:MOST_KEYWORDS]
        cluster.keywords = tuple(
            next(words[key] for words in map(self._words_of, rows) if key in words)
            for key in keys
            if strengths[key] >= LEAST_SHARE * strengths[keys[0]]
        )
        cluster.example = self._texts[max(rows, key=typicality)]

    def memory_bytes(self) -> int:
        return _TEXT_BYTES * len(self._texts)

    def sections(self) -> list[Section]:
        return [pack_texts(self._texts), np.array(self._numbers, np.int64), np.array(self._homes, np.int32)]

    def restore(self, reader: Reader, count: int) -> None:
        self._texts = read_texts(reader)
        numbers, homes = (reader.view(kind, len(self._texts)) for kind in (np.int64, np.int32))
        require(((homes >= 0) & (homes < count)).all(), "a text is in an unknown cell")
        self._numbers, self._homes = numbers.tolist(), homes.tolist()
