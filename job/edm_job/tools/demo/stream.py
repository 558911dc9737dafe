"""The demo's input: a few tenants, each with a story to tell."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import orjson
from numpy.typing import NDArray

from edm_job.tools.demo.sds import sds_story

_START = 1_767_225_600_000  # 2026-01-01T00:00:00Z
_SECONDS = 20
_POINTS_PER_SECOND = 1_000
_INERTIA = 0.99  # the correlation of the pump's consecutive readings

Centres = Callable[[float], list[tuple[float, ...]]]


def _steady(second: float) -> list[tuple[float, ...]]:
    return [(0, 0), (12, 0), (6, 10)]


def _fault(second: float) -> list[tuple[float, ...]]:
    return [(20, 40, 5), (32, 44, 9), *([(44, 30, 2)] if 6 <= second < 11 else [])]


def _convoy(second: float) -> list[tuple[float, ...]]:
    gap = float(np.interp(second, [0, 1, 8, 13, 20], [5, 5, 0, 0, 5]))
    return [(-gap, 0), (gap, 0)]


def _pump(times: NDArray[np.float64], random: np.random.Generator) -> NDArray[np.float64]:
    """One sensor's pressure and flow: it is in one state at a time, and each reading is near the last."""
    is_loaded = (times >= 4_000) & (times < 13_000)
    noise = random.normal(0, (1 - _INERTIA**2) ** 0.5, (len(times), 2))
    for row in range(1, len(noise)):
        noise[row] += _INERTIA * noise[row - 1]
    readings: NDArray[np.float64] = np.where(is_loaded[:, None], (45.0, 30.0), (20.0, 10.0)) + noise
    return readings


_SCRIPTED: dict[str, Centres] = {"steady": _steady, "machine": _fault, "convoy": _convoy}

STORIES = {
    "paper": "the paper's story: two clusters merge, a new one emerges, the old one goes, the new one splits",
    "steady": "three clusters that never change",
    "machine": "two normal states, and a fault that comes at 6 s and stops at 11 s",
    "convoy": "two groups that meet by 8 s and part after 13 s",
    "pump": "one sensor that idles, works from 4 s, and idles again from 13 s",
}


def write_stream(path: Path, seed: int = 0) -> None:
    lines = []
    for tenant, points, times in tenants(seed):
        for row, (point, time) in enumerate(zip(points.round(4).tolist(), times.tolist(), strict=True)):
            record = {"tenant": tenant, "timestamp": _START + int(time), "id": row, "features": point}
            lines.append((time, orjson.dumps(record, option=orjson.OPT_APPEND_NEWLINE)))
    path.write_bytes(b"".join(line for _, line in sorted(lines)))


def seconds_in(time: int) -> float:
    return (time - _START) / 1000


def tenants(seed: int) -> Iterator[tuple[str, NDArray[np.float64], NDArray[np.float64]]]:
    points, whole_times = sds_story(seed)
    yield "paper", points, whole_times.astype(np.float64)
    random = np.random.default_rng(seed)
    times = np.arange(_SECONDS * _POINTS_PER_SECOND) * 1000 / _POINTS_PER_SECOND
    for tenant, centres_at in _SCRIPTED.items():
        options = [centres_at(time / 1000) for time in times]
        centres = np.array([each[random.integers(len(each))] for each in options], dtype=np.float64)
        yield tenant, centres + random.normal(size=centres.shape), times
    yield "pump", _pump(times, random), times
