"""Flink's Kafka connector: where its jar is, and the client properties that it is given."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from edm_job.errors import RunError, UsageError
from edm_job.progress import say
from edm_job.settings.live import KafkaSettings
from edm_job.settings.secrets import reveal

_NAME, _VERSION = "flink-sql-connector-kafka", "5.0.0-2.2"
ARTIFACT = f"org.apache.flink:{_NAME}:{_VERSION}"
_SHADED = "org.apache.flink.kafka.shaded."
_PROVIDERS = {"env": "EnvVar", "file": "File", "directory": "Directory"}


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "edmstream"


def find_connector(configured: str | None, flink_lib: Path) -> Path | None:
    """The jar to ship with the job; None if Flink has it already."""
    if any(flink_lib.glob(f"{_NAME}-*.jar")):
        return None
    if configured:
        if not (jar := Path(configured).expanduser()).is_file():
            raise UsageError(f"bad setting kafka.jar: {configured} is not a file")
        return jar.resolve()
    jar = cache_folder() / f"{_NAME}-{_VERSION}.jar"
    if not jar.is_file() and (fault := _fetch(jar)):
        raise RunError(
            f"the Kafka connector is missing, and {fault}. "
            f"Download {ARTIFACT} from Maven Central, and put it in {flink_lib} or name it in kafka.jar"
        )
    return jar


def _fetch(jar: Path) -> str | None:
    """Return what went wrong, if anything did."""
    if not (maven := shutil.which("mvn")):
        return "there is no Maven (mvn) to fetch it"
    say(f"Fetching {ARTIFACT} into {jar.parent}")
    jar.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=jar.parent) as scratch:
        goal = ["dependency:copy", f"-Dartifact={ARTIFACT}", f"-DoutputDirectory={scratch}"]
        done = subprocess.run([maven, "-q", "-B", *goal], cwd=scratch, capture_output=True, text=True)
        if done.returncode:
            error = re.search(r"ERROR\S* (.+)", done.stdout)
            return f"Maven could not fetch it ({error[1] if error else done.stderr.strip()})"
        (Path(scratch) / jar.name).replace(jar)
    return None


def client_properties(kafka: KafkaSettings) -> dict[str, str]:
    """`${env:NAME}` stays as it is: each Kafka client fills it in, in the process where that client runs."""
    properties = {"bootstrap.servers": ",".join(kafka.servers)} | kafka.properties
    providers = [name for name in _PROVIDERS if any(f"${{{name}:" in value for value in properties.values())]
    for name in providers:
        provider = f"org.apache.kafka.common.config.provider.{_PROVIDERS[name]}ConfigProvider"
        properties.setdefault(f"config.providers.{name}.class", provider)
    if providers:
        own = filter(None, properties.get("config.providers", "").replace(" ", "").split(","))
        properties["config.providers"] = ",".join(dict.fromkeys([*own, *providers]))
    # The connector's jar holds Kafka's classes under another package.
    return {
        key: re.sub(r"(?<![\w./])(?=org\.apache\.kafka\.)", _SHADED, value)
        for key, value in properties.items()
    }


def java_properties(properties: Mapping[str, str]) -> Any:
    from pyflink.java_gateway import get_gateway

    converted = get_gateway().jvm.java.util.Properties()
    for key, value in properties.items():
        converted.setProperty(key, value)
    return converted


def list_topics(kafka: KafkaSettings) -> set[str]:
    """An error here says now what would otherwise show as restarts."""
    from py4j.protocol import Py4JJavaError
    from pyflink.java_gateway import get_gateway

    patience = {"default.api.timeout.ms": "20000", "request.timeout.ms": "20000"}
    clients = get_gateway().jvm.org.apache.flink.kafka.shaded.org.apache.kafka.clients
    try:
        admin = clients.admin.AdminClient.create(java_properties(patience | client_properties(kafka)))
        try:
            return set(admin.listTopics().names().get().toArray())
        finally:
            admin.close()
    except Py4JJavaError as error:
        cause = error.java_exception
        while cause.getCause():
            cause = cause.getCause()
        raise RunError(f"cannot reach Kafka at {','.join(kafka.servers)}: {cause.getMessage()}") from None


def check_environment(kafka: KafkaSettings) -> None:
    for key, value in kafka.properties.items():
        for variable in re.findall(r"\$\{env:[^}]+\}", value):
            reveal(f"kafka.properties.{key}", variable)
