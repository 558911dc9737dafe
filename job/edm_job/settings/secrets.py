"""Settings end up in the job graph, so they only say where a secret is, as Kafka's config providers do."""

import os
import re
from pathlib import Path

from edm_job.errors import UsageError

PLACEHOLDER = re.compile(r"\$\{(\w+):([^}]+)\}")


def check_named(key: str, secret: str) -> str:
    if secret and not PLACEHOLDER.fullmatch(secret):
        raise ValueError(
            f"{key} holds a secret: write ${{env:NAME}} in its place, and set NAME where Flink runs"
        )
    return secret


def reveal(setting: str, value: str) -> str:
    """Fill in `${env:NAME}`, `${file:PATH:KEY}` and `${directory:PATH:FILE}`."""
    try:
        return PLACEHOLDER.sub(lambda found: _look_up(found[1], found[2]), value)
    except (OSError, ValueError) as error:
        raise UsageError(f"bad setting {setting}: {error}") from None


def _look_up(provider: str, name: str) -> str:
    path, _, key = name.partition(":")
    if provider == "env":
        if name not in os.environ:
            raise ValueError(f"the variable {name} is not set")
        return os.environ[name]
    if provider == "directory":
        return (Path(path) / key).read_text().rstrip("\r\n")
    if provider != "file":
        raise ValueError(f"only env, file and directory can give a secret here, not {provider}")
    if found := re.search(
        rf"^[ \t]*{re.escape(key)}[ \t]*[=:][ \t]*(.*)", Path(path).read_text(), re.MULTILINE
    ):
        return found[1]
    raise ValueError(f"{path} has no line {key}=")
