"""Texts under the Jaccard distance between their sets of words."""

from collections.abc import Iterable, Mapping, Sequence, Set
from itertools import chain, islice
from typing import Any

import numpy as np

from edm_core.arrays import NONE, Array, Floats, Mask, Rows
from edm_core.results import Cluster
from edm_core.spaces.space import Defaults, Space
from edm_core.spaces.words import templates
from edm_core.spaces.words.affixes import find_affixes, without_affixes
from edm_core.spaces.words.keywords import MOST_KEYWORDS, find_keywords
from edm_core.spaces.words.lexicon import LONGEST_TEXT, MOST_WORDS, lexicon, split
from edm_core.spaces.words.logs import log_prefix
from edm_core.spaces.words.profiles import find_profiles
from edm_core.spaces.words.seeds import (
    EXTRAS,
    TextSeeds,
    WordSets,
    blank_seeds,
    build_index,
    keep_seeds,
    make_sets,
)
from edm_core.spaces.words.stop_words import DEFAULT
from edm_core.state import Reader, Section, StateError, require

_TEXT_BYTES = 300  # of a typical seed, with the spellings of its words


class JaccardSpace(Space):
    """There is no vocabulary: a word is its hash, and is spelled from the text of a seed that has it."""

    defaults = Defaults(radius=0.8, tau=0.84, beta=0.0, floor=1.1, max_cells=100_000, half_life_points=50_000)

    def __init__(self, stop_words: Iterable[str] | None) -> None:
        self._lexicon = lexicon(DEFAULT if stop_words is None else tuple(stop_words))
        self._given_stop_words = stop_words or ()
        self._left_out: frozenset[str] | None = None  # of log messages; None for other texts
        self._affixes: frozenset[str] = frozenset()  # of other texts
        self._texts: list[str] = []  # of the seeds
        self._spellings: list[dict[int, str] | None] = []  # of their words, once asked for

    def unusable(self, points: Any) -> Mask:
        return np.array([not isinstance(text, str) for text in _as_list(points)], bool)

    def check(self, points: Any) -> list[str]:
        texts = _as_list(points)
        for row, text in enumerate(texts):
            if not isinstance(text, str):
                kind = "masked" if text is np.ma.masked else type(text).__name__
                raise ValueError(f"point {row} is {kind}, but the jaccard metric takes texts")
            if len(text) > LONGEST_TEXT or not text.isascii() or "\0" in text or type(text) is not str:
                texts[row] = text[:LONGEST_TEXT].encode(errors="replace").decode().replace("\0", " ")
        return texts

    def join(self, batches: Sequence[list[str]]) -> list[str]:
        return list(chain.from_iterable(batches))

    def pack_batch(self, batch: list[str]) -> list[Section]:
        return ["\0".join([*batch, ""]).encode()]

    def read_batch(self, reader: Reader) -> list[str]:
        try:
            *texts, rest = str(reader.raw(), "utf-8").split("\0")
        except UnicodeDecodeError:
            raise StateError("damaged model state: a text is not UTF-8") from None
        require(not rest and max(map(len, texts), default=0) <= LONGEST_TEXT, "a text has no end")
        return texts

    def calibrate(self, batch: list[str], units: Floats | None = None) -> None:
        self.seeds, self._texts, self._spellings = blank_seeds(0, 0, False), [], []

    @property
    def holds_logs(self) -> bool:
        return self._left_out is not None

    def choose_reading(self, batch: list[str]) -> None:
        """Before the first seed: learn whether texts are log messages, and which words they all have."""
        if (prefix := log_prefix(batch)) is not None:
            self._read_as_logs(prefix.union(*map(templates.template_of, self._given_stop_words)))
            self.seeds.are_logs[0] = True
        else:
            self._affixes = find_affixes(batch)

    def _read_as_logs(self, left_out: Iterable[str]) -> None:
        self._left_out = frozenset(left_out) - {templates.VARIABLE}
        radius = templates.TEMPLATE_RADIUS
        self.defaults = self.defaults._replace(radius=radius, tau=radius)

    def _words_of(self, text: str) -> dict[int, str]:
        if self._left_out is None:
            return self._lexicon.spellings(text)
        return templates.keys_of(templates.template_of(text, self._left_out))

    def encode(self, batch: list[str]) -> WordSets:
        keys: list[int] = []
        starts, key_of = [0], self._lexicon.__getitem__
        for text in batch:
            if self._left_out is not None:
                keys += self._words_of(text)
            else:
                words = split(text)
                keys += map(key_of, without_affixes(words, self._affixes) if self._affixes else words)
            starts.append(len(keys))
        sets = WordSets(np.array(starts, np.int64), np.array(keys, np.uint32))
        make_sets(sets)
        return sets

    def reserve(self, count: int, capacity: int) -> None:
        self._load(self.seeds.starts[: count + 1], _columns(self.seeds, count), capacity)

    def _load(self, starts: Rows, columns: list[Array], capacity: int) -> None:
        self.seeds = blank_seeds(capacity, int(starts[-1]) * 3 // 2 + 4 * MOST_WORDS, self.holds_logs)
        self.seeds.starts[: len(starts)] = starts
        for column, values in zip(_columns(self.seeds, len(starts) - 1), columns, strict=True):
            column[:] = values
        build_index(self.seeds, len(starts) - 1)

    def keep(self, kept: Rows) -> None:
        keep_seeds(self.seeds, len(self._texts), kept)
        cells = kept.tolist()
        self._texts = list(map(self._texts.__getitem__, cells))
        self._spellings = list(map(self._spellings.__getitem__, cells))

    def learned(self, batch: list[str], start: int, stop: int, homes: Rows) -> None:
        for row, cell in enumerate(homes[start:stop].tolist(), start):
            if cell == len(self._texts):
                self._texts.append(batch[row])
                self._spellings.append(None)

    def describe(self, groups: Rows, weights: Floats, clusters: list[Cluster]) -> None:
        if not clusters:
            return
        profiles = find_profiles(self.seeds, groups, len(clusters), weights)
        keywords = np.full((len(clusters), MOST_KEYWORDS), NONE, np.int32)
        find_keywords(profiles, keywords)
        rows = keywords[keywords != NONE]
        seeds, numbers, cells = self.seeds, profiles.words[rows], profiles.cells[rows]
        cells = np.where(cells == NONE, seeds.posted_cells[seeds.first[numbers]], cells)
        words = map(self._spell, cells.tolist(), seeds.word_keys[numbers].tolist())
        counts = (keywords != NONE).sum(axis=1).tolist()
        for cluster, peak, count in zip(clusters, profiles.peaks.tolist(), counts, strict=True):
            cluster.keywords = tuple(filter(None, islice(words, count)))
            cluster.example = "" if peak == NONE else self._texts[peak]

    def _spell(self, cell: int, key: int) -> str | None:
        if (spellings := self._spellings[cell]) is None:
            spellings = self._spellings[cell] = self._words_of(self._texts[cell])
        return spellings.get(key)

    def memory_bytes(self) -> int:
        return sum(column.nbytes for column in self.seeds) + _TEXT_BYTES * len(self._texts)

    def sections(self, count: int) -> list[Section]:
        sizes = np.diff(self.seeds.starts[: count + 1]).astype(np.uint8)
        reading = ["logs" if self.holds_logs else "words", *sorted(self._left_out or self._affixes)]
        return [sizes, *_columns(self.seeds, count), *self.pack_batch(self._texts), *self.pack_batch(reading)]

    def restore(self, reader: Reader, count: int, capacity: int) -> None:
        sizes = reader.view(np.uint8, count)
        require(((sizes > 0) & (sizes <= MOST_WORDS)).all(), "a seed has no words or too many")
        starts = np.zeros(count + 1, np.int32)
        np.cumsum(sizes, out=starts[1:])
        reviewed, last_point = reader.view(np.int64, 1), reader.view(np.int64, count)
        require(((last_point >= 0) & (last_point < 2**62)).all(), "a cell's last point is impossible")
        keys, extra_keys = (reader.view(np.uint32, size) for size in (starts[-1], count * EXTRAS))
        rising = keys[1:] > keys[:-1]
        rising[starts[1:-1] - 1] = True
        require(rising.all(), "a seed's words are out of order")
        shares = [reader.view(np.float32, size) for size in (starts[-1], count * EXTRAS)]
        require(all(((each >= 0) & (each <= 1)).all() for each in shares), "a word's share is impossible")
        self._texts, self._spellings = self.read_batch(reader), [None] * count
        require(len(self._texts) == count, "a seed has no text")
        reading = self.read_batch(reader) if reader.version > 1 else []
        if reading[:1] == ["logs"]:
            self._read_as_logs(reading[1:])
        else:
            self._affixes = frozenset(reading[1:])
        self._load(starts, [reviewed, last_point, keys, extra_keys, *shares], capacity)


def _columns(seeds: TextSeeds, count: int) -> list[Array]:
    """Views of all that is saved of the first `count` seeds, apart from their sizes and texts."""
    entries = seeds.starts[count]
    return [
        seeds.reviewed,
        seeds.last_point[:count],
        seeds.keys[:entries],
        seeds.extra_keys[:count].reshape(-1),
        seeds.support[:entries],
        seeds.extra_support[:count].reshape(-1),
    ]


def _as_list(points: Any) -> list[Any]:
    if isinstance(points, str | bytes | Mapping | Set) or not isinstance(points, Iterable):
        raise ValueError(f"points must be a list of texts, not {type(points).__name__}")
    return list(points)
