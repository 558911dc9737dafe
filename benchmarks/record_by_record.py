"""The baseline: a plain PyFlink job that only parses, keys and counts. It has no output to write."""

import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pyflink.common import Configuration, Duration, SimpleStringSchema, Types, WatermarkStrategy
from pyflink.common.watermark_strategy import TimestampAssigner
from pyflink.datastream import KeyedProcessFunction, RuntimeContext, StreamExecutionEnvironment
from pyflink.datastream.connectors.file_system import FileSource, StreamFormat
from pyflink.datastream.connectors.kafka import KafkaSource
from pyflink.datastream.state import ValueStateDescriptor

from edm_job.engines.flink.connector import find_connector
from edm_job.engines.flink.home import bundled_flink
from edm_job.launch.local.jobs import mini_cluster_options
from edm_job.settings import Settings, load_settings


class _Times(TimestampAssigner):
    def extract_timestamp(self, value: Any, record_timestamp: int) -> int:
        return int(value[1])


class _Count(KeyedProcessFunction):
    def __init__(self, progress: Path) -> None:
        self._progress, self._seen = progress, 0

    def open(self, runtime_context: RuntimeContext) -> None:
        self._count = runtime_context.get_state(ValueStateDescriptor("count", Types.LONG()))

    def process_element(self, value: Any, ctx: KeyedProcessFunction.Context) -> Iterator[int]:
        self._count.update((self._count.value() or 0) + 1)
        self._seen += 1
        if self._seen % 1000 == 0:
            with self._progress.open("a") as progress:
                print(time.monotonic(), self._seen, file=progress)
            yield self._seen


def _parse(line: str) -> tuple[str, int, list[float]]:
    record = json.loads(line)
    return record["tenant"], record["timestamp"], record["features"]


def _source(settings: Settings) -> Any:
    if settings.watch:
        files = FileSource.for_record_stream_format(StreamFormat.text_line_format(), settings.watch)
        return files.monitor_continuously(Duration.of_seconds(1)).build()
    kafka = KafkaSource.builder().set_bootstrap_servers(",".join(settings.kafka.servers))
    kafka.set_topics(*settings.kafka.topics).set_group_id("baseline")
    return kafka.set_value_only_deserializer(SimpleStringSchema()).build()


def main(config: str) -> None:
    """Read the source that the settings name, and note the count in `progress` beside them."""
    settings, scratch, options = load_settings(config), Path(config).parent, Configuration()
    for key, value in (mini_cluster_options(scratch) | settings.flink).items():
        options.set_string(key, value)
    env = StreamExecutionEnvironment.get_execution_environment(options)
    if not settings.watch and (jar := find_connector(None, bundled_flink() / "lib")):
        env.add_jars(jar.as_uri())
    watermarks = WatermarkStrategy.for_bounded_out_of_orderness(Duration.of_seconds(2))
    (
        env.from_source(_source(settings), WatermarkStrategy.no_watermarks(), "source")
        .map(_parse, Types.TUPLE([Types.STRING(), Types.LONG(), Types.PRIMITIVE_ARRAY(Types.DOUBLE())]))
        .assign_timestamps_and_watermarks(watermarks.with_timestamp_assigner(_Times()))
        .key_by(lambda record: record[0], Types.STRING())
        .process(_Count(scratch / "progress"), Types.LONG())
    )
    env.execute()


if __name__ == "__main__":
    main(sys.argv[1])
