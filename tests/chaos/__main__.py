"""The long soak: `make chaos ARGS="--seed 1"`."""

import argparse
import shutil
import tempfile
import time
from functools import partial
from itertools import takewhile
from pathlib import Path

from tests.chaos.soak import draw_faults, soak
from tests.cluster.broker import Broker

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m tests.chaos", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--minutes", type=float, default=19, help="for how long faults are drawn")
    arguments = parser.parse_args()
    folder = Path(tempfile.mkdtemp(prefix="edmstream-chaos-"))
    print(f"Logs are in {folder}, and stay there if the run fails", flush=True)
    end = time.monotonic() + 60 * arguments.minutes
    faults = takewhile(lambda _: time.monotonic() < end, draw_faults(arguments.seed))
    with Broker(folder / "broker") as broker:
        counts, records = soak(broker, folder, arguments.seed, faults, partial(print, flush=True))
    print(f"{counts.total()} faults:", ", ".join(f"{kind} {count}" for kind, count in sorted(counts.items())))
    print("Equal to the inline engine's:", ", ".join(f"{count:,} {name}" for name, count in records.items()))
    shutil.rmtree(folder)
