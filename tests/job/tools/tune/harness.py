"""What `tune` wrote, a shell for what it suggests, and a terminal for its prompt."""

import contextlib
import os
import pty
import re
import select
import subprocess
from pathlib import Path

import pytest
import yaml

from edm_job.cli.main import main
from tests.cluster.processes import wait_for
from tests.job.tools.report.folders import packs
from tests.streams import command, read_output

# Two pairs, far apart: two clusters and four are both fair readings.
PAIRS = ((0, 0), (10, 0), (60, 0), (60, 11))
# The same, where the points of a pair touch, so that a granularity can join them.
CLOSE = ((0, 0), (4.5, 0), (40, 0), (40, 4.5))


def written(path="tuned.yaml"):
    return yaml.safe_load(Path(path).read_text("utf-8"))


def page_data(path="tuned.html"):
    return packs(Path(path))["tune-data"]


def run_tuned(*arguments, config="tuned.yaml"):
    assert main(["run", *arguments, "--config", config, "--engine", "inline", "--overwrite"]) == 0
    return read_output("out")


def last_snapshots(*arguments):
    return {tenant: snapshots[-1] for tenant, snapshots in run_tuned(*arguments)["snapshots"].items()}


def suggested(printed):
    return re.findall(r"^  (edmstream .*?)\r?$", printed, re.MULTILINE)


def through_a_shell(line, start="."):
    """The folder and the arguments that bash gives to `edmstream`."""
    script = f"""edmstream() {{ printf '%s\\0' "$PWD" "$@"; }}\n{line}"""
    done = subprocess.run(["bash", "-c", script], cwd=start, capture_output=True, check=True)
    folder, *arguments = map(os.fsdecode, done.stdout.split(b"\0")[:-1])
    return folder, arguments


def follow(line, start="."):
    """Run a suggested command, and return its status."""
    folder, arguments = through_a_shell(line, start)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        return main(arguments)


class Terminal:
    """`tune` at its prompt, with no Java within reach."""

    def __init__(self, *arguments):
        self._ours, theirs = pty.openpty()
        environment = os.environ | {"PATH": "", "JAVA_HOME": "/nowhere", "TERM": "xterm"}
        streams = {"stdin": theirs, "stdout": theirs, "stderr": theirs}
        self.process = subprocess.Popen(command("tune", *arguments), env=environment, **streams)
        os.close(theirs)

    def __enter__(self):
        self.first = self.read()
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        os.close(self._ours)

    def read(self):
        """Until the next prompt, or the end."""
        shown = b""
        with contextlib.suppress(OSError):  # how Linux says that the other side has closed
            while not shown.endswith(b"q quits: "):
                assert select.select([self._ours], [], [], 300)[0], shown
                shown += (block := os.read(self._ours, 65536))
                if not block:
                    break
        return shown.decode()

    def signal(self, number):
        """Once it waits for a line: Python misses a signal that comes just as it begins to read."""
        state = ["ps", "-o", "state=", "-p", str(self.process.pid)]
        wait_for(lambda: subprocess.check_output(state).startswith(b"S"), "the prompt to wait")
        self.process.send_signal(number)

    def type(self, line):
        os.write(self._ours, f"{line}\n".encode())
        return self.read()
