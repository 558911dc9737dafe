import os
import shutil

import pytest

from edm_job.engines.flink.connector import find_connector
from edm_job.engines.flink.home import bundled_flink
from tests.cluster.broker import PASSWORD, Broker
from tests.cluster.maven import one_maven_at_a_time
from tests.cluster.push_gateway import PushGateway
from tests.cluster.registry import Apicurio
from tests.cluster.standalone import FlinkCluster

# Each job loads the Kafka connector's classes anew.
ROOM_FOR_MANY_JOBS = {
    "jobmanager.memory.process.size": "1280m",
    "jobmanager.memory.jvm-metaspace.size": "512m",
    "taskmanager.memory.process.size": "3328m",
    "taskmanager.memory.jvm-metaspace.size": "512m",
}


def missing(what):
    (pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip)(f"{what} is not installed")


@pytest.fixture(scope="session")
def maven():
    if not shutil.which("mvn"):
        missing("Maven, which fetches Kafka and its connector,")
    with one_maven_at_a_time():
        find_connector(None, bundled_flink() / "lib")


@pytest.fixture(scope="session")
def session_broker(maven, tmp_path_factory):
    with Broker(tmp_path_factory.mktemp("broker")) as started:
        yield started


@pytest.fixture
def broker(session_broker):
    if not session_broker.is_running:  # a test failed in the midst of an outage
        session_broker.start()
    return session_broker


@pytest.fixture(scope="session")
def apicurio(maven, tmp_path_factory):
    with Apicurio(tmp_path_factory.mktemp("registry")) as started:
        yield started


@pytest.fixture(scope="session")
def prometheus():
    with PushGateway() as started:
        yield started


@pytest.fixture(scope="session")
def session_cluster(prometheus, tmp_path_factory):
    secrets = {"KAFKA_PASSWORD": PASSWORD}
    options = prometheus.flink_options | ROOM_FOR_MANY_JOBS
    with FlinkCluster(tmp_path_factory.mktemp("flink"), 3, options, secrets) as started:
        yield started


@pytest.fixture
def cluster(session_cluster):
    yield session_cluster
    session_cluster.cancel_all()
