"""The output is the same on a processor with narrow vectors and no fused multiply-add."""

import hashlib
import os
import platform
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy._core._multiarray_umath import __cpu_dispatch__

from edm_core import EDMStream


def digests():
    """Of a stream that is surveyed, moves and is then tracked, in few features and in many."""
    found = []
    for width in (2, 37):
        random, rows = np.random.default_rng(width), np.arange(24_000)
        sources = np.where(rows < 18_000, rows // 3_000 + random.integers(3, size=len(rows)), rows // 700) % 6
        points = 3 * random.normal(size=(6, width))[sources] + random.normal(size=(len(rows), width))
        points[:, 0] += np.minimum(rows, 18_000) / 1_000
        points[18_000:] += random.normal(size=(6_000, width)).cumsum(axis=0) / 4
        model = EDMStream()
        update = model.learn_many(points)
        parts = update.labels, update.distances, update.scores, repr(update.events).encode(), model.to_bytes()
        found += [hashlib.sha256(part).hexdigest() for part in parts]
    return found


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="the narrow processor is an old x86-64")
def test_the_output_is_the_same_with_vectors_of_128_bits():
    narrow = {
        "NUMBA_CPU_NAME": "nehalem",
        "NUMBA_CPU_FEATURES": "",
        "NPY_DISABLE_CPU_FEATURES": " ".join(name for name in __cpu_dispatch__ if "SSE" not in name),
        "OPENBLAS_CORETYPE": "Nehalem",
    }
    program = "from tests.core.test_vector_widths import digests; print(*digests())"
    done = subprocess.run(
        [sys.executable, "-c", program],
        env=os.environ | narrow,
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert done.stdout.split() == digests(), done.stderr
