"""The core against River's and MOA's stream clusterers, on the same rows, radius and half-life.

The peers only learn: none labels a point or forms its final clusters, as the core does all the while. They
are installed on first use into build/peers, or $EDMSTREAM_PEERS. Timing MOA needs a JDK.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.timing import HALF_LIFE, learn, met_or_not, microseconds, missing_data, streams, table
from edm_core.arrays import Floats

ENVIRONMENT = Path(os.environ.get("EDMSTREAM_PEERS") or Path(__file__).parents[1] / "build" / "peers")
DRIVERS = Path(__file__).with_name("rivals")
RIVER, CAPYMOA = "river==0.27.0", "capymoa==0.15.1"
RIVER_ROWS, MOA_ROWS = 60_000, 10_000
TARGETS = {"River DBSTREAM": 100, "River DenStream": 25, "MOA DenStream": 1, "MOA CluStream": 1}


def peer_python() -> Path:
    """River needs a newer numpy than PyFlink allows, and of capymoa only MOA's jar is used."""
    python, installed = ENVIRONMENT / "bin" / "python", ENVIRONMENT / f"{RIVER} {CAPYMOA}"
    if not installed.exists():
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
        for packages in ([RIVER], ["--no-deps", CAPYMOA]):
            subprocess.run([python, "-m", "pip", "install", "--quiet", *packages], check=True)
        installed.touch()
    return python


def _commands() -> Iterator[tuple[list[str | Path], int]]:
    yield [peer_python(), DRIVERS / "time_river.py"], RIVER_ROWS
    if javac := shutil.which("javac"):
        jar = next(ENVIRONMENT.glob("lib/*/site-packages/capymoa/jar/moa.jar"))
        yield [Path(javac).with_name("java"), "-cp", jar, DRIVERS / "TimeMoa.java"], MOA_ROWS


def _race(command: list[str | Path], points: Floats, radius: float) -> Iterator[list[str]]:
    """A driver prints a line for each method: its name, µs a point, and its number of micro-clusters."""
    with tempfile.NamedTemporaryFile() as file:
        points.astype("<f8").tofile(file.name)
        arguments = map(str, [file.name, points.shape[1], radius, HALF_LIFE])
        lines = subprocess.check_output([*command, *arguments], text=True).splitlines()
    (ours,) = microseconds([partial(learn, points, radius=radius)], len(points))
    for peer, cost, size in (line.split("\t") for line in lines):
        ratio, target = float(cost) / ours, TARGETS[peer]
        figures = [f"{len(points):,}", size, f"{float(cost):.1f}", f"{ours:.2f}", f"{ratio:,.1f}"]
        yield [peer, *figures, f"above {target}", met_or_not(ratio > target)]


def measure() -> str:
    rows = [
        [f"`{name}`", *row]
        for name, points, radius in streams()
        for command, size in _commands()
        for row in _race(command, points[:size], radius)
    ]
    header = ["stream", "peer", "first rows", "its micro-clusters", "its µs a point", "ours", "times faster"]
    note = "" if shutil.which("javac") else "\n\nMOA was not measured: there is no JDK on the PATH."
    return table([*header, "target", "met"], rows) + missing_data() + note


if __name__ == "__main__":
    print(measure())
