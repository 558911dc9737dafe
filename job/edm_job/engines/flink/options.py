"""Flink's options, weakest first: the job's defaults, the cluster's, `flink:`, and those it relies on."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from edm_job.errors import UsageError
from edm_job.settings import Settings

# A savepoint restores only at the maximum parallelism it was taken with. 720 divides evenly in many ways.
MAX_PARALLELISM = 720
OVERRULED = "Ignoring the Flink option"

_INTERVAL, _PAUSE = "execution.checkpointing.interval", "execution.checkpointing.min-pause"
_LONGEST_USUAL_INTERVAL_MS = 60_000
_DEFAULTS = {
    "pipeline.name": "edmstream",
    "pipeline.max-parallelism": str(MAX_PARALLELISM),
    "pipeline.object-reuse": "true",  # no operator changes a record, so none needs a copy
    _INTERVAL: "10s",
    "execution.checkpointing.incremental": "true",  # on RocksDB and ForSt; the heap ignores it
    "python.fn-execution.bundle.size": "500",  # no output leaves Python before its bundle ends
    "python.fn-execution.bundle.time": "200",
    # The job has a cache of its own. PyFlink would keep the bytes again, and walk them after each bundle.
    "python.state.cache-size": "0",
    # Workers inherit the environment anyway. Handed it as well, Beam logs it whole, secrets and all.
    "python.systemenv.enabled": "false",
}
_LIVE_DEFAULTS = {
    "execution.checkpointing.externalized-checkpoint-retention": "RETAIN_ON_CANCELLATION",
    "execution.buffer-timeout.interval": "10ms",
    "python.fn-execution.bundle.time": "10",
    # Managed memory would make a slot's parser and its tenants share one interpreter, and so one core.
    "python.fn-execution.memory.managed": "false",
}
_FILE_SYSTEM_SECRET = re.compile(r"(s3a?|presto\.s3|fs|gs)\..*(secret(.?key)?$|token$|account\.key\.)", re.I)


class _Required(NamedTuple):
    value: str
    otherwise: str
    old_key: str = ""


_REQUIRED = {
    "execution.runtime-mode": _Required("STREAMING", "batch mode has no watermarks and no checkpoints"),
    "pipeline.operator-chaining.enabled": _Required(
        "true", "the job's operators rely on their neighbours' thread", "pipeline.operator-chaining"
    ),
    # For output that appears sooner, there is kafka.delivery.
    "execution.checkpointing.mode": _Required(
        "EXACTLY_ONCE", "after a restore, points would be learned and answered twice"
    ),
    "execution.checkpointing.unaligned.enabled": _Required(
        "false",
        "such a checkpoint holds watermarks, which can make points late once partitions change readers",
        "execution.checkpointing.unaligned",
    ),
    "execution.checkpointing.checkpoints-after-tasks-finish": _Required(
        "true",
        "the output at the end of input would not be committed",
        "execution.checkpointing.checkpoints-after-tasks-finish.enabled",
    ),
    "execution.state-recovery.approximate-local-recovery": _Required("false", "a failure would lose records"),
    "python.execution-mode": _Required(
        "process", "in thread mode PyFlink fails to read a new tenant's state"
    ),
}


def job_options(settings: Settings, cluster: Mapping[str, str], own: Mapping[str, str]) -> dict[str, str]:
    """What to lay over the cluster's configuration. `own` are the launcher's, and go under `flink:`."""
    defaults = _DEFAULTS | (_LIVE_DEFAULTS if settings.is_live else {})
    values = {key: value for key, value in defaults.items() if key not in cluster} | dict(own)
    if "parallelism" in settings.model_fields_set:
        values["parallelism.default"] = str(settings.parallelism)
    if _PAUSE not in cluster:
        # Saving many tenants takes a while. Counted from its end, the interval always leaves time for work.
        values[_PAUSE] = {**cluster, **values, **settings.flink}[_INTERVAL]
    return values | settings.flink | {key: required.value for key, required in _REQUIRED.items()}


def overruled(given: Mapping[str, str]) -> Iterator[str]:
    """A line for each option that the job does not follow."""
    for key, (value, otherwise, old_key) in _REQUIRED.items():
        name = key if key in given else old_key
        if given.get(name, value).lower() != value.lower():
            yield f"{OVERRULED} {name}: {given[name]}, and using {value}: {otherwise}"


def slow_output(settings: Settings, interval_ms: int) -> Iterator[str]:
    """A cluster may have a long interval that nobody chose: the Kubernetes Operator's is 5 minutes."""
    outputs = settings.outputs
    waits = outputs.has_files or (outputs.topics and settings.kafka.delivery == "exactly-once")
    if waits and _INTERVAL not in settings.flink and interval_ms > _LONGEST_USUAL_INTERVAL_MS:
        yield (
            f"warning: output appears only at checkpoints, which the cluster's configuration puts "
            f"{interval_ms // 1000} s apart. To choose, set {_INTERVAL} under flink:"
        )


def check_no_secrets(options: Mapping[str, str]) -> None:
    """They would show in the client's command line and in the job graph, and no file system looks there."""
    for key in filter(_FILE_SYSTEM_SECRET.match, options):
        raise UsageError(
            f"bad setting flink.{key}: it holds a secret, and file systems do not read a job's options. "
            "Put it in the configuration or the environment of the JobManager and the TaskManagers"
        )
