"""Kafka topics."""

import re
from collections.abc import Sequence
from typing import Any

from py4j.protocol import Py4JJavaError
from pyflink.common import WatermarkStrategy
from pyflink.datastream import DataStream, StreamExecutionEnvironment
from pyflink.datastream.connectors import Source
from pyflink.java_gateway import get_gateway

from edm_job.engines.flink.connector import client_properties, java_properties
from edm_job.engines.flink.jvm import java_array, own_classes
from edm_job.engines.flink.sources.live import frame_limits, parse_and_pack, stall_time
from edm_job.errors import UsageError
from edm_job.settings import Settings
from edm_job.settings.live import KafkaSettings, start_time

_CONSUMER_DEFAULTS = {
    "isolation.level": "read_committed",
    "max.poll.records": "10000",
    "partition.discovery.interval.ms": "10000",
    "allow.auto.create.topics": "false",
    "enable.auto.commit": "false",
}
_CONSUMER_REQUIRED = {"auto.offset.reset": "none"}  # so that jvm/kafka/KafkaGaps.java hears of every gap


def kafka_chunks(env: StreamExecutionEnvironment, settings: Settings) -> DataStream:
    kafka, classes = settings.kafka, own_classes()
    if kafka.topic_pattern:
        topics = classes.KafkaSubscription.ofPattern(_pattern(kafka.topic_pattern, settings))
    else:
        topics = named_topics(kafka.topics)
    source = kafka_source(kafka, topics, kafka.start)
    messages = env.from_source(source, WatermarkStrategy.no_watermarks(), "kafka").uid("kafka")
    return parse_and_pack(
        messages, classes.KafkaFrames(*frame_limits(settings), stall_time(settings)), settings
    )


def named_topics(names: Sequence[str]) -> Any:
    return own_classes().KafkaSubscription.ofNames(java_array(get_gateway().jvm.String, names))


def kafka_source(kafka: KafkaSettings, j_topics: Any, start: str, role: str = "") -> Source:
    """`start` is a value of the setting kafka.start. `role` tells the clients of a job's sources apart."""
    group = kafka.consumer_group
    properties = _CONSUMER_DEFAULTS | {"group.id": group, "client.id.prefix": group}
    properties |= client_properties(kafka) | _CONSUMER_REQUIRED
    properties["client.id.prefix"] += role
    return Source(own_classes().KafkaInput(j_topics, _first_offsets(start), java_properties(properties)))


def _first_offsets(start: str) -> Any:
    jvm = get_gateway().jvm
    offsets = jvm.org.apache.flink.connector.kafka.source.enumerator.initializer.OffsetsInitializer
    if start == "earliest":
        return offsets.earliest()
    if start == "latest":
        return offsets.latest()
    if start == "committed":
        resets = jvm.org.apache.flink.kafka.shaded.org.apache.kafka.clients.consumer.OffsetResetStrategy
        return offsets.committedOffsets(resets.EARLIEST)
    return offsets.timestamp(start_time(start))


def _pattern(pattern: str, settings: Settings) -> str:
    """The pattern less the job's control topic, and its outputs, which it would feed on for ever."""
    try:
        get_gateway().jvm.java.util.regex.Pattern.compile(pattern)
    except Py4JJavaError as error:
        raise UsageError(
            f"bad setting kafka.topic_pattern: {error.java_exception.getDescription()}"
        ) from None
    own = filter(None, [*settings.outputs.topics.values(), settings.control_topic])
    return "".join(f"(?!{re.escape(topic)}$)" for topic in own) + f"(?:{pattern})"
