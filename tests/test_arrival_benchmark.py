"""The scoring behind the published figures for answers on arrival."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.arrival import Scores, Stream, read_stream, score, tables


def test_outliers_earn_nothing_as_a_group_and_noise_is_not_scored(tmp_path):
    path = tmp_path / "stream_made.csv.gz"
    pd.DataFrame({"x": range(6), "label": ["1", "1", "noise", "NA", "NA", "noise"]}).to_csv(path, index=False)
    stream = read_stream(path)
    assert (stream.name, stream.class_count) == ("made", 2)
    assert score(stream, np.array([7, 7, 9, 0, 0, -1]), 6e-6) == pytest.approx((1, 0, 1.5, 1))
    assert score(stream, np.array([7, 7, 7, -1, -1, 7]), 6e-6) == pytest.approx((4 / 7, 0.5, 0.5, 1))


def test_fitted_and_held_out_sets_have_their_own_means():
    streams = [Stream(name, np.empty(0), np.empty(0)) for name in ("hapt", "keystroke", "occupancy")]
    made = tables(streams, {"ours": [Scores(ari, 0.1, 2, 30) for ari in (0.2, 0.9, 0.4)]})
    assert made["arrival"].endswith("| ours | 0.50 | 0.30 | 0.90 | 10% | 2.0 | 30 |")
