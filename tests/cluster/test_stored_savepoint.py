import pytest

from tests.cluster.topics import Topics
from tests.fixtures import stored
from tests.job.launch.harness import assert_same, comparable, size, write_config

pytestmark = pytest.mark.cluster


@pytest.mark.parametrize("folder", stored.FOLDERS, ids=lambda folder: folder.name)
def test_a_stored_savepoint_goes_on_as_the_inline_logic_does(folder, broker, cluster, tmp_path):
    facts = stored.read(folder, "savepoint")
    _, output = stored.drive(facts["tenants"], stored.AFTER, stored.AFTER[-1]["timestamp"])
    expected = comparable(output)
    assert size(output)["assignments"] > len(stored.AFTER), "points were waiting in the savepoint"
    assert expected["events"]["silent"][0]["seq"] == facts["last_seqs"]["silent"] + 1

    topics = Topics(broker, facts["topics"], partitions=1)
    topics.send([b"read before the savepoint"] * facts["offset"] + stored.AFTER)
    config = write_config(tmp_path / "job.yaml", **topics.settings(delivery="at-least-once"))
    job = cluster.submit(config, "--from-savepoint", folder / "savepoint")
    cluster.wait_for(job, lambda: topics.has_as_much_as(expected), "all the output")
    assert_same(comparable(topics.after(2)), expected)
