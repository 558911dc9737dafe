import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from edm_core import EDMStream
from tests.core.streams import blobs, stream_for
from tests.fixtures import stored

NAMES = ["temp", "humidity", "load"]
POINTS = blobs(900, [(0, 0, 0), (30, 0, 0), (0, 30, 9)])
FRAME = pd.DataFrame(POINTS, columns=NAMES)
NAMED = {
    "frame": lambda frame: frame,
    "dicts": lambda frame: frame.to_dict("records"),
    "series of dicts": lambda frame: pd.Series(frame.to_dict("records")),
    "rows of a frame": lambda frame: [row for _, row in frame.iterrows()],
    "records": lambda frame: frame.to_records(index=False),
    "arrow": lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
}


def learned(points, **arguments):
    model = EDMStream(**arguments)
    model.learn_many(points)
    return model


@pytest.mark.parametrize("form", NAMED)
@settings(max_examples=6)
@given(order=st.permutations(NAMES), cut=st.integers(1, 890))
def test_features_are_matched_by_name_also_after_a_restore(form, order, cut):
    model, whole = EDMStream.from_bytes(learned(FRAME[:cut]).to_bytes()), learned(FRAME)
    model.learn_many(NAMED[form](FRAME[order][cut:]))
    assert model.to_bytes() == whole.to_bytes()
    assert model.feature_names == tuple(NAMES)
    labels = model.predict_many(NAMED[form](FRAME[order][:9]))
    assert labels.tolist() == whole.predict_many(POINTS[:9]).tolist()
    assert len(set(labels)) == 3


@pytest.mark.parametrize("form", NAMED)
@pytest.mark.parametrize("size", [5, 900])
@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (FRAME.rename(columns={"load": "lood"}), "unknown 'lood'; missing 'load'"),
        (FRAME.drop(columns="temp"), "missing 'temp'"),
        (FRAME.assign(city="Oslo"), "unknown 'city'"),
    ],
)
def test_other_features_are_refused_by_name(form, size, wrong, message):
    model = EDMStream(missing="reject" if form == "dicts" else "assign")  # a dict may otherwise lack a key
    model.learn_many(FRAME[:size])
    before = model.to_bytes()
    for call in (model.learn_many, model.predict_many, model.unusable):
        with pytest.raises(ValueError, match=message):
            call(NAMED[form](wrong[:3]))
    assert model.to_bytes() == before


def test_one_dict_among_others_is_named():
    with pytest.raises(ValueError, match=r"point 1 .* unknown 'c'; missing 'b'"):
        learned([{"a": 1, "b": 2}, {"a": 1, "c": 2}])


def test_a_single_dict_or_row_is_matched_by_name():
    model, row = learned(FRAME), FRAME.iloc[1]
    expected = model.predict_one(POINTS[1])
    assert expected != -1
    assert model.predict_one(row.to_dict()) == model.predict_one(row[::-1]) == expected


def test_refused_first_points_leave_no_names():
    model = EDMStream()
    with pytest.raises(ValueError, match="not finite"):
        model.learn_one({"a": np.nan})
    model.learn_one({"c": 1, "b": 2})
    assert model.feature_names == ("b", "c")


def test_numbered_columns_are_matched_with_each_other_and_stand_for_any_names():
    numbered = pd.DataFrame(POINTS)
    expected = learned(POINTS).predict_many(POINTS).tolist()
    assert learned(numbered).predict_many(numbered[[2, 0, 1]]).tolist() == expected
    assert learned(numbered).predict_many(FRAME).tolist() == expected
    assert learned(FRAME).predict_many(numbered).tolist() == expected


def test_a_name_that_repeats_cannot_be_matched():
    model = learned(FRAME.set_axis(["a", "a", "b"], axis=1))
    with pytest.raises(ValueError, match="share one"):
        model.predict_many(FRAME.set_axis(["a", "b", "a"], axis=1))


def test_a_model_saved_without_names_takes_columns_in_order_and_dicts_by_sorted_keys():
    model = EDMStream.from_bytes((stored.FOLDERS[0] / "euclidean.model").read_bytes())
    points = stored.model_inputs()["euclidean"][1][:20]
    frame, expected = pd.DataFrame(points, columns=["z", "a"]), model.predict_many(points).tolist()
    assert model.predict_many(frame).tolist() == expected
    assert [model.predict_one({"z": y, "a": x}) for x, y in points] == expected
    model.learn_many(frame)
    assert model.feature_names is None


@pytest.mark.parametrize(
    "column",
    [
        pd.Series(list(POINTS)),
        pd.Series(POINTS.tolist(), index=range(900, 0, -1)),
        pd.DataFrame({"embedding": list(POINTS)}),
        [{"embedding": point} for point in POINTS],
        pa.array(POINTS.tolist()),
        pa.table({"embedding": POINTS.tolist()}),
    ],
    ids=lambda column: type(column).__name__,
)
def test_a_column_of_arrays_is_rows(column):
    assert learned(column).to_bytes() == learned(POINTS).to_bytes()


def test_a_column_of_texts_is_texts():
    texts = stream_for("jaccard", 600)
    frame, expected = pd.DataFrame({"title": texts}), learned(texts, metric="jaccard").to_bytes()
    for form in (
        frame.title,
        frame.to_numpy(),
        frame.astype("string"),
        *(each(frame) for each in NAMED.values()),
    ):
        assert learned(form, metric="jaccard").to_bytes() == expected
    with pytest.raises(ValueError, match="one column of texts, not 'title', 'year'"):
        learned(frame.assign(year=1999), metric="jaccard")


@pytest.mark.parametrize("metric", ["euclidean", "jaccard"])
@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.coo_array, sparse.dok_matrix])
def test_sparse_points_are_refused(metric, kind):
    model = EDMStream(metric=metric)
    for call in (model.learn_many, model.predict_many, model.learn_one):
        with pytest.raises(ValueError, match=r"sparse.*toarray"):
            call(kind(POINTS[:1]))
