"""The records that the job's benchmarks read: JSON, from tenants whose streams dwell and change.

Seven tenants in ten are machines, which stay in one of five states for hundreds or thousands of readings,
wander within it, and come back to it. The others send independent points from five groups that come and go.
All drift slowly.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import orjson
from numpy.typing import NDArray
from scipy.signal import lfilter

START = 1_700_000_000_000
RECORDS_PER_MILLISECOND = 100
_BLOCK = 100_000
_RECORD = b'{"tenant":"%b%d","timestamp":%d,"id":%d,"features":[%b]}'

_STATES = 5
_KINDS, _MACHINES = 10, 7
_STAY = 300, 3_000  # readings in a state
_SEASON = 2_000, 10_000  # points between the coming or going of groups
_MEMORY = 0.9  # the share of a machine's deviation that its next reading keeps
_DRIFT = 1e-5  # deviations a point
_SCRIPT = 1_000_000  # points, after which a tenant's states repeat
_NOISE_VALUES = 3_000_000


def _machine(random: np.random.Generator) -> NDArray[np.int64]:
    stays = random.integers(*_STAY, _SCRIPT // _STAY[0] + 1)
    return np.repeat(random.integers(1, _STATES, len(stays)).cumsum() % _STATES, stays)[:_SCRIPT]


def _groups(random: np.random.Generator) -> NDArray[np.int64]:
    seasons = [
        random.choice(random.permutation(_STATES)[: random.integers(2, _STATES)], length)
        for length in random.integers(*_SEASON, _SCRIPT // _SEASON[0] + 1)
    ]
    return np.concatenate(seasons)[:_SCRIPT]


class Workload:
    """Tenants of one kind follow one script, each from a place of its own."""

    def __init__(
        self,
        tenants: int,
        per_millisecond: float = RECORDS_PER_MILLISECOND,
        in_turn: bool = False,
        width: int = 10,
        prefix: str = "t",
        are_machines: bool | None = None,
    ) -> None:
        self._per_millisecond, self._in_turn, self._prefix = per_millisecond, in_turn, prefix.encode()
        self._tenants, self._made = tenants, 0
        self._random = random = np.random.default_rng(0)
        self._kinds = np.arange(tenants) % _KINDS
        if are_machines is not None:
            self._kinds[:] = 0 if are_machines else _MACHINES
        self._scripts = np.stack(
            [(_machine if kind < _MACHINES else _groups)(random) for kind in range(_KINDS)]
        )
        self._centres = 8 * random.normal(size=(_KINDS, _STATES, width))
        self._headings = random.normal(size=(_KINDS, width)) * _DRIFT
        noise = random.normal(size=(_NOISE_VALUES // width + 7_000, width))
        self._noise = np.stack([lfilter([(1 - _MEMORY**2) ** 0.5], [1, -_MEMORY], noise, axis=0), noise])
        self._places = random.integers(_SCRIPT, size=tenants)

    def take(self, count: int, time: int | None = None) -> list[bytes]:
        """The next records: all of this time, or else at a steady pace from START."""
        if not count:
            return []
        ids = np.arange(self._made, self._made + count)
        self._made += count
        tenants = ids % self._tenants if self._in_turn else self._random.integers(self._tenants, size=count)
        times = np.full(count, time) if time else START + (ids // self._per_millisecond).astype(np.int64)
        features = orjson.dumps(self._points(tenants).round(4), option=orjson.OPT_SERIALIZE_NUMPY)
        columns = zip(
            tenants.tolist(), times.tolist(), ids.tolist(), features[2:-2].split(b"],["), strict=True
        )
        return [_RECORD % (self._prefix, *row) for row in columns]

    def blocks(self, count: int) -> Iterator[list[bytes]]:
        return (self.take(min(_BLOCK, count - start)) for start in range(0, count, _BLOCK))

    def write(self, folder: Path, count: int) -> Path:
        folder.mkdir()
        for number, block in enumerate(self.blocks(count)):
            (folder / f"{number:05}.jsonl").write_bytes(b"\n".join(block) + b"\n")
        return folder

    def _points(self, tenants: NDArray[np.int64]) -> NDArray[np.float64]:
        """The next point of each of these tenants, which may repeat."""
        order = np.argsort(tenants, kind="stable")
        earlier = np.empty_like(order)
        earlier[order] = np.arange(len(order)) - np.searchsorted(tenants[order], tenants[order])
        places, kinds = self._places[tenants] + earlier, self._kinds[tenants]
        self._places += np.bincount(tenants, minlength=self._tenants)
        centres = self._centres[kinds, self._scripts[kinds, places % _SCRIPT]]
        noise = self._noise[(kinds >= _MACHINES).astype(np.int64), places % self._noise.shape[1]]
        return np.asarray(centres + noise + places[:, None] * self._headings[kinds])
