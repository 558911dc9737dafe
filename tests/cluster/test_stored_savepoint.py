import pytest

from tests.cluster.broker import Broker
from tests.cluster.topics import Topics
from tests.fixtures import stored
from tests.job.launch.harness import assert_same, comparable, size, write_config

pytestmark = pytest.mark.cluster


@pytest.fixture
def own_broker(tmp_path):
    with Broker(tmp_path / "broker") as started:
        yield started


@pytest.mark.parametrize("with_features", [False, pytest.param(True, marks=pytest.mark.long)])
@pytest.mark.parametrize("folder", stored.FOLDERS, ids=lambda folder: folder.name)
def test_a_stored_savepoint_goes_on_as_the_inline_logic_does(
    folder, with_features, broker, cluster, tmp_path, request
):
    facts = stored.read(folder, "savepoint")
    _, output = stored.drive(facts["tenants"], stored.AFTER, stored.AFTER[-1]["timestamp"])
    expected = comparable(output)
    assert size(output)["assignments"] > len(stored.AFTER), "points were waiting in the savepoint"
    assert expected["events"]["silent"][0]["seq"] == facts["last_seqs"]["silent"] + 1

    if with_features:  # the savepoint names its topics
        broker = request.getfixturevalue("own_broker")
    topics = Topics(broker, facts["topics"], partitions=1)
    topics.send([b"read before the savepoint"] * facts["offset"] + stored.AFTER)
    settings = topics.settings(delivery="at-least-once")
    if with_features:
        broker.create_topics("control")
        apicurio = request.getfixturevalue("apicurio")
        settings |= {"control": "kafka:control", "registry": {"url": apicurio.url}}
    config = write_config(tmp_path / "job.yaml", **settings)
    job = cluster.submit(config, "--from-savepoint", folder / "savepoint")
    cluster.wait_for(job, lambda: topics.has_as_much_as(expected), "all the output")
    assert_same(comparable(topics.after(2)), expected)
