"""A watched folder."""

from pyflink.common import WatermarkStrategy
from pyflink.datastream import DataStream, StreamExecutionEnvironment
from pyflink.datastream.connectors import Source

from edm_job.engines.flink.file_systems import located
from edm_job.engines.flink.jvm import own_classes
from edm_job.engines.flink.sources.live import frame_limits, parse_and_pack, stall_time
from edm_job.settings import Settings

_LOOK_MILLISECONDS = 250
_LOOK_MILLISECONDS_IF_REMOTE = 5_000  # object stores charge for each listing


def look_interval(folder: str) -> int:
    return _LOOK_MILLISECONDS if folder.startswith(("/", "file:")) else _LOOK_MILLISECONDS_IF_REMOTE


def folder_chunks(env: StreamExecutionEnvironment, settings: Settings) -> DataStream:
    assert settings.watch
    folder, classes = located(settings.watch), own_classes()
    batch_time, kept_bytes = frame_limits(settings)
    source = Source(classes.FolderSource(folder, kept_bytes, look_interval(folder)))
    lines = env.from_source(source, WatermarkStrategy.no_watermarks(), "folder").uid("folder")
    frames = classes.FolderFrames(batch_time, stall_time(settings))
    return parse_and_pack(lines.set_parallelism(1), frames, settings)
