"""Texts under the Jaccard distance between their sets of words."""

from collections.abc import Iterable, Mapping, Sequence, Set
from itertools import chain, islice
from typing import Any

import numpy as np

from edm_core.arrays import NONE, Array, Floats, Mask, Rows
from edm_core.results import Cluster
from edm_core.spaces.space import Defaults, Space
from edm_core.spaces.words.keywords import MOST_KEYWORDS, find_keywords
from edm_core.spaces.words.lexicon import MOST_WORDS
from edm_core.spaces.words.messages import shortened
from edm_core.spaces.words.profiles import find_profiles
from edm_core.spaces.words.reading import Reading
from edm_core.spaces.words.seeds import EXTRAS, TextSeeds, WordSets, blank_seeds, build_index, keep_seeds
from edm_core.spaces.words.templates import TEMPLATE_RADIUS
from edm_core.spaces.words.texts import pack_texts, read_texts
from edm_core.state import Reader, Section, require

_TEXT_BYTES = 300  # of a typical seed, with the spellings of its words


class JaccardSpace(Space):
    """There is no vocabulary: a word is its hash, and is spelled from the text of a seed that has it."""

    defaults = Defaults(radius=0.8, tau=0.84, beta=0.0, floor=1.1, max_cells=100_000, half_life_points=50_000)

    def __init__(self, stop_words: Iterable[str] | None) -> None:
        self._reading = Reading(stop_words)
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
            texts[row] = shortened(text)
        return texts

    def join(self, batches: Sequence[list[str]]) -> list[str]:
        return list(chain.from_iterable(batches))

    def pack_batch(self, batch: list[str]) -> list[Section]:
        return [pack_texts(batch)]

    def read_batch(self, reader: Reader) -> list[str]:
        return read_texts(reader)

    def calibrate(self, batch: list[str], units: Floats | None = None) -> None:
        self.seeds, self._texts, self._spellings = blank_seeds(0, 0), [], []

    @property
    def holds_logs(self) -> bool:
        return self._reading.holds_logs

    def choose_reading(self, batch: list[str]) -> None:
        """Before the first seed."""
        self._reading.choose(batch)
        self._follow_reading()

    def _follow_reading(self) -> None:
        if self.holds_logs:
            self.defaults = self.defaults._replace(radius=TEMPLATE_RADIUS, tau=TEMPLATE_RADIUS)

    def encode(self, batch: list[str]) -> WordSets:
        return self._reading.encode(batch)

    def reserve(self, count: int, capacity: int) -> None:
        self._load(self.seeds.starts[: count + 1], _columns(self.seeds, count), capacity)

    def _load(self, starts: Rows, columns: list[Array], capacity: int) -> None:
        self.seeds = blank_seeds(capacity, int(starts[-1]) * 3 // 2 + 4 * MOST_WORDS)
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
        self._reading.pass_over(batch[start:stop])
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
            spellings = self._spellings[cell] = self._reading.spellings(self._texts[cell])
        return spellings.get(key)

    def memory_bytes(self) -> int:
        return sum(column.nbytes for column in self.seeds) + _TEXT_BYTES * len(self._texts)

    def sections(self, count: int) -> list[Section]:
        sizes = np.diff(self.seeds.starts[: count + 1]).astype(np.uint8)
        texts = map(pack_texts, (self._texts, *self._reading.as_texts()))
        return [sizes, *_columns(self.seeds, count), *texts]

    def restore(self, reader: Reader, count: int, capacity: int) -> None:
        sizes = reader.view(np.uint8, count)
        require(((sizes > 0) & (sizes <= MOST_WORDS)).all(), "a seed has no words or too many")
        starts = np.zeros(count + 1, np.int32)
        np.cumsum(sizes, out=starts[1:])
        if reader.version < 3:  # when topics were last looked for, and when each cell last took a text
            reader.view(np.int64, 1), reader.view(np.int64, count)
        keys, extra_keys = (reader.view(np.uint32, size) for size in (starts[-1], count * EXTRAS))
        rising = keys[1:] > keys[:-1]
        rising[starts[1:-1] - 1] = True
        require(rising.all(), "a seed's words are out of order")
        shares = [reader.view(np.float32, size) for size in (starts[-1], count * EXTRAS)]
        require(all(((each >= 0) & (each <= 1)).all() for each in shares), "a word's share is impossible")
        self._texts, self._spellings = self.read_batch(reader), [None] * count
        require(len(self._texts) == count, "a seed has no text")
        kind = read_texts(reader) if reader.version > 1 else []
        self._reading.restore(kind, read_texts(reader) if reader.version > 2 else [])
        self._follow_reading()
        self._load(starts, [keys, extra_keys, *shares], capacity)


def _columns(seeds: TextSeeds, count: int) -> list[Array]:
    """Views of all that is saved of the first `count` seeds, apart from their sizes and texts."""
    entries = seeds.starts[count]
    return [
        seeds.keys[:entries],
        seeds.extra_keys[:count].reshape(-1),
        seeds.support[:entries],
        seeds.extra_support[:count].reshape(-1),
    ]


def _as_list(points: Any) -> list[Any]:
    if isinstance(points, str | bytes | Mapping | Set) or not isinstance(points, Iterable):
        raise ValueError(f"points must be a list of texts, not {type(points).__name__}")
    return list(points)
