"""The stored form of the baselines' references, which are most of their size.

A feature's references take a byte each if they lie on a grid between the lowest and the highest, and four
otherwise. Whole numbers often do. Those of a cluster that has ended are moved onto the grid, in memory too,
so storing never changes a value.
"""

import math

import numpy as np

from edm_core._numba.jit import inline, kernel
from edm_core._numba.lanes import WIDTH
from edm_core.arrays import Array, Singles
from edm_core.monitor.baseline import reference_range
from edm_core.state import Reader, require

LONGEST_STEP = 1 / 8  # in a feature's unit. A grid that would be coarser is not used
_TOP = 255  # the code of the highest
_CODE_WORDS = WIDTH // 4


@inline
def _grid(low: float, high: float) -> tuple[float, float]:
    """The step, and the number of steps from 0 to code 0. A power of two keeps 0 and whole numbers exact."""
    step = math.ldexp(1.0, math.frexp((np.float64(high) - low) / (_TOP - 1))[1])
    return step, np.floor(low / step)


@inline
def _encode(value: float, low: float, high: float, step: float, base: float) -> float:
    code = np.rint(value * (1 / step)) - base
    return 0.0 if value == low else _TOP if value == high else code


@inline
def _decode(code: float, low: float, high: float, step: float, base: float) -> np.float32:
    value = np.float32((base + code) * step)
    return np.float32(low if value <= low else high if value >= high else value)


@kernel
def coarsen_references(references: Singles, weights: Singles) -> None:
    """Of one baseline, in place. Each feature keeps its lowest and its highest."""
    for axis in range(len(references)):
        low, high = reference_range(references, axis)
        step, base = _grid(low, high)
        for lane in range(WIDTH if step * weights[axis] <= LONGEST_STEP else 0):
            code = _encode(references[axis, lane], low, high, step, base)
            references[axis, lane] = _decode(code, low, high, step, base)


def pack_references(references: Singles) -> Singles:
    """For each feature of each baseline: the two ends, with codes if those differ; or NaN and the values."""
    words = np.empty(references.size // WIDTH * (WIDTH + 1), np.float32)
    return words[: _pack(references.reshape(-1, WIDTH), words, words.view(np.uint8))]


@kernel
def _pack(references: Singles, words: Singles, codes: Array) -> int:
    used = 0
    for axis in range(len(references)):
        values, (low, high) = references[axis], reference_range(references, axis)
        words[used], words[used + 1] = low, high
        if low == high:
            used += 2
            continue
        (step, base), own, misses = _grid(low, high), codes[4 * used + 8 :], 0
        for lane in range(WIDTH):
            code = _encode(values[lane], low, high, step, base)
            own[lane] = np.int32(code)
            misses += _decode(code, low, high, step, base) != values[lane]
        if misses:
            words[used], whole = math.nan, words[used + 1 :]
            for lane in range(WIDTH):
                whole[lane] = values[lane]
        used += 1 + WIDTH if misses else 2 + _CODE_WORDS
    return used


def read_references(reader: Reader, rows: int, width: int) -> Singles:
    """The caller checks their values."""
    words = reader.array(np.float32)
    require(len(words) >= 2 * rows * width, "a section has the wrong size")
    references = np.empty((rows * width, WIDTH), np.float32)
    require(_unpack(words, words.view(np.uint8), references), "a section has the wrong size")
    return references.reshape(rows, width, WIDTH)


@kernel
def _unpack(words: Singles, codes: Array, references: Singles) -> bool:
    """Return whether the words were as many as the references need."""
    used = 0
    for axis in range(len(references)):
        if used + 2 > len(words):
            return False
        values, low, high = references[axis], words[used], words[used + 1]
        whole, own = words[used + 1 :], codes[4 * used + 8 :]
        used += 1 + WIDTH if math.isnan(low) else 2 if low == high else 2 + _CODE_WORDS
        if used > len(words):
            return False
        if math.isnan(low):
            for lane in range(WIDTH):
                values[lane] = whole[lane]
        elif low == high:
            for lane in range(WIDTH):
                values[lane] = low
        else:
            step, base = _grid(low, high)
            for lane in range(WIDTH):
                values[lane] = _decode(own[lane], low, high, step, base)
    return used == len(words)
