"""Where a job leaves its heartbeat: in its output folder, or beside its offsets in Kafka."""

import re
from functools import cached_property
from pathlib import Path

from confluent_kafka import Consumer, KafkaException, TopicPartition

from edm_job.outputs.folder import HEARTBEAT
from edm_job.settings import Settings
from edm_job.settings.live import FILES
from edm_job.tools.follow.librdkafka import client_config
from edm_job.tools.follow.liveness import Heartbeat

_PATIENCE = 5  # seconds


class Heartbeats:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._in_file: Heartbeat | None = None

    def latest(self) -> Heartbeat | None:
        """None if the job leaves none, or it cannot be read."""
        return self._from_file() if self._settings.outputs.snapshots == FILES else self._from_kafka()

    def _from_file(self) -> Heartbeat | None:
        path = Path(self._settings.out.removeprefix("file://")).expanduser() / HEARTBEAT
        try:
            # The file is empty for a moment while it is renewed.
            self._in_file = Heartbeat.read(path.read_bytes()) or self._in_file
        except OSError:
            self._in_file = None
        return self._in_file

    @cached_property
    def _consumer(self) -> Consumer:
        """It neither joins the group nor commits. An AdminClient would abort the process after an outage."""
        kafka = self._settings.kafka
        own = {"group.id": kafka.consumer_group, "enable.auto.commit": False}
        return Consumer(client_config(kafka) | own)

    def _from_kafka(self) -> Heartbeat | None:
        if not (self._settings.kafka.is_source or self._settings.control_topic):
            return None
        try:
            self._consumer.poll(0)  # which takes its log's lines and errors off their queue
            partitions = self._input_partitions()
            committed = self._consumer.committed(partitions, _PATIENCE) if partitions else []
        except (KafkaException, re.error):
            return None
        return max(filter(None, (Heartbeat.read(_metadata(each)) for each in committed)), default=None)

    def _input_partitions(self) -> list[TopicPartition]:
        kafka, consumer = self._settings.kafka, self._consumer
        names = [*kafka.topics, *filter(None, [self._settings.control_topic])]
        topics = [consumer.list_topics(name, _PATIENCE).topics[name] for name in names]
        if pattern := kafka.topic_pattern:
            listed = consumer.list_topics(timeout=_PATIENCE).topics
            topics += [topic for name, topic in listed.items() if re.fullmatch(pattern, name)]
        return [TopicPartition(topic.topic or "", number) for topic in topics for number in topic.partitions]


def _metadata(partition: TopicPartition) -> bytes:
    """confluent-kafka reads on past its end, so any bytes may follow it."""
    try:
        return (partition.metadata or "").encode()
    except UnicodeDecodeError as error:
        return error.object
