"""Every way to copy a model gives one that continues exactly, and apart from the original."""

import copy
import io
import pickle

import joblib
import numpy as np
import pytest

from edm_core import EDMStream
from tests.core.streams import stream_for


def through_joblib(model):
    file = io.BytesIO()
    joblib.dump(model, file)
    return joblib.load(io.BytesIO(file.getvalue()))


COPIERS = {
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
    "pickle 2": lambda model: pickle.loads(pickle.dumps(model, 2)),
    "pickle 5": lambda model: pickle.loads(pickle.dumps(model, 5)),
    "joblib": through_joblib,
}


@pytest.mark.parametrize("copier", COPIERS)
@pytest.mark.parametrize("metric", ["euclidean", "cosine", "haversine", "jaccard"])
@pytest.mark.parametrize("learned", [0, 100, 1400])
def test_a_copy_continues_exactly(copier, metric, learned):
    points, model = stream_for(metric, 3000), EDMStream(metric=metric)
    model.learn_many(points[:learned])
    twin, before = COPIERS[copier](model), model.to_bytes()
    theirs = twin.learn_many(points[learned:])
    assert model.to_bytes() == before
    ours = model.learn_many(points[learned:])
    assert ours.events
    assert ours.events == theirs.events
    assert np.array_equal(ours.labels, theirs.labels)
    assert model.to_bytes() == twin.to_bytes()


class Named(EDMStream):
    def __init__(self, name):
        super().__init__(half_life=9)
        self.name = name


@pytest.mark.parametrize("copier", COPIERS)
def test_a_subclass_keeps_its_type_and_attributes(copier):
    twin = COPIERS[copier](Named("pumps"))
    assert (type(twin), twin.name, twin.half_life) == (Named, "pumps", 9)
