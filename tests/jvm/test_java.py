import shutil
import subprocess
from importlib.metadata import version
from pathlib import Path

import pytest

from edm_job.engines.flink import jvm
from edm_job.engines.flink.connector import ARTIFACT
from edm_job.engines.flink.home import bundled_flink
from tests.cluster.conftest import missing


def test_no_method_is_private_and_synchronized():
    sources = list(Path(jvm.__file__).parent.rglob("*.java"))
    assert sources
    assert [path.name for path in sources if "private synchronized" in path.read_text()] == []


@pytest.mark.slow
def test_the_java_passes_its_unit_tests(tmp_path):
    if not (shutil.which("mvn") and shutil.which("javac")):
        missing("Maven or a JDK")
    properties = {
        "flink.version": version("apache-flink"),
        "connector.version": ARTIFACT.rpartition(":")[2],
        "python.jar": next(bundled_flink().glob("opt/flink-python-*.jar")),
        "build.folder": tmp_path,
    }
    command = ["mvn", "-q", "-B", "-f", Path(__file__).with_name("pom.xml"), "test"]
    command += [f"-D{key}={value}" for key, value in properties.items()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout[-6000:]
