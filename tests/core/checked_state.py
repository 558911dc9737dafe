"""Damaged state. test_bounds_checked.py runs this with bounds checks on, which catch a stray index."""

import numpy as np
import pytest

from edm_core import EDMStream, StateError
from edm_core.state import Reader, pack
from tests.core.streams import DWELLING, stream_for

EXTREMES = [
    *[np.int32(value).tobytes() for value in (-2, -1, 0, 1, 2, 33, 2**31 - 1)],
    *[np.int64(value).tobytes() for value in (-(2**63), -1, 0, 1, 3, 10**6, 2**63 - 1)],
    *[np.float64(value).tobytes() for value in (np.nan, np.inf, -np.inf, -1, 1e-320, 1e-30, 1e30, 1e308)],
    *[np.float32(value).tobytes() for value in (np.nan, np.inf, 3e38)],
]
TRIES = 2
CASES = [
    ("euclidean", 1500),
    ("euclidean", 7),
    (DWELLING, 1500),
    ("haversine", 1500),
    ("jaccard", 1500),
    ("jaccard", 7),
]


def saved(metric, size):
    points = stream_for(metric, size + 120)
    model = EDMStream(metric="euclidean" if metric == DWELLING else metric, half_life=300)
    model.learn_many(points[:size], np.arange(size))
    return model.to_bytes(), points[size:]


def sections_of(data):
    reader = Reader(data)
    return [bytes(reader.raw()) for _ in range(int.from_bytes(data[6:8], "little"))]


def damaged(section, random):
    """A short section holds scalars, and has each of them overwritten. A long one is sampled."""
    scalars = range(0, len(section), 8) if len(section) < 400 else []
    for place in [*scalars, *random.integers(len(section) // 4 + 1, size=4) * 4]:
        for choice in random.choice(len(EXTREMES), TRIES, replace=False):
            value = EXTREMES[choice]
            yield (section[:place] + value + section[place + len(value) :])[: len(section)]
    for place in random.integers(len(section), size=2 * TRIES) if section else []:
        yield section[:place] + bytes([section[place] ^ 1 << random.integers(8)]) + section[place + 1 :]
    yield from (b"", section[:-1], section[:-8], section[8:], section * 2, bytes(len(section)))


def use(model, points, time):
    model.predict_many(points)
    model.learn_many(points, time + np.arange(len(points)))
    model.settle()
    _ = model.clusters, model.cells, model.warnings, model.next_due
    model.advance(time + 600)
    model.to_bytes()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # absurd but harmless values overflow
@pytest.mark.parametrize(("metric", "size"), CASES)
def test_damage_under_a_good_checksum_is_refused_or_harmless(metric, size):
    data, points = saved(metric, size)
    sections, random, refused, accepted = sections_of(data), np.random.default_rng(size), 0, 0
    assert pack(sections) == data
    for index, section in enumerate(sections):
        for replacement in damaged(section, random):
            try:
                model = EDMStream.from_bytes(pack([*sections[:index], replacement, *sections[index + 1 :]]))
            except StateError:
                refused += 1
            else:
                accepted += 1
                use(model, points, size)
    assert refused > 20
    assert accepted > 10


@pytest.mark.parametrize(("metric", "size"), CASES)
def test_missing_and_extra_sections_are_refused(metric, size):
    sections = sections_of(saved(metric, size)[0])
    for wrong in [*[sections[:count] for count in range(len(sections))], [*sections, b""]]:
        with pytest.raises(StateError):
            EDMStream.from_bytes(pack(wrong))
