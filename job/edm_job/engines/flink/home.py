"""Where Flink is."""

import importlib.util
import os
from pathlib import Path

from edm_job.errors import RunError


def flink_home() -> Path:
    """FLINK_HOME, else the whole Flink that PyFlink's wheel holds."""
    return Path(home) if (home := os.environ.get("FLINK_HOME")) else bundled_flink()


def bundled_flink() -> Path:
    spec = importlib.util.find_spec("pyflink")
    if not (spec and spec.origin):
        raise RunError("PyFlink is not installed: run `pip install apache-flink`")
    return Path(spec.origin).parent
