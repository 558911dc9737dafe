import numpy as np

from edm_core.summary.overlaps import main_overlaps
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
