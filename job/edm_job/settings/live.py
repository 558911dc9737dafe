"""The settings of live sources and their outputs."""

import re
from datetime import datetime, timezone
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from edm_job.settings.secrets import check_named
from edm_job.settings.section import Names, Section
from edm_job.settings.units import Milliseconds, parse_milliseconds

FILES, OFF, _KAFKA = "files", "off", "kafka:"
NEVER = "never"
STARTS = ("earliest", "latest", "committed")

_TOPIC = re.compile(r"[\w.-]{1,249}", re.ASCII)
_SECRET_KEY = re.compile(r"(password|secret|keystore\.key|key\.pem|user\.info)$")
_SECRET_OPTION = re.compile(r"""(?:password|secret)\w*\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s;]*))""", re.I)


def _topic(name: str) -> str:
    if not _TOPIC.fullmatch(name):
        raise ValueError(f"{name!r} is not a topic name: use letters, digits, `.`, `_` and `-`")
    return name


def _destination(value: str) -> str:
    if (topic := topic_in(value)) is not None:
        _topic(topic)
    elif value not in (FILES, OFF):
        raise ValueError(f"must be {FILES}, {OFF} or {_KAFKA}TOPIC, not {value!r}")
    return value


def topic_in(place: str | None) -> str | None:
    """Of a place written `kafka:TOPIC`."""
    return place.removeprefix(_KAFKA) if place and place.startswith(_KAFKA) else None


def _topic_or_folder(value: str) -> str:
    if not value:
        raise ValueError(f"must be {_KAFKA}TOPIC or a folder")
    if (topic := topic_in(value)) is not None:
        _topic(topic)
    return value


def start_time(text: str) -> int:
    """Epoch milliseconds of an ISO 8601 time, in UTC unless it names a zone."""
    try:
        time = datetime.fromisoformat(text.replace("Z", "+00:00"))
    except ValueError:
        raise ValueError(f"must be {', '.join(STARTS)} or a time such as 2025-01-31T12:00:00Z") from None
    return max(0, int(time.replace(tzinfo=time.tzinfo or timezone.utc).timestamp() * 1000))


def _start(value: str) -> str:
    if value not in STARTS:
        start_time(value)
    return value


def _without_secrets(properties: dict[str, str]) -> dict[str, str]:
    for key, value in properties.items():
        for secret in [value] if _SECRET_KEY.search(key) else map("".join, _SECRET_OPTION.findall(value)):
            check_named(key, secret)
    return properties


def _positive(duration: int) -> int:
    if not duration:
        raise ValueError("must be more than 0")
    return duration


def _wait_or_never(value: object) -> int | str | None:
    if value is None:
        return None
    return NEVER if value == NEVER else _positive(parse_milliseconds(value))


Destination = Annotated[str, AfterValidator(_destination)]
TopicOrFolder = Annotated[str, AfterValidator(_topic_or_folder)]
Properties = Annotated[dict[str, str], AfterValidator(_without_secrets)]
Wait = Annotated[Milliseconds, AfterValidator(_positive)]


class KafkaSettings(Section):
    servers: Names = ()
    topics: Annotated[
        Names,
        BeforeValidator(lambda names: names or ()),
        AfterValidator(lambda names: tuple(map(_topic, names))),
    ] = ()
    topic_pattern: str | None = None
    start: Annotated[str, AfterValidator(_start)] = "earliest"
    group: str = "edmstream"
    delivery: Annotated[
        Literal["exactly-once", "at-least-once"], BeforeValidator(lambda v: str(v).replace("_", "-"))
    ] = "exactly-once"
    transactional_ids: Literal["pooled", "incrementing"] = "pooled"
    message_bytes: Annotated[int, Field(ge=20_000, le=2**29)] = 1_000_000
    output_format: Literal["json", "avro"] = "json"
    properties: Properties = Field(default_factory=dict)
    librdkafka: Properties = Field(default_factory=dict)
    jar: str | None = None
    plugins: Names = ()

    @property
    def is_source(self) -> bool:
        return bool(self.topics or self.topic_pattern)

    @property
    def consumer_group(self) -> str:
        """The one that holds the job's offsets."""
        return self.properties.get("group.id", self.group)

    @model_validator(mode="after")
    def _check(self) -> "KafkaSettings":
        if self.topics and self.topic_pattern:
            raise ValueError("topics and topic_pattern cannot both be given")
        return self


class OutputSettings(Section):
    assignments: Destination = FILES
    events: Destination = FILES
    snapshots: Destination = FILES
    rejected: Destination = FILES
    alerts: Destination | None = None

    @property
    def destinations(self) -> dict[str, str]:
        """Unless they are named, alerts go to files if events do. No topic can be taken for granted."""
        return dict(self) | {"alerts": self.alerts or (FILES if self.events == FILES else OFF)}

    @property
    def has_files(self) -> bool:
        return FILES in self.destinations.values()

    @property
    def topics(self) -> dict[str, str]:
        """Of the streams that go to Kafka."""
        return {stream: topic for stream, to in self if (topic := topic_in(to))}


class LiveSettings(Section):
    out_of_orderness: Milliseconds = 2_000
    allowed_lateness: Milliseconds = 3_600_000
    max_ahead: Milliseconds = 86_400_000
    idle_after: Wait = 10_000
    run_on_after: Annotated[int | str | None, PlainValidator(_wait_or_never)] = None
    batch_time: Wait = 100
