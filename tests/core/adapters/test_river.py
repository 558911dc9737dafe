import pickle

from river import checks, compose

from edm_core import EDMStream
from edm_core.adapters.river import EDMStreamClusterer
from tests.core.streams import blobs


def test_rivers_own_checks():
    checks.check_estimator(EDMStreamClusterer())


def test_rivers_check_on_data_which_it_does_not_run_for_a_clusterer():
    clusterer = EDMStreamClusterer()
    checks.common.check_learn_one(clusterer, [({"x": x, "y": y}, None) for x, y in blobs(600)])
    assert len(clusterer.model.clusters) == 3


def test_a_pipeline_gives_the_models_labels_and_events():
    points, model, events = blobs(900), EDMStream(), []
    pipeline = compose.Discard("note") | EDMStreamClusterer()
    for row, (x, y) in enumerate(points):
        features = {"y": y, "x": x} if row % 2 else {"x": x, "y": y}
        pipeline.learn_one(features | {"note": "left out"})
        events += pipeline["EDMStreamClusterer"].events
        if row == 700:
            pipeline = pickle.loads(pickle.dumps(pipeline))
    model.feature_names = "x", "y"
    assert events == model.learn_many(points).events
    labels = [pipeline.predict_one({"x": x, "y": y}) for x, y in points[:3]]
    assert labels == model.predict_many(points[:3]).tolist()
    assert sorted(labels) == [1, 2, 3]
    assert pipeline.clone()["EDMStreamClusterer"].model.warming_up
