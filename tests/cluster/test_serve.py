"""A job on Kafka that gains Avro and control records at a restore, and its live page in Chromium."""

import json
from contextlib import closing

import pytest
from playwright.sync_api import expect

from edm_job.settings import load_settings
from edm_job.tools.follow.follower import following, sources_of
from edm_job.tools.follow.source import newest_time
from tests.cluster.broker import PASSWORD, USER
from tests.cluster.processes import wait_for
from tests.cluster.registry import Gateway
from tests.cluster.topics import Topics
from tests.job.avro.harness import POINT, array, logical, record
from tests.job.launch.harness import (
    CHECKPOINTS,
    RESTART_AT_ONCE,
    assert_same,
    between,
    comparable,
    in_time_order,
    running,
    write_config,
)
from tests.job.launch.test_control_folder import SETTINGS
from tests.job.tenant.harness import Harness
from tests.job.tenant.test_steering import POINTS, confirmations, control
from tests.job.tools.serve.harness import click_peak, event, opened, served, snapshot
from tests.streams import START, blobs, edmstream

pytestmark = pytest.mark.cluster

expect.set_options(timeout=60_000)

SECRETS = {"KAFKA_PASSWORD": PASSWORD}
EVOLVED = record(
    origin=(["null", record("Origin", site="string")], {"default": None}),
    tenant=["null", "string"],
    timestamp=logical("long", "timestamp-micros"),
    id="long",
    features=array(["null", "double"]),
)


def secure(broker):
    login = f'required username="{USER}" password="${{env:KAFKA_PASSWORD}}";'
    properties = {
        "security.protocol": "SASL_SSL",
        "sasl.mechanism": "PLAIN",
        "sasl.jaas.config": f"org.apache.kafka.common.security.plain.PlainLoginModule {login}",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": str(broker.certificate),
    }
    return {"servers": broker.secure_servers, "properties": properties}


@pytest.mark.browser
def test_a_restored_job_reads_avro_and_is_watched_and_steered(broker, cluster, apicurio, browser, tmp_path):
    records, topics = in_time_order(POINTS), Topics(broker, "steered", partitions=1)
    broker.create_topics("steered-control", partitions=2)
    first, second = (apicurio.serializer(json.dumps(schema), topics.input) for schema in (POINT, EVOLVED))
    plain = topics.settings(**secure(broker))

    def see_until(end):
        cluster.wait_for(
            job, lambda: topics.count() >= len(between(records, 0, end)), f"the answers until {end} s"
        )

    topics.send(between(records, 0, 8))
    job = cluster.submit(write_config(tmp_path / "plain.yaml", **plain))
    see_until(8)
    savepoint = cluster.stop(job)

    with Gateway(apicurio, tmp_path) as gateway:
        features = {"control": "kafka:steered-control", "registry": gateway.settings, "parallelism": 2}
        config = write_config(tmp_path / "job.yaml", **plain, **features)
        stated = control(10_000, "b", half_life="3s")
        broker.produce("steered-control", [(0, None), (0, b'{"tenant": "a"}'), (1, json.dumps(stated))])
        topics.send(map(first, between(records, 8, 12)))
        topics.send([b"\0\0\7\7\7unknown", first(records[0])[:-1]])
        job = cluster.submit(config, "--from-savepoint", savepoint)
        see_until(12)
        with gateway.failing(503):
            topics.send(
                second(each | {"timestamp": 1000 * each["timestamp"]}) for each in between(records, 12, 21)
            )
            cluster.wait_for(job, lambda: "Schema Registry has not answered" in cluster.log(), "the warning")
        see_until(21)

        with served(config, env=SECRETS) as server, opened(browser, server.address) as page:
            page.locator("#tenants").get_by_role("link", name="a", exact=True).click()
            expect(page.locator("#clusters tbody tr")).to_have_count(4)
            expect(page.locator("#status")).not_to_contain_text("This page may be behind")
            page.wait_for_selector("body[aria-busy=false]")
            click_peak(page, 1)
            page.get_by_role("button", name="Keep 2 peaks").click()
            expect(page.locator("#steering")).to_contain_text("Took effect")
            topics.send(map(first, between(records, 21, 30)))
            expect(page.locator("#events")).to_contain_text("merged into")
            expect(page.locator("#clusters tbody tr")).to_have_count(2)
            assert len(server.ids("a")) == 2
            see_until(30)
            done = edmstream("control", "b", "--reset", "--wait=60", "--config", config, env=SECRETS)
            assert "It took effect" in done.stdout, done.stderr
        topics.send(between(records, 30, 100))

        # Given the times at which they took effect, the same records give the same output.
        wait_for(lambda: len(confirmations(topics.read(), "b")) == 2, "the confirmations")
        confirmed = [*confirmations(topics.seen), *confirmations(topics.seen, "b")]
        assert [each["control"]["late"] for each in confirmed] == [True, False, True]
        replayed = []
        for each in confirmed:
            each["control"] |= {"time": each["time"], "late": False}
            replayed.append(
                {"tenant": each["tenant"]}
                | {key: each["control"][key] for key in ("id", "time", "set", "reset")}
            )
        harness = Harness(*SETTINGS).control(*replayed).send(records).advance(records[-1]["timestamp"])
        expected = comparable(harness.output)
        cluster.wait_for(job, lambda: topics.has_as_much_as(expected), "all the output")
    rejected = [each["reason"] for own in topics.seen["rejected"].values() for each in own]
    assert sorted(rejected) == ["bad_control", "bad_control", "bad_schema", "malformed"]
    assert_same(comparable(topics.seen), expected | {"rejected": comparable(topics.seen)["rejected"]})
    assert not cluster.failures(job) and PASSWORD not in cluster.log()


