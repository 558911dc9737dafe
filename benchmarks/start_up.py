"""How long the commands take on next to no data, once compiled code is cached."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.timing import met_or_not, table
from benchmarks.workload import Workload


def _seconds(arguments: list[str], rounds: int) -> float:
    times = []
    for _ in range(rounds):
        start = time.monotonic()
        subprocess.run([sys.executable, "-m", "edm_job", *arguments], check=True, capture_output=True)
        times.append(time.monotonic() - start)
    return min(times)


def measure() -> str:
    with tempfile.TemporaryDirectory() as folder:
        small, out = Workload(2).write(Path(folder, "in"), 5_000), ["--out", f"{folder}/out", "--overwrite"]
        cases = [
            ("`edmstream --help`", _seconds(["--help"], 5), 0.5),
            ("an inline run of 5,000 records", _seconds(["run", str(small), "--engine=inline", *out], 4), 3),
        ]
        demo = _seconds(["demo", *out], 2)
    rows = [
        [case, f"{seconds:.2f}", f"under {most}", met_or_not(seconds < most)] for case, seconds, most in cases
    ]
    return table(
        ["command", "seconds", "target", "met"], [*rows, ["`edmstream demo`", f"{demo:.0f}", "", ""]]
    )


if __name__ == "__main__":
    print(measure())
