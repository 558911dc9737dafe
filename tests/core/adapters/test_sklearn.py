import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_breast_cancer, load_digits
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_dataframe_column_names_consistency, parametrize_with_checks

from edm_core.adapters.sklearn import EDMStreamClusterer
from tests.core.streams import blobs, stream_for


@parametrize_with_checks([EDMStreamClusterer()])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


def test_scikit_learns_check_of_column_names():
    check_dataframe_column_names_consistency("EDMStreamClusterer", EDMStreamClusterer())


def test_a_pipeline_clusters_rows_that_are_sorted_by_class():
    classes = np.arange(30_000) // 10_000
    points = np.concatenate([blobs(10_000, [center]) for center in [(0, 0), (30, 0), (0, 30)]])
    pipeline = make_pipeline(StandardScaler(), EDMStreamClusterer())
    labels = pipeline.fit_predict(pd.DataFrame(points, columns=["x", "y"]))
    assert adjusted_rand_score(classes, labels) > 0.9
    assert set(labels) - {-1} == {0, 1, 2}


def test_partial_fit_keeps_labels_and_reuses_none():
    points, clusterer, events = stream_for("euclidean", 6000), EDMStreamClusterer(half_life=200), []
    assert set(clusterer.partial_fit(points[:300]).labels_) == {-1}
    early = clusterer.partial_fit(points[300:1500]).predict(points[:3])
    for batch in np.split(points[1500:], 9):
        events += clusterer.partial_fit(batch).events_
    assert sorted(early) == [0, 1, 2]
    assert clusterer.predict(points[-3:]).tolist() == [3, early[1], early[2]]
    assert [event.after for event in events if event.type == "emerge"] == [[clusterer.cluster_ids_[3]]]


def test_texts_are_clustered():
    labels = EDMStreamClusterer(metric="jaccard").fit_predict(stream_for("jaccard", 1200)[:600])
    assert adjusted_rand_score(np.arange(600) % 3, labels) > 0.9


def test_the_order_of_a_tables_rows_means_nothing():
    points = load_digits().data[:900]
    order = np.random.default_rng(0).permutation(len(points))
    labels = EDMStreamClusterer().fit_predict(points)
    assert EDMStreamClusterer().fit_predict(points[order]).tolist() == labels[order].tolist()


def test_a_small_table_in_mixed_units_is_cut_finer():
    points, classes = load_breast_cancer(return_X_y=True)
    clusterer = EDMStreamClusterer().fit(points)
    assert (clusterer.model_.scale, clusterer.granularity) == ("auto", None)
    assert clusterer.model_.parameters.granularity > 1
    assert adjusted_rand_score(classes, clusterer.labels_) > 0.35
    assert EDMStreamClusterer(granularity=1).fit(points).model_.parameters.granularity == 1


@pytest.mark.parametrize("shape", [(150, 2), (400, 5), (300, 12)])
@pytest.mark.parametrize("draw", ["standard_normal", "random"])
def test_a_small_plain_cloud_is_one_cluster(draw, shape):
    points = getattr(np.random.default_rng(0), draw)(shape)
    assert set(EDMStreamClusterer().fit_predict(points)) - {-1} == {0}
