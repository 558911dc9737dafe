"""The execution environment, with the job's options."""

from collections.abc import Callable, Mapping

from py4j.protocol import Py4JJavaError
from pyflink.common import Configuration
from pyflink.datastream import StreamExecutionEnvironment

from edm_job.engines.flink.options import job_options, overruled
from edm_job.errors import UsageError
from edm_job.progress import say
from edm_job.settings import Settings


def create_environment(
    settings: Settings, options: Mapping[str, str], tell: Callable[[str], None] = say
) -> StreamExecutionEnvironment:
    given = _environment({})._j_stream_execution_environment
    cluster = dict(given.getConfiguration().toMap())
    for line in overruled(cluster | settings.flink):
        tell(line)
    return _environment(job_options(settings, cluster, options))


def _environment(options: Mapping[str, str]) -> StreamExecutionEnvironment:
    configuration = Configuration()
    for key, value in options.items():
        configuration.set_string(key, value)
    try:
        return StreamExecutionEnvironment.get_execution_environment(configuration)
    except Py4JJavaError as error:
        raise UsageError(f"bad setting for Flink: {error.java_exception.getMessage()}") from None
