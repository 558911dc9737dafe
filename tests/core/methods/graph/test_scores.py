"""Floors under the scores of docs/quality.md, and under those of generated streams of the same kinds."""

import numpy as np
import pytest

from benchmarks.labelled import Stream, read_streams, score_edmstream

pytestmark = pytest.mark.slow

ROWS = 6_000


@pytest.mark.parametrize(("folder", "floor"), [(".", 0.63), ("wide", 0.56), ("crowded", 0.78)])
def test_public_data(shared_data, folder, floor):
    assert np.mean([score_edmstream(stream)[0] for stream in read_streams(shared_data / folder)]) > floor


def moving(random, classes):
    """Four close groups that circle."""
    angles = classes * np.pi / 2 + np.arange(ROWS) / 3_000
    return 4.5 * np.c_[np.cos(angles), np.sin(angles)] + random.normal(size=(ROWS, 2))


def wide(random, classes):
    """Each spreads along five directions of its own, and they touch."""
    centres, directions = random.normal(size=(10, 100)), random.normal(size=(10, 5, 100))
    along = np.einsum("ra,rad->rd", random.normal(size=(ROWS, 5)), directions[classes])
    return 0.55 * centres[classes] + 0.4 * along + random.normal(size=(ROWS, 100))


def crowded(random, classes):
    return 5.0 * np.c_[np.divmod(classes, 6)] + random.normal(size=(ROWS, 2))


def embedded(random, classes):
    """As with sentences, two of one topic have a cosine of only 0.2."""
    return random.normal(size=(20, 384))[classes] + 2 * random.normal(size=(ROWS, 384))


@pytest.mark.parametrize(
    ("make", "count", "half_life", "floor"),
    [(moving, 4, 500, 0.85), (wide, 10, 2_000, 0.85), (crowded, 36, 2_000, 0.8), (embedded, 20, 2_000, 0.85)],
)
def test_generated_data(make, count, half_life, floor):
    random = np.random.default_rng(0)
    classes, metric = random.integers(count, size=ROWS), "cosine" if make is embedded else "euclidean"
    afresh, on_arrival = score_edmstream(Stream("", make(random, classes), classes, half_life, metric))
    assert afresh > floor and on_arrival > floor - 0.05
