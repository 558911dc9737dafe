"""The source of a finite input: the file that `staging` wrote."""

from pyflink.common import WatermarkStrategy
from pyflink.datastream import DataStream, StreamExecutionEnvironment
from pyflink.datastream.connectors.file_system import FileSource, StreamFormat

from edm_job.engines.flink.jvm import own_classes
from edm_job.engines.flink.topology import chunk_type, with_watermarks


def staged_chunks(env: StreamExecutionEnvironment, path: str) -> DataStream:
    rows = StreamFormat(own_classes().StagedFormat(chunk_type().get_java_type_info()))
    source = FileSource.for_record_stream_format(rows, path).build()
    staged = env.from_source(source, WatermarkStrategy.no_watermarks(), "input")
    return with_watermarks(staged.uid("input").set_parallelism(1))
