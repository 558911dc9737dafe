"""A watched folder of JSON Lines files."""

from pathlib import Path

from pyflink.common import Duration, WatermarkStrategy
from pyflink.datastream import DataStream, StreamExecutionEnvironment
from pyflink.datastream.connectors.file_system import BulkFormat, FileSource, FileSplitAssignerProvider

from edm_job.flink.jvm import own_classes
from edm_job.flink.sources.live import frame_limits, parse_and_pack, stall_time
from edm_job.settings import Settings

_LOOK_MILLISECONDS = 250
_LOOK_MILLISECONDS_IF_REMOTE = 5_000  # object stores charge for each listing


def folder_chunks(env: StreamExecutionEnvironment, settings: Settings) -> DataStream:
    assert settings.watch
    folder, classes = located(settings.watch), own_classes()
    batch_time, kept_bytes = frame_limits(settings)
    interval = _LOOK_MILLISECONDS if folder.startswith(("/", "file:")) else _LOOK_MILLISECONDS_IF_REMOTE
    source = (
        FileSource.for_bulk_file_format(BulkFormat(classes.LineFormat(kept_bytes)), folder)
        .set_split_assigner(FileSplitAssignerProvider(classes.FolderOrder.provider()))
        .monitor_continuously(Duration.of_millis(interval))
        .build()
    )
    # One reader, since files have an order only as long as they are read one after another.
    lines = env.from_source(source, WatermarkStrategy.no_watermarks(), "folder").uid("folder")
    frames = classes.FolderFrames(batch_time, kept_bytes, stall_time(settings))
    return parse_and_pack(lines.set_parallelism(1), frames, settings)


def located(folder: str) -> str:
    """A URI as it is, and a path made absolute."""
    return folder if "://" in folder else str(Path(folder).expanduser().absolute())
