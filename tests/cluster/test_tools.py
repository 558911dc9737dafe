"""`tune` before a job on Kafka, and `report` while it runs."""

from collections import Counter
from contextlib import closing
from operator import itemgetter

import pytest

from edm_job.cli.main import main
from tests.cluster.topics import Topics
from tests.job.launch.harness import (
    assert_same,
    between,
    comparable,
    inline_output,
    write_config,
)
from tests.job.tools.report.folders import packs
from tests.job.tools.tune.harness import CLOSE, suggested, through_a_shell
from tests.streams import blobs, count, read_output, write_jsonl

pytestmark = pytest.mark.cluster

RECORDS = sorted(blobs("UA", 3000, CLOSE) + blobs("DL", 3200, CLOSE, seed=1), key=itemgetter("timestamp"))


def assert_report_tells(folder, records, output):
    """`records` are all that the job has answered, and `output` is what it has put out."""
    assert main(["report", str(folder)]) == 0
    overview = packs(folder / "report.html")["overview-data"]
    totals, rows = overview["totals"], {row["name"]: row for row in overview["tenants"]}
    sent = Counter(record["tenant"] for record in records)
    assert (totals["points"], {name: row["points"] for name, row in rows.items()}) == (len(records), sent)
    answers = [each for own in output["assignments"].values() for each in own]
    assert totals["outliers"] == sum(each["cluster"] is None for each in answers)
    assert totals["events"] == Counter(each["type"] for own in output["events"].values() for each in own)
    return {name: rows[name]["live"] for name in ("UA", "DL")}


def wait_for_output(cluster, job, has_all_answers):
    """A checkpoint commits the streams one by one, so the others may follow the answers."""
    cluster.wait_for(job, has_all_answers, "the answers", 90)
    begun = cluster.checkpoints(job)["completed"]
    cluster.wait_for(job, lambda: cluster.checkpoints(job)["completed"] > begun + 1, "the other streams")


def copy_topics(broker, topics, folder):
    """As a console consumer would: each message on a line, and the partitions in any order."""
    for stream, topic in topics.items():
        (folder / stream).mkdir(parents=True)
        with (
            closing(broker.consumer(topic, **{"enable.partition.eof": True})) as consumer,
            (folder / stream / "all.jsonl").open("wb") as file,
        ):
            unread = set(consumer.list_topics(topic, 60).topics[topic].partitions)
            while unread:
                if (message := consumer.poll(60)).error():
                    unread.discard(message.partition())
                else:
                    file.write(message.value() + b"\n")


def test_a_tuned_file_is_submitted_and_its_topics_are_reported(broker, cluster, tmp_path, capsys):
    topics = Topics(broker, "tuned", partitions=1)
    production = write_config(tmp_path / "production.yaml", **topics.settings())
    sample = write_jsonl(tmp_path / "sample.jsonl", between(RECORDS, 0, 20))
    flags = ["--config", production, "--for", "UA", "--peaks", 2, "--out", tmp_path / "tuned.yaml"]
    assert main(["tune", *map(str, [sample, *flags])]) == 0
    (line,) = suggested(capsys.readouterr().out)

    topics.send(RECORDS)
    submitted = cluster.edmstream(*through_a_shell(line)[1])
    assert submitted.returncode == 0, submitted.stderr
    job, untuned = submitted.stdout.strip(), inline_output(RECORDS, tmp_path / "untuned")
    wait_for_output(cluster, job, lambda: topics.count() == len(RECORDS))

    found = comparable(topics.read())
    assert {len(each["clusters"]) for each in found["snapshots"]["UA"]} == {2}
    assert len(untuned["snapshots"]["UA"][-1]["clusters"]) == 4
    other = lambda output: {stream: {"DL": own.get("DL", [])} for stream, own in output.items()}  # noqa: E731
    assert_same(other(found), other(untuned))

    copy_topics(broker, topics.outputs, tmp_path / "copied")
    assert assert_report_tells(tmp_path / "copied", RECORDS, topics.seen) == {"UA": 2, "DL": 4}


def test_the_report_of_a_running_job_has_what_is_committed_so_far(broker, cluster, tmp_path):
    topics, out = Topics(broker, "reported", partitions=1), tmp_path / "out"
    config = write_config(tmp_path / "job.yaml", kafka=topics.settings()["kafka"], out=str(out))
    job, sent = cluster.submit(config), []
    for first, last in ((0, 20), (20, 100)):
        topics.send(between(RECORDS, first, last))
        sent.extend(between(RECORDS, first, last))
        wait_for_output(cluster, job, lambda: count(read_output(out), "assignments") == len(sent))
        assert assert_report_tells(out, sent, read_output(out)) == {"UA": 4, "DL": 4}
    assert cluster.state(job) == "RUNNING" and not cluster.failures(job)
