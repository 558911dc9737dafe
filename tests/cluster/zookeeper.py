"""The ZooKeeper server that comes with Flink, for high availability."""

from contextlib import contextmanager

from edm_job.engines.flink.home import bundled_flink
from edm_job.launch.local.java import java_home
from tests.cluster.processes import QUICK_JVM, Server, accepts_connections, free_port

_MAIN = "org.apache.flink.shaded.zookeeper3.org.apache.zookeeper.server.ZooKeeperServerMain"


@contextmanager
def high_availability(folder):
    """Run a server, and give the Flink options that use it."""
    folder.mkdir(parents=True)
    port = free_port()
    settings = {"clientPortAddress": "127.0.0.1", "clientPort": port, "dataDir": folder / "data"}
    settings |= {"tickTime": 1000, "admin.enableServer": "false", "forceSync": "no"}
    (folder / "zoo.cfg").write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
    java = [java_home() / "bin" / "java", "-Xmx128m", *QUICK_JVM]
    server = Server([*java, "-cp", f"{bundled_flink()}/lib/*", _MAIN, folder / "zoo.cfg"], folder / "log")
    try:
        server.wait_until(lambda: accepts_connections(port), "ZooKeeper")
        yield {
            "high-availability.type": "zookeeper",
            "high-availability.zookeeper.quorum": f"127.0.0.1:{port}",
            "high-availability.zookeeper.client.session-timeout": "6s",
            "high-availability.storageDir": (folder / "flink").as_uri(),
        }
    finally:
        server.kill()
