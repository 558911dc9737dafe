"""The incremental tree against brute force. test_bounds_checked.py runs this with bounds checks on."""

import itertools

import numpy as np
import pytest

from edm_core import EDMStream, Parameters
from edm_core.spaces.vectors import pruning
from edm_core.spaces.vectors.euclidean import EuclideanSpace
from edm_core.spaces.vectors.seeds import keep_seeds
from edm_core.summary.rules import Threshold
from edm_core.summary.summary import Summary
from tests.core.summary.oracle import Oracle, dependencies

FILTERS = list(itertools.product([True, False], repeat=2))


def random_stream(seed, size):
    """Drifting blobs and noise on a grid, which makes many ties, with equal, late and far-apart times."""
    random = np.random.default_rng(seed)
    dimensions = (1, 2, 3, 7)[seed % 4]
    spread = {1: 60, 2: 5, 3: 2.5, 7: 0.9}[dimensions]
    centers = random.normal(size=(4, dimensions)) * 4 * spread
    drift = np.linspace(0, 3 * spread, size)[:, None]
    points = centers[random.integers(4, size=size)] + drift + random.normal(size=(size, dimensions)) * spread
    times = np.cumsum(random.choice([0, 0, 1, 2], size)) - random.choice([0, 5], size, p=[0.95, 0.05])
    times[size * 3 // 4 :] += 300 * (seed % 3)
    return points.round(), times.astype(float)


def start(points, times, radius, half_life, beta, floor, **settings):
    space = EuclideanSpace()
    space.calibrate(points)
    summary = Summary.start(space, times[0], half_life)
    summary.configure(Parameters(**settings), Threshold(beta, floor))
    summary.lengths.radius, summary.ticks.interval, summary.ticks.points = (
        space.from_user(radius),
        half_life / 4,
        50,
    )
    return summary


def learn_row(summary, points, times, row, on_tick):
    """Return its distance."""
    distances = np.empty(1)
    summary.learn(points[row : row + 1], times[row : row + 1], np.empty(1, np.int64), distances, on_tick)
    return summary.space.to_user(distances[0])


def assert_tree(summary):
    rows, cells = summary.active_cells(), summary.cells
    assert len(rows) == summary.counts.active
    assert (np.delete(cells.parent, rows) == -1).all()
    if len(rows):
        parents, deltas = dependencies(summary.space.positions(rows), cells.weight[rows])
        assert cells.parent[rows].tolist() == np.where(parents < 0, -1, rows[parents]).tolist()
        assert summary.space.to_user(cells.delta[rows]).tolist() == deltas.tolist()


def follow(seed, size, half_life, **settings):
    points, times = random_stream(seed, size)
    constants = (2.3, half_life, 0.004, 1.3)
    summary, oracle = start(points, times, *constants, **settings), Oracle(*constants)
    capacities, ticks = set(), []

    def on_tick():
        summary.ticks.points = summary.clock.points + 50
        ticks.append((summary.clock.points, summary.time))

    for row, (point, time) in enumerate(zip(points, times, strict=True)):
        ticks.clear()
        distance = learn_row(summary, points, times, row, on_tick)
        for tick in [tick for learned, tick in ticks if learned == row]:
            oracle.tick(tick)
        assert distance == pytest.approx(oracle.learn(point, time), nan_ok=True)
        for tick in [tick for learned, tick in ticks if learned > row]:
            oracle.tick(tick)

        seeds = summary.space.positions(np.arange(summary.count))
        assert seeds.tolist() == [cell.seed.tolist() for cell in oracle.cells]
        assert np.allclose(summary.weights(), [oracle.density(cell.times) for cell in oracle.cells], 1e-9, 0)
        assert summary.active_cells().tolist() == [i for i, cell in enumerate(oracle.cells) if cell.active]
        assert_tree(summary)
        capacities.add(len(summary.squares))
    return summary, capacities


@pytest.fixture
def always_pruned(monkeypatch):
    for name, value in {"FEWEST_CELLS": 0, "LEAST_WORK": 0, "PATIENCE": 0, "WORTHWHILE": 1e9}.items():
        monkeypatch.setattr(pruning, name, value)


def test_bounds_checks_are_on():
    with pytest.raises(IndexError):
        keep_seeds(np.zeros((1, 1, 32), np.float32), np.array([99], np.int32))


@pytest.mark.parametrize(("density", "triangle"), FILTERS)
@pytest.mark.parametrize("seed", range(4))
def test_after_every_point_the_tree_is_the_papers(seed, density, triangle):
    _, capacities = follow(seed, 500, 151.7, density_filter=density, triangle_filter=triangle)
    assert len(capacities) > 1


def test_rescaling_the_weights_keeps_the_tree():
    summary, _ = follow(4, 600, 5.3)
    assert summary.clock.epoch > 0


@pytest.mark.parametrize(("seed", "filters"), list(enumerate(FILTERS, 5)))
def test_pruned_searches_give_the_papers_tree(always_pruned, seed, filters):
    summary, _ = follow(seed, 600, 151.7, density_filter=filters[0], triangle_filter=filters[1])
    assert isinstance(summary.searchable, pruning.BoxedSeeds)


def test_eviction_leaves_the_papers_tree():
    points, times = random_stream(1, 600)
    summary = start(points, times, 2.3, 500.0, 0.001, 0.9, max_cells=40)
    for row in range(len(points)):
        learn_row(summary, points, times, row, lambda: None)
        assert summary.count <= 40
        assert_tree(summary)
    assert summary.counts.evicted > 40


@pytest.mark.parametrize(("dimensions", "method"), [(2, "auto"), (5, "paper"), (70, "paper")])
def test_pruning_changes_no_byte(always_pruned, monkeypatch, dimensions, method):
    random = np.random.default_rng(dimensions)
    points = random.normal(size=(12_000, 2)) @ random.normal(size=(2, dimensions)) / dimensions**0.5
    points += random.normal(size=(9, dimensions))[random.integers(9, size=len(points))] * 3
    points += np.linspace(0, 2, len(points))[:, None]

    def run():
        model = EDMStream(radius=0.07, half_life=1500, beta=1e-4, method=method)
        update = model.learn_many(points, np.arange(len(points)))
        assert sum(model.cell_counts) > 1100  # more than one block of boxes
        return (
            update.distances.tobytes(),
            update.events,
            model.predict_many(points).tolist(),
            model.to_bytes(),
        )

    pruned = run()
    monkeypatch.setattr(pruning, "FEWEST_CELLS", 10**9)
    assert run() == pruned
