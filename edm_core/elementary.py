"""Elementary functions of arrays. NumPy's own round otherwise on processors with AVX-512."""

import math

import numpy as np
from numpy.typing import ArrayLike

from edm_core._numba.jit import kernel
from edm_core.arrays import Floats

_LOG, _POWER, _ARCSIN = range(3)


def log(values: ArrayLike) -> Floats:
    return _applied(_LOG, 0.0, values)


def power(base: float, exponents: ArrayLike) -> Floats:
    return _applied(_POWER, float(base), exponents)


def arcsin(values: ArrayLike) -> Floats:
    return _applied(_ARCSIN, 0.0, values)


def _applied(function: int, base: float, values: ArrayLike) -> Floats:
    results = np.array(values, np.float64, order="C")
    _apply(function, base, results.reshape(-1))
    return results


@kernel
def _apply(function: int, base: float, values: Floats) -> None:
    for place, value in enumerate(values):
        values[place] = (
            math.log(value) if function == _LOG else base**value if function == _POWER else math.asin(value)
        )
