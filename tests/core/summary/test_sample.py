import numpy as np
import pytest

from edm_core.state import Reader, pack
from edm_core.summary.overlaps import main_overlaps
from edm_core.summary.sample import Sample
from tests.core.small import floats, rows, sample_of, summary_of


def test_a_dormant_sample_keeps_20_points_of_each_cluster_and_40_outliers():
    summary = summary_of(range(4), [9] * 4, [1, 1, 2, -1], sample_of(np.arange(400) % 4), points=400)
    summary.thin_sample()
    assert summary.sample.count == 400
    summary.sample.is_dormant = True
    summary.thin_sample()
    homes, numbers = summary.sample.columns.homes, summary.sample.columns.numbers
    assert np.bincount(homes).tolist() == [10, 10, 20, 40] and numbers[0] == 243


def test_the_main_overlap_goes_by_weight():
    found = main_overlaps(rows(0, 0, 0, 1, -1), 3, rows(0, 0, 1, -1, 0), 2, floats(1, 1, 3, 5, 5))
    assert found.tolist() == [1, -1, -1]


@pytest.mark.parametrize(("age", "cells", "size"), [(65_535, 32_767, 2), (65_536, 9, 8), (9, 32_768, 8)])
@pytest.mark.parametrize("points", [65_536, 2**40 + 7])
def test_numbers_and_homes_are_stored_in_16_bits_where_those_will_do(points, age, cells, size):
    columns = sample_of([cells - 1, -1, 0], [points - age, points - 2, points - 1], places=[1, 2, 3])
    summary = summary_of([0], [9], [1], columns, points=points)
    sections = summary.sample.sections(points, cells)
    restored = Sample.restore(Reader(pack(sections)), 1, summary.clock, cells).columns
    assert sections[1].itemsize == size and all(map(np.array_equal, restored, columns))
