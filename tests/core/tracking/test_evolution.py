"""Four cells with weights of 9, 4, 3 and 8, and the events between two groupings of them."""

import numpy as np
import pytest

from edm_core.tracking.evolution import evolve
from tests.core.small import rows, summary_of


@pytest.mark.parametrize(
    ("before", "after", "story"),
    [
        ((0, 0, 1, 1), (1, 1, 0, 0), []),
        ((0, 0, -1, -1), (0, 0, 1, 1), [("emerge", [], [7])]),
        ((0, 0, 1, 1), (0, 0, -1, -1), [("disappear", [2], [])]),
        ((0, 0, 0, 0), (0, 1, 1, 1), [("split", [1], [1, 7])]),
        ((0, 1, 1, 1), (0, 0, 0, 0), [("merge", [1, 2], [2])]),
        ((0, 0, 1, 1), (0, 0, 0, 1), [("adjust", [1, 2], [1, 2])]),
    ],
)
def test_events(before, after, story):
    summary = summary_of(range(4), [9, 4, 3, 8], [-1] * 4)
    summary.cells.cluster[:4] = before
    ids, _, events = evolve(summary, np.arange(max(before) + 1) + 1, 7, rows(*after), max(after) + 1)
    assert [(event.type, event.before, event.after) for event in events] == story
    assert summary.cells.label[:4].tolist() == [-1 if group < 0 else ids[group] for group in after]
