import gzip
import io
import json

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from edm_job.inputs.files.conversion import CONVERTED, JSON, convert, launch
from edm_job.inputs.files.paths import File
from edm_job.inputs.parsing.converted import ConvertedParser
from edm_job.settings import Settings
from tests.job.inputs.files.test_other_formats import zipped


def converted(tmp_path, content, **settings):
    (tmp_path / "a").write_bytes(content)
    handed_over = Settings.model_validate_json(launch(Settings(**settings))["settings"])
    return list(convert(File("a", tmp_path / "a"), handed_over))


def parse(messages, has_text=False):
    assert {kind for kind, _ in messages} == {CONVERTED}
    return ConvertedParser(Settings(), has_text).parse(
        [message for _, message in messages], range(len(messages))
    )


def test_rows_keep_their_order_and_features_go_by_name(tmp_path):
    content = b"y;tenant;timestamp;x\n1,5;a;7;2\nno;b;8;3\n4;a;9;5\n"
    batch = parse(converted(tmp_path, gzip.compress(content), ignore="absent"))
    points, (rejection,) = batch.records[0].points, batch.rejections
    assert (points.values.tolist(), points.times.tolist(), points.ids) == (
        [[2, 1.5], [5, 4]],
        [7, 9],
        [b"null"] * 2,
    )
    assert (rejection.position, rejection.reason, rejection.tenant, rejection.raw) == (
        1,
        "bad_value",
        "b",
        "no;b;8;3",
    )


def test_a_text_beside_the_features_passes(tmp_path):
    settings = {"text": "title", "features": "y,x"}
    messages = [
        message for _, message in converted(tmp_path, b"timestamp,x,y,title\n1,2,3,so\n2,4,5,\n", **settings)
    ]
    points = ConvertedParser(Settings(**settings), False).parse(messages, range(2)).records[0].points
    assert (points.values.tolist(), points.texts) == ([[3, 2], [5, 4]], ["so", ""])


@pytest.mark.parametrize("settings", [{"embed": True}, {"embed_model": "folder"}], ids=str)
def test_a_text_that_is_to_be_embedded_passes(tmp_path, settings):
    batch = parse(converted(tmp_path, b"timestamp,text\n1,so it goes\n", **settings), has_text=True)
    assert batch.records[0].points.values.tolist() == ["so it goes"]


def test_categories_pass_and_incomplete_rows_are_rejected_if_that_is_asked(tmp_path):
    settings = {"features": "x,hour", "categories": "mode", "angles": "hour:24", "missing": "reject"}
    content = b"timestamp,x,hour,mode\n1,2,3,on\n2,,5,off\n3,6,7,off\n"
    messages = [message for _, message in converted(tmp_path, content, **settings)]
    batch = ConvertedParser(Settings(**settings), False).parse(messages, range(3))
    points = batch.records[0].points
    assert (points.values.tolist(), points.categories) == ([[2, 3], [6, 7]], [b'["on"]', b'["off"]'])
    assert [each.raw for each in batch.rejections] == ["2,,5,off"]


def test_texts_and_other_spellings_of_json_pass(tmp_path):
    batch = parse(
        converted(tmp_path, b'timestamp,id,title\n1,a,"so ""it"" goes"\n', text="title"), has_text=True
    )
    assert (batch.records[0].points.values.tolist(), batch.records[0].points.ids) == (
        ['so "it" goes'],
        [b'"a"'],
    )
    assert converted(tmp_path, json.dumps([{"x": 1}]).encode("utf-16")) == [(JSON, b'{"x": 1}')]
    assert converted(tmp_path, b"timestamp,x\n") == converted(tmp_path, b"") == []


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"x,y\n1,2\n", "no column timestamp"),
        (b"timestamp,x\n01/02/2024,1\n", "times.order"),
        (b"timestamp,text\n1,words\n", "--text text"),
        (b"PAR1\x15", "as Parquet"),
    ],
)
def test_a_file_that_cannot_be_read_is_one_rejection(tmp_path, content, cause):
    (rejection,) = parse(converted(tmp_path, content)).rejections
    assert (rejection.reason, cause in rejection.detail) == ("malformed", True)


def test_no_file_shifts_its_columns_or_its_unit_of_time(tmp_path):
    (rejection,) = parse(converted(tmp_path, b"timestamp,a,b,\n1,,2,\n")).rejections
    assert rejection.detail == "no value for a"
    assert "times.unit" in parse(converted(tmp_path, b"timestamp,a\n1.5,2\n")).rejections[0].detail


def test_a_bad_member_or_a_huge_cell_costs_only_itself(tmp_path):
    content = io.BytesIO()
    parquet.write_table(pa.table({"timestamp": [1, 2], "text": ["ab " * 9000, "ok"]}), content)
    archive = zipped({"a.csv": "text\nno time\n", "b.parquet": content.getvalue()})
    messages = converted(tmp_path, archive, text="text", limits={"record_bytes": 5000})
    batch = parse(messages, has_text=True)
    assert ([each.reason for each in batch.rejections], batch.count) == (["malformed", "too_large"], 3)
    assert max(len(message) for _, message in messages) < 5000


def test_a_row_keeps_its_gaps_its_categories_and_its_columns_names(tmp_path):
    content = b"timestamp,z,door,x,y\n1700000000000,3,open,1,2\n1700000000001,3,shut,,2\n"
    messages = converted(tmp_path, content, categories="door")
    parser = ConvertedParser(Settings(categories="door"), False)
    (records,) = parser.parse([message for _, message in messages]).records
    assert np.array_equal(records.points.values, [[1, 2, 3], [np.nan, 2, 3]], equal_nan=True)
    assert records.points.categories == [b'["open"]', b'["shut"]']
    assert [json.loads(keys) for keys in records.points.keys] == [["x", "y", "z"]] * 2
