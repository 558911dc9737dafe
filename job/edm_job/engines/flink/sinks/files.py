"""Exactly-once JSON Lines files."""

from dataclasses import dataclass

from pyflink.common import Encoder
from pyflink.common.utils import JavaObjectWrapper
from pyflink.datastream import DataStream
from pyflink.datastream.connectors import Sink
from pyflink.datastream.connectors.file_system import (
    BucketAssigner,
    FileSink,
    OutputFileConfig,
    RollingPolicy,
)

from edm_job.engines.flink.jvm import own_classes
from edm_job.outputs.folder import EMPTY, HEARTBEAT

_NEVER = 2**62


@dataclass(frozen=True)
class FolderSink:
    folder: str  # a path, or a URI of any file system that Flink has
    live: bool = False

    def block(self, tenant: str, lines: list[bytes]) -> bytes:
        return b"\n".join(lines)

    def attach(self, blocks: DataStream, stream: str) -> None:
        # A finite run writes one file per subtask, so that each tenant's lines are in order in one file.
        rolling = (
            RollingPolicy.on_checkpoint_rolling_policy()
            if self.live
            else RollingPolicy.default_rolling_policy(_NEVER, _NEVER, _NEVER)
        )
        names = (
            JavaObjectWrapper(own_classes().TimedNames()) if self.live else OutputFileConfig("part", ".jsonl")
        )
        folder = f"{self.folder}/{stream}"
        sink = (
            FileSink.for_row_format(folder, Encoder(own_classes().BlockEncoder()))
            .with_bucket_assigner(BucketAssigner.base_path_bucket_assigner())
            .with_output_file_config(names)
            .with_rolling_policy(rolling)
            .build()
        )
        empty = EMPTY if self.live else None
        heartbeat = f"{self.folder}/{HEARTBEAT}" if self.live and stream == "snapshots" else None
        lazy = Sink(own_classes().LazyFileSink(sink.get_java_function(), folder, empty, heartbeat))
        blocks.sink_to(lazy).name(stream).uid(f"files-{stream}")
