"""The default method keeps no tree up, but shows the paper's whenever it is asked."""

import dataclasses

import numpy as np
import pytest

from edm_core import EDMStream
from tests.core.summary.oracle import dependencies


def stream(dwells):
    random = np.random.default_rng(0)
    sources = np.arange(4_000) // 700 % 3 if dwells else random.integers(3, size=4_000)
    return 20.0 * sources[:, None] + random.normal(size=(4_000, 2))


def assert_papers_tree(model):
    cells = model.cells
    parents, deltas = dependencies(cells.seeds, cells.weights)
    assert len(parents) > 5 and cells.parents.tolist() == parents.tolist()
    assert cells.deltas == pytest.approx(deltas, rel=1e-3)
    return cells


@pytest.mark.parametrize("dwells", [False, True])
def test_the_tree_is_the_papers_at_any_moment_and_asking_changes_nothing(dwells):
    asked, unasked = EDMStream(scale="none"), EDMStream(scale="none")
    for batch in np.array_split(stream(dwells), 7):
        asked.learn_many(batch), unasked.learn_many(batch)
        cells = assert_papers_tree(asked)
        inner = (
            (cells.parents >= 0) & (cells.clusters >= 0) & (cells.clusters == cells.clusters[cells.parents])
        )
        assert asked.tau == pytest.approx(cells.deltas[inner].max(initial=asked.radius))
    assert asked.to_bytes() == unasked.to_bytes()


def test_the_tree_is_kept_up_again_under_a_method_that_cuts_it():
    model, points = EDMStream(scale="none"), stream(False)
    model.learn_many(points[:3_000])
    for settings, rows in (({"tau": 5.0}, slice(3_000, 3_500)), ({"tau": None}, slice(3_500, None))):
        model.reconfigure(dataclasses.replace(model.parameters, **settings))
        assert_papers_tree(model)
        model.learn_many(points[rows])
        assert_papers_tree(EDMStream.from_bytes(model.to_bytes()))
        assert len(model.clusters) == 3
