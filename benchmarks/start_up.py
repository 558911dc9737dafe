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
from benchmarks.timing import met_or_not, table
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
        cases = [
            ("`edmstream --help`", _seconds(["--help"], 5), 0.5),
            ("an inline run of 5,000 records", _seconds(["run", str(small), "--engine=inline", *out], 4), 3),
        ]
        first = _first_run(["run", str(small), "--engine=inline", *out], Path(folder, "copy"))
        demo = _seconds(["demo", *out], 2)
    rows = [
        [case, f"{seconds:.2f}", f"under {most}", met_or_not(seconds < most)] for case, seconds, most in cases
    ]
    return table(
        ["command", "seconds", "target", "met"],
        [
            *rows,
            ["the same as the first run on a machine", f"{first:.0f}", "", ""],
            ["`edmstream demo`", f"{demo:.0f}", "", ""],
        ],
    )


if __name__ == "__main__":
    print(measure())
