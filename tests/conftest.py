import os
import runpy
import signal

import pytest
from hypothesis import HealthCheck, settings

from tests import ROOT
from tests.browser import chromium, find_chromium
from tests.cluster.processes import QUICK_JVM

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

# A shell starts background jobs with Ctrl-C ignored, and the runs that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Most of the tests' time goes into starting processes that live for seconds.
_STARTUP = ROOT / "tests" / "startup"
_SHORT_LIVED_JVM = (
    *QUICK_JVM,
    "-XX:MetaspaceSize=160m",  # or loading Flink's classes sets off full collections
    "-XX:+UnlockDiagnosticVMOptions",
    "-XX:-BytecodeVerificationRemote",  # tests/jvm verifies the job's own classes
)
runpy.run_path(str(_STARTUP / "sitecustomize.py"))
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(_STARTUP), os.environ.get("PYTHONPATH")]))
os.environ.setdefault("JAVA_TOOL_OPTIONS", " ".join(_SHORT_LIVED_JVM))
for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # their idle threads spin
    os.environ.setdefault(_name, "1")


def pytest_sessionstart(session):
    """Compile before the workers start. Otherwise each would, and so would the jobs that they wait for."""
    if session.config.pluginmanager.has_plugin("dsession"):
        from edm_core import Parameters  # NumPy must not load before its threads are limited
        from edm_job.launch.first_use import Compilation

        with Compilation(Parameters()):
            pass


def _lane(item):
    """At most two tests run Flink at a time, and only one lane starts the shared cluster and the registry."""
    if {"cluster", "apicurio"} & set(item.fixturenames):
        return "shared-cluster"
    if item.get_closest_marker("flink") or item.get_closest_marker("cluster"):
        return "own-cluster"
    return None


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(config, items):
    """A worker takes a whole lane or a whole file. The lanes are the longest, so they start first."""
    if hasattr(config, "workerinput"):
        items.sort(key=lambda item: _lane(item) is None)
        for item in items:
            item.add_marker(pytest.mark.xdist_group(_lane(item) or item.path.stem))


def pytest_runtest_setup(item):
    """The lanes decide how long a run takes, so a worker with none left to do gives way to them."""
    if hasattr(item.config, "workerinput") and not _lane(item):
        os.nice(max(0, 5 - os.nice(0)))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Tests log lone surrogates. A worker cannot send those, and would end the whole run."""
    report = yield
    report.sections = [
        (title, text.encode(errors="backslashreplace").decode()) for title, text in report.sections
    ]
    return report


@pytest.fixture(scope="session")
def shared_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def sentence_model():
    """The default model's folder."""
    from edm_job.embedding.model_files import find_model
    from edm_job.errors import UsageError

    try:
        return find_model(None).tokenizer.parent
    except UsageError as error:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(str(error))


@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is not on PATH")
    with chromium() as started:
        yield started