@pytest.mark.browser
def test_the_page_follows_topics_through_an_outage_steers_and_sees_the_job_stop(
    broker, cluster, browser, tmp_path
):
    topics = Topics(broker, "watched", partitions=1)
    broker.create_topics("watched-control", partitions=1)
    config = write_config(tmp_path / "job.yaml", **topics.settings(), control="kafka:watched-control")
    states = ((0, 0), (12, 0), (6, 30))
    topics.send(blobs("a", 1500, states[:2]))
    job = cluster.submit(config)
    with served(config) as server, opened(browser, f"{server.address}&tenant=a") as page:
        state = page.locator("#liveness b")
        cluster.wait_for(job, lambda: page.locator("#clusters .chip").count() == 2, "the clusters")
        expect(state).to_have_text("Behind")  # the records are of 2023
        expect(page.locator("#clusters")).to_contain_text("Typical records")

        broker.kill()
        try:
            expect(page.locator("#status")).to_contain_text("Kafka cannot be reached")
            expect(state).to_have_text("Not up to date")
        finally:
            broker.start()
        topics.send(blobs("a", 1500, states, START + 15_000, seed=1, first_id=1500))
        cluster.wait_for(job, lambda: page.locator("#events .badge").count(), "the alert")
        expect(page.locator("#events")).to_contain_text("has not been seen before")
        expect(page.locator("#states .chip")).to_have_text(["1", "2", "3", ""])
        expect(state).to_have_text("Behind")

        page.get_by_label("Number of clusters").fill("2")
        page.keyboard.press("Enter")
        expect(page.locator("#steering")).to_contain_text("peaks 2. Clusters now: 2.")
        page.get_by_role("button", name="Finer").click()
        expect(page.locator("#steering")).to_contain_text("a step finer, peaks 3. Clusters now: 3.")

        cluster.stop(job)
        expect(state).to_have_text("Stopped", timeout=120_000)
        expect(page.locator("#status")).to_contain_text("has taken no checkpoint for")


def test_topics_are_read_from_recent_snapshots_and_through_an_outage(broker):
    topics, producer = Topics(broker, "followed"), broker.producer()
    settings = load_settings(flags=topics.settings())

    def write(stream, *lines, **options):
        for line in lines:
            producer.produce(topics.outputs[stream], line, json.loads(line)["tenant"], **options)
        assert producer.flush(60) == 0

    write("events", event("long gone", 1, [], [1]), timestamp=START)
    write("snapshots", snapshot("long gone", 1, [1]), timestamp=START)
    write("snapshots", *(snapshot(f"t{name}", 1, [1], step) for step in range(100) for name in range(200)))
    write("events", event("t0", 2, [], [2], 100))
    aborted = broker.producer(**{"transactional.id": "followed"})
    aborted.init_transactions(60)
    aborted.begin_transaction()
    aborted.produce(topics.outputs["snapshots"], snapshot("aborted", 1, [1]), "aborted")
    aborted.flush(60)
    aborted.abort_transaction(60)
    with following(sources := sources_of(settings)) as board:
        wait_for(lambda: not board.problems, "the recent output")
        assert len(board.tenants) == 200 and board.tenants["t0"].live == {1, 2}
        assert board.version < 4000 and newest_time(sources[0].tail(), "t0") == START + 100
        broker.kill()
        wait_for(lambda: "Kafka cannot be reached" in " ".join(board.problems), "the outage to be told")
        with following(sources_of(settings)) as later:
            broker.start()
            write("events", event("t0", 3, [1, 2], [2], 101))
            for each in (board, later):
                wait_for(lambda each=each: not each.problems and each.tenants["t0"].live == {2}, "the event")


