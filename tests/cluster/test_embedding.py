"""Texts from Kafka, embedded on a cluster by a model in a folder."""

import shutil

import pytest

from tests.cluster.processes import wait_for
from tests.cluster.topics import Topics
from tests.job.launch.harness import assert_same, between, comparable, inline_output, write_config
from tests.sentences import headlines
from tests.streams import START

pytestmark = pytest.mark.cluster


def test_a_moved_model_goes_on_and_another_is_a_conflict(broker, cluster, sentence_model, tmp_path):
    records = headlines(300) + headlines(20, "end", START + 60_000, 1)
    expected = inline_output(records, tmp_path / "inline", embed=True)
    moved, topics = shutil.copytree(sentence_model, tmp_path / "model"), Topics(broker, "embedded")
    config = write_config(tmp_path / "job.yaml", **topics.settings())
    topics.send(between(records, 0, 9))
    job = cluster.submit(config, "--embed")
    cluster.wait_for(job, topics.count, "assignments")
    savepoint = cluster.stop(job)

    topics.send(between(records, 9, 100))
    job = cluster.submit(config, "--from-savepoint", savepoint, "--embed-model", moved)
    cluster.wait_for(job, lambda: topics.has_as_much_as(expected), "all the output")
    savepoint = cluster.stop(job)
    assert_same(comparable(topics.read()), expected)

    (moved / "1_Pooling").mkdir()
    (moved / "1_Pooling" / "config.json").write_text('{"pooling_mode_cls_token": true}')
    topics.send(headlines(5, start=START + 70_000))
    job = cluster.submit(config, "--from-savepoint", savepoint, "--embed-model", moved)
    wait_for(lambda: cluster.state(job) == "FAILED", "the refusal")
    assert "text was text embedded by model" in cluster.failures(job)[0]
