"""Folders as paths or URIs, and whether Flink can reach them."""

import re
from pathlib import Path

from edm_job.errors import UsageError

# Flink's own plugins and Hadoop bring these. A cluster may well have one that its client lacks.
_OF_CLUSTERS = {"s3", "s3a", "s3p", "gs", "oss", "abfs", "abfss", "wasb", "wasbs", "hdfs", "viewfs"}
_PASSWORD = re.compile(r"[^/]*://[^/:@]*:(?!\d*(/|$))[^@]*@")


def located(folder: str) -> str:
    """A URI as it is, and a path made absolute."""
    return folder if "://" in folder else str(Path(folder).expanduser().absolute())


def is_inside(folder: str, other: str) -> bool:
    inner, outer = _parts(folder), _parts(other)
    return inner[: len(outer)] == outer


def _parts(folder: str) -> tuple[str, ...]:
    scheme, is_uri, rest = folder.removeprefix("file://").partition("://")
    if not is_uri:
        return Path(scheme).expanduser().resolve().parts
    return ("s3" if scheme.startswith("s3") else scheme, *filter(None, rest.split("/")))


def check_no_password(name: str, folder: str | None) -> None:
    if folder and _PASSWORD.match(folder):
        raise UsageError(f"{name} holds a secret: give a file system its keys where Flink runs")


def check_for_cluster(name: str, folder: str) -> None:
    scheme = folder.partition("://")[0]
    if scheme not in _OF_CLUSTERS and not _is_here(folder):
        raise UsageError(
            f"bad setting {name}: Flink has no file system for {scheme}://. Use a path or one of "
            f"{', '.join(sorted(_OF_CLUSTERS))}, or give the Flink that submits the job a plugin for it"
        )


def check_for_mini_cluster(name: str, folder: str | None) -> None:
    if folder and not _is_here(folder):
        raise UsageError(
            f"{name} is {folder}, but the local cluster of `run` has no file system for that: "
            "use a local folder, or `submit` the job to a cluster that has one"
        )


def _is_here(folder: str) -> bool:
    from py4j.protocol import Py4JJavaError
    from pyflink.java_gateway import get_gateway

    try:
        get_gateway().jvm.org.apache.flink.core.fs.Path(located(folder)).getFileSystem()
    except Py4JJavaError as error:
        if error.java_exception.getClass().getSimpleName() == "UnsupportedFileSystemSchemeException":
            return False
        raise UsageError(f"cannot use {folder}: {error.java_exception.getMessage()}") from None
    return True
