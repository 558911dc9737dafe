"""The loops that measure distances use vector instructions, in the assembly for this processor."""

import platform
import re

import numba
import numpy as np
import pytest

from edm_core import EDMStream
from edm_core.methods.graph import bottlenecks, readings
from edm_core.spaces.vectors import neighbours
from edm_core.states import dependence
from edm_core.summary import learning

PACKED_PRODUCT = {"x86_64": r"\bv?mulp[sd]\b", "aarch64": r"\bfmul\s+v\d", "arm64": r"\bfmul(\.\d|\s+v\d)"}


def packed_products(function, signature, **options):
    """Code from the cache has no assembly, so this compiles it anew."""
    fresh = numba.njit(signature, **options)(function)
    return len(re.findall(PACKED_PRODUCT[platform.machine()], fresh.inspect_asm(fresh.signatures[0])))


@pytest.mark.slow
@pytest.mark.parametrize(
    "kernel",
    [
        learning.predict,
        neighbours._compare_blocks,
        dependence._measure,
        bottlenecks._measure,
        readings._measure_from,
    ],
    ids=lambda kernel: kernel.__module__,
)
def test_distances_are_measured_many_at_a_time(kernel):
    model, points = EDMStream(), np.random.default_rng(0).normal(size=(600, 3))
    model.learn_many(points), model.predict_many(points)
    signature = next(
        each for each in kernel.signatures if "VectorSeeds" in str(each) or kernel is not learning.predict
    )
    assert packed_products(kernel.py_func, signature, error_model="numpy", _nrt=False)


def test_a_lone_product_is_told_from_such_a_loop():
    def square(first, second):
        return (first - second) * (first - second)

    assert not packed_products(square, "float32(float32, float32)")
