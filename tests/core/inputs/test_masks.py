import warnings
from collections import deque

import numpy as np
import pandas as pd
import pytest

from edm_core import EDMStream
from edm_core.adapters import river, sklearn
from tests.core.streams import blobs, stream_for

# NumPy warns as it turns `np.ma.masked` into NaN. Some tests make that warning an error.
pytestmark = pytest.mark.filterwarnings("ignore:.*converting a masked element")

POINTS = blobs(600, [(10, 10), (40, 10), (10, 40)])
HIDDEN = [0, 0, 1, 0, 0, 1]
# What lies beneath the mask is a good value under every metric, so only the mask can refuse it.
MASKED = np.ma.array(POINTS[:6], mask=np.outer(HIDDEN, [0, 1]))


class Variable:
    """As netCDF's is, this is no array, and gives a masked one."""

    def __init__(self, values):
        self._values = values

    def __array__(self, dtype=None, copy=None):
        return self._values


def objects(items):
    array = np.empty(len(items), object)
    for row, item in enumerate(items):
        array[row] = item
    return array


def dicts(points):
    return [{"x": x, "y": y} for x, y in points]


def records(points, dtype):
    return np.ma.array(
        np.ascontiguousarray(points.data).view(dtype).ravel(),
        mask=np.ma.getmaskarray(points).copy().view(np.ma.make_mask_descr(dtype)).ravel(),
    )


def whole_rows(points, items):
    return np.ma.array(objects(items), mask=np.ma.getmaskarray(points).any(axis=1))


ROWS = {
    "array": lambda points: points,
    "array of objects": lambda points: points.astype(object),
    "wrapper": Variable,
    "list of rows": list,
    "tuple of rows": tuple,
    "deque of rows": deque,
    "some plain rows": lambda points: [row if np.ma.is_masked(row) else row.data for row in points],
    "lists": lambda points: [list(row) for row in points],
    "objects": lambda points: np.array([list(row) for row in points], object),
    "frame of objects": lambda points: pd.DataFrame(np.array([list(row) for row in points], object)),
}
FORMS = ROWS | {
    "series of rows": lambda points: pd.Series(objects(points)),
    "column of rows": lambda points: pd.DataFrame({"embedding": objects(points)}),
    "dicts of rows": lambda points: [{"embedding": row} for row in points],
    "dicts": dicts,
    "records": lambda points: records(points, [("x", float), ("y", float)]),
    "records in another order": lambda points: records(points[:, ::-1], [("y", float), ("x", float)]),
    "records of rows": lambda points: records(points, [("embedding", float, 2)]),
    "whole rows": lambda points: whole_rows(points, points.data),
    "whole dicts": lambda points: whole_rows(points, dicts(points.data)),
}


def trained(metric="euclidean", times=None):
    model = EDMStream(metric=metric)
    model.learn_many(stream_for(metric, 600) if metric == "jaccard" else dicts(POINTS), times)
    return model


def assert_refused(model, calls, *arguments, message):
    before = model.to_bytes()
    for call in calls:
        with pytest.raises(ValueError, match=message):
            call(*arguments)
    assert model.to_bytes() == before


def test_no_centre_is_learned_from_what_a_mask_hides():
    points = np.random.default_rng(0).normal(size=(3000, 2)) + [[0, 0], [20, 0]] * 1500
    points[::10, 1] = -9999
    masked, model = np.ma.masked_equal(points, -9999), EDMStream()
    unusable = model.unusable(masked)
    assert np.flatnonzero(unusable).tolist() == list(range(0, 3000, 10))
    assert_refused(model, [model.learn_many], masked, message="point 0 has a masked value")
    model.learn_many(masked[~unusable])
    assert sorted(cluster.center.round().tolist() for cluster in model.clusters) == [[0, 0], [20, 0]]
    assert (masked.data[::10, 1] == -9999).all()


@pytest.mark.parametrize("warning", ["ignore", "error"])
@pytest.mark.parametrize("metric", ["euclidean", "cosine", "haversine"])
def test_masked_points_are_unusable_and_refused_in_every_container(metric, warning):
    models = [EDMStream(metric=metric), trained(metric)]
    for name, form in FORMS.items():
        points = form(MASKED)
        with warnings.catch_warnings():
            warnings.simplefilter(warning)
            for model in models:
                assert model.unusable(points).tolist() == HIDDEN, name
                calls = [model.learn_many, model.predict_many]
                assert_refused(model, calls, points, message="point 2 has a masked value")


@pytest.mark.parametrize("form", FORMS)
def test_a_mask_that_hides_nothing_changes_nothing(form):
    model, plain = trained(), trained()
    model.learn_many(FORMS[form](np.ma.array(POINTS[:6], mask=False)))
    plain.learn_many(POINTS[:6])
    assert model.to_bytes() == plain.to_bytes()


