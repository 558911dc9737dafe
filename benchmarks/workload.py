"""The records that the job's benchmarks read: JSON, five blobs in ten dimensions."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import orjson

START = 1_700_000_000_000
RECORDS_PER_MILLISECOND = 100
_BLOCK = 100_000
_RECORD = b'{"tenant":"t%d","timestamp":%d,"id":%d,"features":%b}'


class Workload:
    def __init__(
        self, tenants: int, per_millisecond: float = RECORDS_PER_MILLISECOND, in_turn: bool = False
    ) -> None:
        self._per_millisecond, self._in_turn = per_millisecond, in_turn
        self._tenants, self._random, self._made = tenants, np.random.default_rng(0), 0
        centres = 8 * self._random.normal(size=(5, 10))
        points = centres[self._random.integers(5, size=3 * _BLOCK)] + self._random.normal(
            size=(3 * _BLOCK, 10)
        )
        self._features = [orjson.dumps(point) for point in points.round(4).tolist()]

    def take(self, count: int, time: int | None = None) -> list[bytes]:
        """The next records: all of this time, or else at a steady pace from START."""
        ids = range(self._made, self._made + count)
        self._made += count
        tenants = self._random.integers(self._tenants, size=count).tolist()
        if self._in_turn:
            tenants = [row % self._tenants for row in ids]
        picks = self._random.integers(len(self._features), size=count).tolist()
        return [
            _RECORD % (tenant, time or START + row // self._per_millisecond, row, self._features[pick])
            for tenant, row, pick in zip(tenants, ids, picks, strict=True)
        ]

    def blocks(self, count: int) -> Iterator[list[bytes]]:
        return (self.take(min(_BLOCK, count - start)) for start in range(0, count, _BLOCK))

    def write(self, folder: Path, count: int) -> Path:
        folder.mkdir()
        for number, block in enumerate(self.blocks(count)):
            (folder / f"{number:05}.jsonl").write_bytes(b"\n".join(block) + b"\n")
        return folder
