"""Control records, from a topic or a folder. They need no Python before they reach their tenant."""

from pyflink.common import WatermarkStrategy
from pyflink.datastream import DataStream, SourceFunction, StreamExecutionEnvironment

from edm_job.engines.flink.file_systems import located
from edm_job.engines.flink.jvm import own_classes
from edm_job.engines.flink.sources.folder import look_interval
from edm_job.engines.flink.sources.kafka import kafka_source, named_topics
from edm_job.engines.flink.topology import add_operator, chunk_type
from edm_job.inputs.parsing.assembly import LONGEST_TENANT
from edm_job.records.control import LONGEST_RECORD
from edm_job.settings import Settings


def control_chunks(env: StreamExecutionEnvironment, settings: Settings) -> DataStream:
    classes, kept_bytes = own_classes(), LONGEST_RECORD + 1
    if topic := settings.control_topic:
        # Whatever kafka.start says, a new job takes the changes that were made before it.
        source = kafka_source(settings.kafka, named_topics([topic]), "earliest", "-control")
        records = env.from_source(source, WatermarkStrategy.no_watermarks(), "control").uid("control-topic")
        controls = classes.KafkaControls(kept_bytes, LONGEST_TENANT)
    else:
        folder = located(settings.control_folder or "")
        function = classes.ControlFolder(folder, kept_bytes, look_interval(folder))
        records = env.add_source(SourceFunction(function), "control").uid("control-folder")
        controls = classes.Controls(kept_bytes, LONGEST_TENANT)
    return add_operator(records.set_parallelism(1), "controls", controls, chunk_type())