@pytest.mark.parametrize("form", FORMS)
def test_the_first_point_or_every_point_may_be_masked(form):
    model = trained()
    assert model.unusable(FORMS[form](MASKED[2:])).tolist() == HIDDEN[2:]
    assert model.unusable(FORMS[form](MASKED[2::3])).tolist() == [True, True]


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ([1.0, np.ma.masked], "point 20 has a masked"),
        ([1.0], "one length"),
        ([1.0, [2.0]], "rows of numbers"),
        ([1.0, None], "not finite"),
    ],
)
def test_a_long_list_of_lists_is_checked_to_its_end(last, message):
    with pytest.raises(ValueError, match=message):
        EDMStream().learn_many([*POINTS[:20].tolist(), last])


def test_a_mask_may_hide_what_is_no_number_and_does_not_hide_other_faults():
    points = np.ma.array([[1, 2], [3, "n/a"], [np.nan, 4]], object, mask=[[0, 0], [0, 1], [0, 0]])
    assert EDMStream().unusable(points).tolist() == [False, True, True]
    with pytest.raises(ValueError, match="point 1 has a value that is not finite"):
        EDMStream().learn_many(points[::2])


@pytest.mark.parametrize("warning", ["ignore", "error"])
@pytest.mark.parametrize(
    "point",
    [
        MASKED[2],
        [10, np.ma.masked],
        (np.ma.array(10, mask=True), 10),
        {"y": np.ma.masked, "x": 10},
        np.ma.masked,
    ],
    ids=["array", "list", "tuple", "dict", "whole"],
)
def test_a_single_masked_point_is_refused(point, warning):
    clusterer = river.EDMStreamClusterer()
    model = clusterer.model = trained()
    calls = [model.learn_one, model.predict_one, clusterer.learn_one, clusterer.predict_one]
    with warnings.catch_warnings():
        warnings.simplefilter(warning)
        assert_refused(model, calls, point, message="point 0 has a masked value")


@pytest.mark.parametrize("form", [lambda times: times, list, objects, Variable])
@pytest.mark.parametrize("dtype", ["f8", "f4", "i8", "i4", "u8", "M8[s]", "m8[s]", object])
def test_masked_times_are_refused(form, dtype):
    times = np.arange(606).astype(dtype)
    model, masked = trained(times=times[:600]), np.ma.array(times[600:], mask=HIDDEN)
    assert_refused(model, [model.learn_many], POINTS[:6], form(masked), message="masked, as that of point 2")
    for time in (np.ma.masked, masked[2:3].reshape(())):
        assert_refused(model, [model.learn_one], POINTS[0], time, message="times must not be masked")
        assert_refused(model, [model.advance], time, message="times must not be masked")
    scalars = [masked[row : row + 1].reshape(()) for row in range(6)]
    assert_refused(model, [model.learn_many], POINTS[:6], scalars, message="masked, as that of point 2")
    model.learn_many(POINTS[:2], form(masked[:2]))


@pytest.mark.parametrize(
    "form",
    [
        lambda texts: texts,
        lambda texts: texts.astype(object),
        lambda texts: texts[:, None],
        lambda texts: np.ma.array(texts.data.astype([("title", texts.dtype)]), mask=texts.mask),
        lambda texts: [{"title": text} for text in texts],
        list,
        Variable,
    ],
)
def test_masked_texts_are_unusable_and_refused(form):
    model, texts = trained("jaccard"), form(np.ma.array(stream_for("jaccard", 6), mask=HIDDEN))
    assert model.unusable(texts).tolist() == HIDDEN
    assert_refused(model, [model.learn_many, model.predict_many], texts, message="point 2 is masked")


@pytest.mark.parametrize("form", ROWS)
def test_the_scikit_learn_adapter_refuses_masked_points(form):
    clusterer = sklearn.EDMStreamClusterer().partial_fit(np.ma.array(POINTS, mask=False))
    calls = [clusterer.fit, clusterer.fit_predict, clusterer.partial_fit, clusterer.predict]
    assert_refused(clusterer.model_, calls, ROWS[form](MASKED), message="point 2 has a masked value")


def test_the_scikit_learn_adapter_refuses_masked_times_and_texts():
    with pytest.raises(ValueError, match="times must not be masked"):
        sklearn.EDMStreamClusterer().fit(POINTS, times=np.ma.masked_equal(np.arange(600), 7))
    with pytest.raises(ValueError, match="point 2 is masked"):
        sklearn.EDMStreamClusterer(metric="jaccard").fit(
            np.ma.array(stream_for("jaccard", 12), mask=HIDDEN * 2)
        )
