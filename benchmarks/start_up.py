"""How long the commands take on next to no data."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import edm_core
import edm_job
from benchmarks.timing import table
from benchmarks.workload import Workload


def _seconds(arguments: list[str], rounds: int) -> float:
    times = []
    for _ in range(rounds):
        start = time.monotonic()
        subprocess.run([sys.executable, "-m", "edm_job", *arguments], check=True, capture_output=True)
        times.append(time.monotonic() - start)
    return min(times)


def _first_run(arguments: list[str], folder: Path) -> float:
    """A copy of the packages has no compiled code."""
    for package in (edm_core, edm_job):
        source = Path(package.__path__[0])
        shutil.copytree(source, folder / source.name, ignore=shutil.ignore_patterns("*.nbc"))
    env = os.environ | {
        "PYTHONPATH": str(folder),
        "XDG_CACHE_HOME": str(folder),
        "NUMBA_CACHE_DIR": str(folder),
    }
    start = time.monotonic()
    subprocess.run(
        [sys.executable, "-m", "edm_job", *arguments], check=True, capture_output=True, env=env, cwd=folder
    )
    return time.monotonic() - start


def measure() -> str:
    with tempfile.TemporaryDirectory() as folder:
        small, out = Workload(2).write(Path(folder, "in"), 5_000), ["--out", f"{folder}/out", "--overwrite"]
        inline = ["run", str(small), "--engine=inline", *out]
        seconds = {
            "`--help`": _seconds(["--help"], 5),
            "inline run, 5,000 records": _seconds(inline, 4),
            "the same, compiling first": _first_run(inline, Path(folder, "copy")),
            "`demo`": _seconds(["demo", *out], 2),
        }
    return table(["start-up", *seconds], [["seconds", *(f"{each:.1f}" for each in seconds.values())]])
