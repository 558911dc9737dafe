"""The demo as a live job: its stories told over and over into a watched folder, with the page beside it."""

import itertools
import threading
import time
from collections import deque
from contextlib import suppress
from pathlib import Path

import numpy as np
import orjson

from edm_job.launch.live_run import run_live
from edm_job.settings import load_settings
from edm_job.tools.demo.stream import tenants
from edm_job.tools.report.document import write_whole
from edm_job.tools.serve.server import serving

_SLOWER = 3  # than the stories' own time
_STEP = 500  # milliseconds of points in a file
_KEPT_FILES = 600
_SETTINGS = (
    "snapshot_every=1s",
    "live.out_of_orderness=0",
    "flink.execution.checkpointing.interval=500ms",
)


def run_live_demo(scratch: Path, out: str, overwrite: bool, port: int | None) -> None:
    folders = {name: scratch / name for name in ("watch", "control")}
    for folder in folders.values():
        folder.mkdir()
    flags = {name: str(folder) for name, folder in folders.items()} | {"out": out, "overwrite": overwrite}
    settings, stop = load_settings(pairs=_SETTINGS, flags=flags), threading.Event()
    feeder = threading.Thread(target=_feed, args=(folders["watch"], stop))
    with serving(settings, port=port) as served, suppress(KeyboardInterrupt):
        print(f"Open {served.address}", flush=True)
        feeder.start()
        try:
            run_live(settings, None, is_resumable=False)
        finally:
            stop.set()
            feeder.join()


def _feed(folder: Path, stop: threading.Event) -> None:
    start, written = time.time_ns() // 1_000_000, deque[Path]()
    for round_ in itertools.count():
        stories = [
            (name, points.round(4), (times * _SLOWER).astype(int)) for name, points, times in tenants(round_)
        ]
        length = max(int(times[-1]) for _, _, times in stories) // _STEP * _STEP + _STEP
        for begin in range(0, length, _STEP):
            if stop.wait((start + begin + _STEP) / 1000 - time.time()):
                return
            records = [
                {
                    "tenant": name,
                    "timestamp": start + int(times[row]),
                    "id": f"{round_}-{row}",
                    "features": points[row].tolist(),
                }
                for name, points, times in stories
                for row in range(*np.searchsorted(times, [begin, begin + _STEP]))
            ]
            written.append(folder / f"{start + begin}.jsonl")
            write_whole(written[-1], b"\n".join(map(orjson.dumps, records)).decode())
            if len(written) > _KEPT_FILES:
                written.popleft().unlink()
        start += length
