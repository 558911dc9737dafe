"""The streams of a job's output topics."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from itertools import groupby

import numpy as np
from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, KafkaException, Message, TopicPartition

from edm_job.avro.decoder import Decoder
from edm_job.avro.registry import Registry
from edm_job.errors import RunError, UsageError
from edm_job.settings import Settings
from edm_job.tools.follow.librdkafka import client_config
from edm_job.tools.follow.source import (
    ASSIGNMENTS,
    LEAST_SNAPSHOTS,
    READING,
    SLACK,
    TIMED,
    Reading,
    recent_start,
)

_CONSUMER = {
    "isolation.level": "read_committed",
    "enable.auto.commit": False,  # it neither joins the job's group nor moves its offsets
    "enable.partition.eof": True,
    "auto.offset.reset": "earliest",
    "fetch.wait.max.ms": 100,
    "fetch.queue.backoff.ms": 20,
    "queued.max.messages.kbytes": 16_384,
}
_PATIENCE, _LOOK_EVERY = 5, 2  # seconds
_MOST_EARLIER = {"events": 200_000, "rejected": 10_000, "alerts": 20_000, "assignments": 400_000}
_BATCH, _BULK_BATCH, _TAIL = 200, 2_000, 50


class TopicSource:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._topics = settings, settings.outputs.topics
        self._config = _CONSUMER | {"group.id": settings.kafka.group} | client_config(settings.kafka)
        self._last_error = ""
        self.streams: Sequence[str] = list(self._topics)

    def check(self) -> None:
        if len(set(self._topics.values())) < len(self._topics):
            raise UsageError("streams that share a topic cannot be told apart: give each output its own")
        try:
            self._connect().close()
        except KafkaException as error:
            raise UsageError(f"bad setting for Kafka: {error.args[0].str()}") from None

    def follow(self, reading: Reading) -> None:
        streams = {topic: stream for stream, topic in self._topics.items() if stream in reading.streams}
        decoder = self._decoder(
            lambda cause, _: reading.report(f"The Schema Registry does not answer: {cause}")
        )
        is_bulk = reading.streams == ASSIGNMENTS
        known: set[tuple[str, int]] | None = set() if reading.from_start else None
        behind: set[tuple[str | None, int | None]] = set()
        problem, refusal, next_look = None, None, 0.0
        with closing(self._connect()) as consumer:
            while not reading.stop.is_set():
                if time.monotonic() >= next_look:
                    try:
                        partitions, problem = self._partitions(consumer, list(streams))
                        new = [
                            each for each in partitions if (each.topic, each.partition) not in (known or ())
                        ]
                        consumer.incremental_assign(self._recent(new, streams) if known is None else new)
                        added = {(each.topic, each.partition) for each in new}
                        known, behind, refusal = (known or set()) | added, behind | added, None
                        if is_bulk and not reading.from_start:
                            _skip_backlog(consumer)
                    except KafkaException as error:
                        problem = f"{self._explain(error)}."
                    next_look = time.monotonic() + _LOOK_EVERY
                messages = []
                for message in consumer.consume(_BULK_BATCH if is_bulk else _BATCH, 0.1):
                    if (fault := message.error()) is None:
                        messages.append(message)
                    elif fault.code() == KafkaError._PARTITION_EOF:
                        behind.discard((message.topic(), message.partition()))
                    else:
                        refusal = f"Kafka says: {fault.str()}."
                _add(messages, _as_json(messages, decoder), streams, reading)
                reading.report(problem or refusal or (READING if behind else None))

    def tail(self) -> list[bytes]:
        def give_up(cause: str, _: float) -> None:
            raise RunError(f"the Schema Registry does not answer: {cause}")

        topics = [topic for stream, topic in self._topics.items() if stream in TIMED]
        try:
            with closing(self._connect()) as consumer:
                tails = [(each, *_bounds(consumer, each)) for each in self._partitions(consumer, topics)[0]]
                messages = list(
                    _read(consumer, [(each, max(low, high - _TAIL), high) for each, low, high in tails])
                )
        except KafkaException as error:
            raise RunError(self._explain(error)) from None
        return _as_json(messages, self._decoder(give_up))

    def _connect(self) -> Consumer:
        return Consumer(self._config | {"error_cb": self._note})

    def _note(self, error: KafkaError) -> None:
        if error.code() != KafkaError._ALL_BROKERS_DOWN:
            self._last_error = error.str()

    def _explain(self, error: KafkaException) -> str:
        cause = self._last_error or error.args[0].str()
        return f"Kafka cannot be reached at {', '.join(self._settings.kafka.servers)}: {cause}"

    def _decoder(self, on_outage: Callable[[str, float], None]) -> Decoder | None:
        registry = self._settings.registry
        return Decoder(Registry(registry, on_outage), 1 << 26, times_as_text=False) if registry.url else None

    @staticmethod
    def _partitions(consumer: Consumer, topics: list[str]) -> tuple[list[TopicPartition], str | None]:
        """And what keeps any from being read."""
        partitions, problems = [], []
        for name in topics:
            try:
                topic = consumer.list_topics(name, _PATIENCE).topics[name]
            except KafkaException:
                if not consumer.assignment():
                    consumer.poll(0)  # which delivers the cause
                raise
            if topic.error:
                problems.append(f"The topic {name} cannot be read: {topic.error.str()}.")
            elif any(each.leader < 0 for each in topic.partitions.values()):
                problems.append(f"A partition of {name} has no leader.")
            partitions += [TopicPartition(name, number, OFFSET_BEGINNING) for number in topic.partitions]
        return partitions, " ".join(problems) or None

    def _recent(self, partitions: list[TopicPartition], streams: dict[str, str]) -> list[TopicPartition]:
        """Each with the offset to start from."""
        starts, written = [], []
        with closing(self._connect()) as consumer:
            for each in sorted(partitions, key=lambda each: streams[each.topic] != "snapshots"):
                low, high = _bounds(consumer, each)
                share = sum(other.topic == each.topic for other in partitions)
                if streams[each.topic] == "snapshots":
                    steps = _backwards(consumer, each, low, high)
                    offset, since = recent_start(steps, LEAST_SNAPSHOTS // share) or (low, None)
                    written += [] if since is None else [since - SLACK if offset > low else 0]
                else:
                    earliest = 0 if streams[each.topic] == "alerts" else max(min(written, default=0), 0)
                    wanted = TopicPartition(each.topic, each.partition, earliest)
                    offset = consumer.offsets_for_times([wanted], _PATIENCE)[0].offset
                    offset = max(
                        high if offset < 0 else offset, high - _MOST_EARLIER[streams[each.topic]] // share
                    )
                starts.append(TopicPartition(each.topic, each.partition, offset))
        return starts


def _add(messages: list[Message], lines: list[bytes], streams: dict[str, str], reading: Reading) -> None:
    pairs = zip(messages, lines, strict=True)
    for topic, run in groupby(pairs, key=lambda pair: pair[0].topic() or ""):
        own = list(run)
        reading.board.add(streams[topic], [line for _, line in own], own[-1][0].timestamp()[1])


def _skip_backlog(consumer: Consumer) -> None:
    """The job may write assignments faster than they can be read."""
    partitions = consumer.position(consumer.assignment())
    for each in partitions:
        high = consumer.get_watermark_offsets(each, cached=True)[1]
        if 0 <= each.offset < high - 2 * (most := _MOST_EARLIER["assignments"] // len(partitions)):
            consumer.seek(TopicPartition(each.topic, each.partition, high - most))


def _bounds(consumer: Consumer, partition: TopicPartition) -> tuple[int, int]:
    return consumer.get_watermark_offsets(partition, _PATIENCE)


def _backwards(
    consumer: Consumer, partition: TopicPartition, low: int, high: int
) -> Iterator[tuple[tuple[int, int], list[bytes]]]:
    """Ever longer stretches, each as its offset and time of writing, and its keys."""
    stop = high
    while stop > low:
        start = max(low, stop - max(_BATCH, (high - stop) // 4))
        found = [
            (each.timestamp()[1], each.key() or b"") for each in _read(consumer, [(partition, start, stop)])
        ]
        if found:
            yield (start, min(found)[0]), [key for _, key in found]
        stop = start


def _read(consumer: Consumer, stretches: list[tuple[TopicPartition, int, int]]) -> Iterator[Message]:
    stops: dict[tuple[str | None, int | None], int] = {
        (each.topic, each.partition): stop for each, start, stop in stretches if start < stop
    }
    consumer.assign(
        [TopicPartition(each.topic, each.partition, start) for each, start, stop in stretches if start < stop]
    )
    while stops:
        if (message := consumer.poll(2 * _PATIENCE)) is None:
            raise KafkaException(KafkaError(KafkaError._TIMED_OUT))
        place, error, offset = (message.topic(), message.partition()), message.error(), message.offset() or 0
        if error and error.code() != KafkaError._PARTITION_EOF:
            raise KafkaException(error)
        if not error and offset < stops.get(place, 0):
            yield message
        if error or offset + 1 >= stops.get(place, 0):
            stops.pop(place, None)


def _as_json(messages: list[Message], decoder: Decoder | None) -> list[bytes]:
    values = [message.value() or b"" for message in messages]
    if not (decoder and values):
        return values
    topics, codes = np.unique([message.topic() or "" for message in messages], return_inverse=True)
    return decoder.decode(values, topics.tolist(), codes.astype(np.int32))[0]
