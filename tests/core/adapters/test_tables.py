"""Floors under the score on whole tables in docs/quality.md, and under that on generated ones."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from edm_core.adapters.sklearn import EDMStreamClusterer

pytestmark = pytest.mark.slow


def score(rows, classes):
    labels = EDMStreamClusterer().fit_predict(rows)
    return adjusted_rand_score(classes, np.where(labels < 0, -1 - np.arange(len(labels)), labels))


def test_public_tables(shared_data):
    tables = [pd.read_csv(path, keep_default_na=False) for path in (shared_data / "tables").glob("*.csv.gz")]
    assert np.mean([score(table.drop(columns="label"), table.label) for table in tables]) > 0.5


def test_generated_tables_in_mixed_units():
    random, scores = np.random.default_rng(0), []
    for rows, width, count in [(200, 4, 2), (400, 8, 3), (1_000, 12, 5), (3_000, 20, 8)]:
        classes = np.sort(random.integers(count, size=rows))
        table = 3 * random.normal(size=(count, width))[classes] + random.normal(size=(rows, width))
        scores.append(score(table * np.logspace(-2, 3, width), classes))
    assert np.mean(scores) > 0.9
