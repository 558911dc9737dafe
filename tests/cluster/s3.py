"""An S3 server (SeaweedFS) on loopback, and Flink's plugin for it, fetched with Maven."""

import json
import os
from pathlib import Path
from unittest import mock

from pyarrow import fs

from tests.cluster.maven import fetched
from tests.cluster.processes import Server, accepts_connections, free_port

ACCESS_KEY, SECRET_KEY = "edmstream", "only-for-this-test-9d27"
BUCKET = "bucket"
# With these, no S3 client looks for keys or a region anywhere else.
ENVIRONMENT = {
    "AWS_ACCESS_KEY_ID": ACCESS_KEY,
    "AWS_SECRET_ACCESS_KEY": SECRET_KEY,
    "AWS_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
}
_PLUGIN, _VERSION = "flink-s3-fs-hadoop", "2.2.0"


def plugins_folder():
    """For FLINK_PLUGINS_DIR."""
    artifact = f"-Dartifact=org.apache.flink:{_PLUGIN}:{_VERSION}"
    return fetched(f"test-{_PLUGIN}-{_VERSION}", "dependency:copy", artifact, inside="s3")


class S3:
    """`with S3(folder) as s3`: a server with one bucket, which wants the keys above."""

    def __init__(self, folder):
        self.folder = Path(folder)
        parts = ("master", "volume", "filer", "s3")
        self._ports = {f"{part}.{kind}": free_port() for part in parts for kind in ("port", "port.grpc")}
        self._port = self._ports["s3.port"]
        self.flink_options = {
            "s3.endpoint": f"http://127.0.0.1:{self._port}",
            "s3.path.style.access": True,
            "s3.aws.credentials.provider": "com.amazonaws.auth.EnvironmentVariableCredentialsProvider",
        }

    def __enter__(self):
        self.folder.mkdir(parents=True)
        self._server = Server(self._command(), self.folder / "log")
        try:
            self._server.wait_until(lambda: accepts_connections(self._port), "SeaweedFS")
            with mock.patch.dict(os.environ, ENVIRONMENT):
                self._files = fs.S3FileSystem(
                    access_key=ACCESS_KEY,
                    secret_key=SECRET_KEY,
                    region=ENVIRONMENT["AWS_REGION"],
                    endpoint_override=self.flink_options["s3.endpoint"],
                    allow_bucket_creation=True,
                )
            self._files.create_dir(BUCKET)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self._server.kill()
        for port in self._ports.values():  # it has no option to put all its sockets elsewhere
            for socket in Path("/tmp").glob(f"seaweedfs-*-{port}.sock"):
                socket.unlink()

    def _command(self):
        keys = [{"accessKey": ACCESS_KEY, "secretKey": SECRET_KEY}]
        identities = self.folder / "identities.json"
        identities.write_text(
            json.dumps({"identities": [{"name": "test", "credentials": keys, "actions": ["Admin"]}]})
        )
        flags = self._ports | {
            "s3.port.iceberg": 0,
            "ip": "127.0.0.1",
            "ip.bind": "127.0.0.1",
            "dir": self.folder,
            "master.telemetry": "false",
            "master.volumeSizeLimitMB": 64,
            "volume.max": 30,
            "s3.config": identities,
        }
        return ["weed", "server", "-s3", *(f"-{name}={value}" for name, value in flags.items())]

    def put(self, key, content):
        with self._files.open_output_stream(f"{BUCKET}/{key}", compression=None) as stream:
            stream.write(content)

    def keys(self, prefix=""):
        found = self._files.get_file_info(
            fs.FileSelector(f"{BUCKET}/{prefix}", allow_not_found=True, recursive=True)
        )
        return sorted(each.path.removeprefix(f"{BUCKET}/") for each in found if each.is_file)

    def get(self, key):
        with self._files.open_input_stream(f"{BUCKET}/{key}", compression=None) as stream:
            return stream.read()
