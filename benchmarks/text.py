"""The speed of text clustering with 7,000 live topics."""

import time

import numpy as np
from numpy.typing import NDArray

from benchmarks.headlines import text_ari
from edm_core import EDMStream

TOPICS = 7_000
FILLING, TIMED, BATCH = 150_000, 100_000, 1_000


def headlines(count: int, topics: int = TOPICS) -> tuple[list[str], NDArray[np.int64]]:
    """Each has four of its topic's seven words, three of 20,000 that all share, and two stop words."""
    random = np.random.default_rng(0)
    letters = random.choice(list("abcdefghijklmnopqrtuvwxyz"), (20_000 + 7 * topics, 7))
    vocabulary = np.array(list(map("".join, letters)), object)
    # Zipf's law, less the 20 commonest words, which are stop words. The next is in 2% of headlines.
    usage = 1 / np.arange(20, 20_020)
    common = random.choice(20_000, (count, 3), p=usage / usage.sum())
    classes = random.integers(topics, size=count)
    own = 20_000 + 7 * classes[:, None] + random.random((count, 7)).argsort(axis=1)[:, :4]
    rows = vocabulary[np.hstack([own, common])]
    return ["{} {} to {} {}, {} in {} {}".format(*row).capitalize() for row in rows], classes


def measure() -> str:
    """The core's speed with default settings, in process time, from raw text to labels and events."""
    texts, classes = headlines(FILLING + TIMED)
    times = np.arange(len(texts))
    model = EDMStream(metric="jaccard")
    model.learn_many(texts[:FILLING], times[:FILLING])
    fewest = len(model.clusters)
    started = time.process_time()
    labels = [
        model.learn_many(texts[start : start + BATCH], times[start : start + BATCH]).labels
        for start in range(FILLING, len(texts), BATCH)
    ]
    rate = TIMED / (time.process_time() - started)
    ari = text_ari(classes[FILLING:], np.concatenate(labels))
    return (
        f"Made-up headlines on {TOPICS:,} topics go at {round(rate, -3):,.0f} a second, "
        f"with {min(fewest, len(model.clusters)):,} live clusters and an ARI of {ari:.2f}."
    )
