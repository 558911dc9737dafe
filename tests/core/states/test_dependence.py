import numpy as np
import pytest

from edm_core.states.dependence import Order, judge_order, measure_distances
from tests.core.machines import noise
from tests.core.scenes import blobs

ROWS = 500


def copies(random, times, jitter):
    points = np.repeat(blobs(random, ROWS), times, axis=0)[:ROWS]
    return points + jitter * random.normal(size=points.shape)


STREAMS = {
    "blobs": (blobs, False),
    "sources in strict turns": (
        lambda random, rows: noise(random, rows, 2, 0) + 20 * (np.c_[:rows] % 2),
        False,
    ),
    "a slow drift": (lambda random, rows: blobs(random, rows) + np.c_[:rows] / 200, False),
    "pairs": (lambda random, _: copies(random, 2, 0), False),
    "near pairs": (lambda random, _: copies(random, 2, 0.01), False),
    "near copies": (lambda random, _: copies(random, 15, 0.005), False),
    "all equal": (lambda _, rows: np.ones((rows, 3)), False),
    "a sensor": (lambda random, rows: noise(random, rows, 4, 0.5), Order.ONE_SOURCE),
    "a smooth curve": (lambda _, rows: np.sin(np.c_[:rows] / 900 + [0, 1]), Order.ONE_SOURCE),
    "a fleet": (lambda random, _: noise(random, 50, 60, 0.95).reshape(-1, 6), Order.SEVERAL_SOURCES),
}


@pytest.mark.parametrize("name", STREAMS)
def test_the_order_is_told_in_any_units(name):
    make, expected = STREAMS[name]
    found = []
    for seed in range(20):
        points = make(np.random.default_rng(seed), ROWS)
        found.append(judge_order(measure_distances(points * np.logspace(-3, 3, points.shape[1]), False)))
    allowed = {expected} if expected else {Order.INDEPENDENT, Order.UNCLEAR}
    assert set(found) <= allowed


def test_distances_are_to_the_right_points():
    distances = measure_distances(np.c_[:200].astype(float), True)
    last = [column[-1] for column in distances._replace(earlier=distances.earlier > 16**2)]
    assert last == [1, 2**2, True, 1, 1, 65**2]


def test_too_few_points_tell_nothing():
    assert judge_order(measure_distances(np.c_[:100].astype(float), True)) is Order.UNCLEAR