def test_avro_goes_out_as_it_came_in_and_is_served(broker, apicurio, tmp_path):
    topics, points = Topics(broker, "avro", partitions=1), in_time_order(blobs("a", 1500), START + 15_000)
    nested = record(tenant="string", id="long", timestamp="long", at=record("At", x="double", y="double"))
    reader = record(
        tenant="string", id="long", timestamp="long", place=(nested["fields"][3]["type"], {"aliases": ["at"]})
    )
    (tmp_path / "reader.avsc").write_text(json.dumps(reader))
    serialize = apicurio.serializer(json.dumps(nested), topics.input)
    topics.send(
        [b"{", *(serialize(each | {"at": dict(zip("xy", each["features"], strict=True))}) for each in points)]
    )
    registry = {"url": apicurio.url, "reader_schema": str(tmp_path / "reader.avsc")}
    settings = topics.settings(output_format="avro") | {
        "features": "place.x,place.y",
        "out": str(tmp_path / "out"),
    }
    config = write_config(tmp_path / "job.yaml", **settings, registry=registry)
    expected = Harness(*SETTINGS).send(points).advance(points[1499]["timestamp"]).output
    found = {stream: [] for stream in topics.outputs}

    def has_all():
        for message in consumer.consume(10_000, 0.2):
            found[message.topic().removeprefix("avro-")].append(apicurio.deserialize(message.value()))
        return all(
            len(found[stream]) >= max(stream != "alerts", len(expected[stream].get("a", ())))
            for stream in found
        )

    with (
        closing(broker.consumer(*topics.outputs.values())) as consumer,
        running(tmp_path / "log", "--config", config) as run,
    ):
        run.wait_for(has_all, "all the output")
        run.stop()
    for stream, field in (("assignments", "cluster"), ("events", "after"), ("snapshots", "seq")):
        assert [each[field] for each in found[stream] if each["tenant"] == "a"] == [
            each[field] for each in expected[stream]["a"]
        ]
    assert [each["raw"] for each in found["rejected"]] == ["{"]
    with served(config) as server:
        server.wait_until_current()
        assert server.ids("a") == [each["id"] for each in expected["snapshots"]["a"][-1]["clusters"]]
        assert server.request("/page/story?tenant=a")[1]["frames"][-1]["cells"]["x"]


def test_restarts_while_the_registry_is_down_and_a_drain(broker, cluster, apicurio, tmp_path):
    topics, points = Topics(broker, "waiting", partitions=1), in_time_order(blobs("a", 1000))
    broker.create_topics("waiting-control")
    broker.produce("waiting-control", [(0, json.dumps(control(10**9, peaks=1)))])
    topics.send(map(apicurio.serializer(json.dumps(POINT), topics.input), points))
    flink = CHECKPOINTS | RESTART_AT_ONCE | {"execution.checkpointing.timeout": "15s"}
    with Gateway(apicurio, tmp_path) as gateway:
        features = {"registry": gateway.settings, "control": "kafka:waiting-control", "flink": flink}
        config = write_config(tmp_path / "job.yaml", **topics.settings(), **features)
        with gateway.failing(0):
            job = cluster.submit(config)
            cluster.wait_for(job, lambda: len(cluster.failures(job)) >= 2, "two checkpoints to time out", 240)
        cluster.wait_for(job, lambda: topics.count() >= 1000, "the answers")
        cluster.stop(job, drain=True)
    wait_for(lambda: not cluster.python_workers(), "the Python workers to end", 30)
    assert cluster.task_managers[0].process.poll() is None
    assert [each["id"] for each in topics.after(1)["assignments"]["a"]] == list(range(1000))
    (rejected,) = (each for own in topics.seen["rejected"].values() for each in own)
    assert rejected["detail"] == "the input ended before its time"
