"""Other clusterers, each run in a process of its own on a labelled stream.

A driver in rivals/ takes a method, a file of little-endian doubles, their dimensions, the ends of the scored
windows, and settings as NAME=VALUE. It prints a line of labels for each window, and then its seconds.
The peers are installed on first use into build/peers, or $EDMSTREAM_PEERS. MOA needs Maven and a JDK 17.
"""

import functools
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.labelled import STRIDE, Run, Stream

ENVIRONMENT = Path(os.environ.get("EDMSTREAM_PEERS") or Path(__file__).parents[1] / "build" / "peers")
DRIVERS = Path(__file__).with_name("rivals")
PACKAGES = ("river==0.27.0", "igraph==1.0.0", "scikit-learn==1.9.1", "pysdoclust-stream==0.3.1")
BEST_SETTINGS = DRIVERS / "best.json"
MOA = "2024.07.0"

Setting = dict[str, float]


@functools.cache
def peer_python() -> Path:
    """This River needs a newer numpy than PyFlink allows, and igraph and SDOstreamclust are copyleft."""
    python, installed = ENVIRONMENT / "bin" / "python", ENVIRONMENT / " ".join(PACKAGES)
    if not installed.exists():
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PACKAGES], check=True)
        installed.touch()
    return python


def _python() -> list[str | Path]:
    return [peer_python(), DRIVERS / "run_python.py"]


@functools.cache
def _moa() -> list[str | Path]:
    if not (jar := ENVIRONMENT / f"moa-{MOA}.jar").is_file():
        goal = ["dependency:copy", f"-Dartifact=nz.ac.waikato.cms.moa:moa:{MOA}"]
        subprocess.run(["mvn", "-q", "-B", *goal, f"-DoutputDirectory={ENVIRONMENT}"], check=True)
    subprocess.run(["javac", "-cp", jar, "-d", ENVIRONMENT, DRIVERS / "RunMoa.java"], check=True)
    return ["java", "-XX:+UseSerialGC", "-cp", f"{jar}{os.pathsep}{ENVIRONMENT}", "RunMoa"]


class Peer(NamedTuple):
    command: Callable[[], list[str | Path]]
    method: str
    # What to try. A search starts from each first value. A radius is a quantile of the points' distances,
    # and k a multiple of the number of classes in a window.
    values: dict[str, Sequence[float]]
    is_online: bool = True

    def runs_on(self, group: str) -> bool:
        """In hundreds of dimensions, the search for an online peer's settings would take hours."""
        return not self.is_online or group not in ("wide", "embeddings")


_RADII = (0.05, 0.002, 0.005, 0.01, 0.02, 0.1, 0.2, 0.4)
PEERS = {
    "River DBSTREAM": Peer(
        _python,
        "dbstream",
        {
            "radius": _RADII,
            "intersection": (0.3, 0.05, 0.15),
            "cleanup": (100, 2, 1000),
            "weight": (1, 5),
            "by_micro": (0, 1),
        },
    ),
    "River DenStream": Peer(_python, "denstream", {"radius": _RADII, "mu": (2, 5, 20), "beta": (0.75, 1)}),
    "MOA DenStream": Peer(
        _moa,
        "denstream",
        {
            "radius": (0.02, 0.002, 0.005, 0.01, 0.05, 0.1, 0.2),
            "mu": (3, 2, 6),
            "offline": (3, 2, 5),
            "beta": (0.2, 0.75),
        },
    ),
    "MOA D-Stream": Peer(
        _moa, "dstream", {"radius": (*_RADII, 0.8), "dense": (3, 1.2, 10, 100), "sparse": (0.8, 0.3)}
    ),
    "MOA CluStream": Peer(
        _moa, "clustream", {"k": (1, 0.5, 1.5), "kernels": (100, 30, 200), "horizon": (1, 3)}
    ),
    "HDBSCAN": Peer(
        _python, "hdbscan", {"size": (15, 5, 40, 100), "samples": (5, 2, 15), "span": (2, 5)}, False
    ),
    "Leiden": Peer(
        _python,
        "leiden",
        {"resolution": (0.5, 0.01, 0.05, 0.25, 1, 2, 4), "neighbours": (15, 5, 30), "span": (2, 5)},
        False,
    ),
}


def run_peer(peer: Peer, stream: Stream, setting: Setting, seconds: float | None = None) -> Run:
    """A peer that fails, or is not done in so many seconds, raises a `subprocess.SubprocessError`."""
    ends, given = stream.scored_ends(), setting | {"half_life": stream.half_life}
    if "radius" in given:
        given["radius"] = stream.radius(given["radius"])
    if "k" in given:
        given["k"] = max(round(given["k"] * np.median([len(set(stream.truth(end))) for end in ends])), 2)
    with tempfile.NamedTemporaryFile() as file:
        # D-Stream rounds towards zero, so a grid across zero would be twice as wide as the others.
        (stream.points - stream.points.min(axis=0)).astype("<f8").tofile(file.name)
        arguments = [peer.method, file.name, str(stream.points.shape[1]), ",".join(map(str, ends))]
        *windows, spent = subprocess.run(
            [*peer.command(), *arguments, *(f"{name}={value}" for name, value in given.items())],
            env=os.environ | {"OMP_NUM_THREADS": "1"},
            capture_output=True,
            check=True,
            timeout=seconds,
        ).stdout.splitlines()
    labels = {end: np.array(line.split(), np.int64) for end, line in zip(ends, windows, strict=True)}
    return Run(labels, float(spent) / (ends[-1] if peer.is_online else STRIDE * len(ends)) * 1e6)
