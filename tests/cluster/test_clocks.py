"""The fourth law on a real job: tenants whose clocks disagree, on shared partitions."""

import random
import time
from collections import Counter

import pytest

from tests.cluster.topics import Topics
from tests.job.launch.harness import as_message, assert_same, comparable, inline_output, running, write_config
from tests.streams import blobs, changes

pytestmark = pytest.mark.cluster

HOUR = 3_600_000
MODEL = {"half_life": "2s", "expire_after": "1h"}


def in_turns(streams, chance, partitions):
    """Batches of any size. Tenants named "spread" use every partition, and the others keep to one."""
    homes = {name: chance.randrange(partitions) for name in streams}
    streams = {name: list(own) for name, own in streams.items()}
    while streams:
        for name in chance.sample(sorted(streams), len(streams)):
            size = chance.choice([1, 50, 50, 200])
            for record in streams[name][:size]:
                yield (chance.randrange(partitions) if "spread" in name else homes[name]), as_message(record)
            if not (rest := streams[name][size:]):
                del streams[name]
            else:
                streams[name] = rest


def test_skews_a_backfill_a_wild_time_and_a_late_upload(broker, tmp_path):
    topics, chance, now = Topics(broker, "clocks"), random.Random(0), time.time_ns() // 1_000_000
    skews = {
        "right": -HOUR,
        "spread": -HOUR,
        "ahead": 12 * HOUR,
        "behind": -24 * HOUR,
        "spread-old": -99 * HOUR,
    }
    streams = {
        name: blobs(name, 6000, start=now + skew, seed=seed)
        for seed, (name, skew) in enumerate(skews.items())
    }
    backfill = blobs("backfill", 3000, start=now - 48 * HOUR)
    records = [record for own in [*streams.values(), backfill] for record in own]
    expected = inline_output(records, tmp_path / "inline", **MODEL)
    wild = {"tenant": "right", "timestamp": now + 9 * HOUR, "id": "wild", "features": [0, 0]}
    streams["right"].insert(3000, wild)
    broker.produce(topics.input, list(in_turns(streams, chance, topics.partitions)))
    live = {"idle_after": "3s", "run_on_after": "5s"}
    config = write_config(
        tmp_path / "job.yaml",
        **topics.settings(),
        **MODEL,
        live=live,
        parallelism=2,
        out=str(tmp_path / "out"),
    )

    def has_faded(name):
        return [event["type"] for event in changes(topics.read(), name)][-2:] == ["disappear"] * 2

    with running(tmp_path / "log", "--config", config) as run:
        run.wait_for(lambda: topics.count() >= 30_000, "the backlog")
        topics.send(backfill, partition=0)
        run.wait_for(lambda: topics.count() == 33_001 and has_faded("behind"), "clusters to fade in silence")
        found = comparable(topics.seen | {"assignments": without_wild(topics.seen["assignments"])})
        too_late = blobs("behind", 1, start=now - 26 * HOUR, first_id=9000)
        topics.send(
            too_late + blobs("behind", 1000, start=now - 24 * HOUR + 60_000, first_id=6000), partition=1
        )
        run.wait_for(lambda: topics.count() == 34_001 and topics.count("rejected"), "the late upload")
        run.wait_for(lambda: topics.read()["snapshots"]["right"][-1]["warnings"], "a warning")
        run.stop()

    # Each tenant has had the answers that it gets alone.
    for snapshot in found["snapshots"]["ahead"]:
        assert "ahead of the wall clock" in snapshot["warnings"].pop(0)
    assert_same(found, expected)
    assert "Tenant 'ahead': its times are 1" in run.log.read_text()
    assert "leaps ahead of the others" in topics.seen["snapshots"]["right"][-1]["warnings"][0]
    assert [each["cluster"] for each in topics.seen["assignments"]["right"] if each["id"] == "wild"] != [None]

    upload = topics.seen["assignments"]["behind"][6000:]
    faded = min(each["time"] for each in topics.seen["events"]["behind"] if each["type"] == "disappear")
    overtaken = [each for each in upload if each["time"] <= faded]  # the timers may not have passed the rest
    assert len(overtaken) >= 800, "the points of four half-lives, or more"
    assert all(each.get("late") for each in overtaken)
    assert sum(size for cluster, size in Counter(each["cluster"] for each in upload).items() if cluster) > 800
    (rejected,) = topics.seen["rejected"]["behind"]
    assert (rejected["reason"], rejected["source"]) == ("late", "clocks-points-1")


def without_wild(assignments):
    return {name: [each for each in own if each["id"] != "wild"] for name, own in assignments.items()}
