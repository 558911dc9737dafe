"""Arithmetic on `WIDTH` neighbouring values at once, for compiled code.

Numba's own vectoriser needs long loops and cannot keep sums in registers across dimensions. These map
straight to LLVM's vectors, which it fits to any processor. Each lane rounds exactly as a scalar would.
"""

import operator
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from edm_core._numba.jit import inline, kernel
from edm_core.arrays import Singles

WIDTH, LISTED = 32, 16
_INDEX, _DOUBLE = ir.IntType(32), ir.DoubleType()

# WIDTH floats. They add, subtract and multiply with lanes or a scalar; comparing gives an int, a bit a lane.
Lanes: TypeAlias = Any


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), WIDTH))


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    array = context.make_array(kind)(context, builder, array)
    if config.BOUNDSCHECK:
        for index in (start, builder.add(start, start.type(WIDTH - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    lanes = context.get_value_type(_LanesType(kind.dtype))
    return builder.bitcast(builder.gep(array.data, [start]), lanes.as_pointer())


def _shuffle(builder: Any, lanes: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(lanes, lanes, ir.Constant(ir.VectorType(_INDEX, len(order)), order))


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, wanted: _LanesType) -> Any:
    vector = context.get_value_type(wanted)
    if isinstance(kind, _LanesType):
        return value if kind == wanted else builder.fpext(value, vector)
    scalar = context.cast(builder, value, kind, wanted.dtype)
    return _shuffle(builder, builder.insert_element(vector(ir.Undefined), scalar, _INDEX(0)), [0] * WIDTH)


def _wider(left: Any, right: Any) -> _LanesType:
    kinds = [kind for kind in (left, right) if isinstance(kind, _LanesType)]
    return max(kinds, key=lambda kind: int(kind.dtype.bitwidth))


def _define(operation: Any, emit: Any, compares: bool = False) -> None:
    @type_callable(operation)  # type: ignore[untyped-decorator]
    def typing(context: Any) -> Any:
        def result(left: Any, right: Any) -> Any:
            if isinstance(left, _LanesType) and isinstance(right, _LanesType | types.Number):
                return types.int64 if compares else _wider(left, right)
            return None

        return result

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wanted = _wider(*signature.args)
        pair = [
            _as_lanes(context, builder, *each, wanted) for each in zip(values, signature.args, strict=True)
        ]
        result = emit(builder, *pair)
        return (
            builder.zext(builder.bitcast(result, ir.IntType(WIDTH)), ir.IntType(64)) if compares else result
        )

    for right in (_LanesType, types.Number):
        lower_builtin(operation, _LanesType, right)(lowering)


def lesser(left: Lanes, right: Lanes | float) -> Lanes:
    raise NotImplementedError


def greater(left: Lanes, right: Lanes | float) -> Lanes:
    raise NotImplementedError


def _lesser(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


def _greater(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(lesser, _lesser)
_define(greater, _greater)
for _sign, _operation in {"<=": operator.le, ">=": operator.ge, ">": operator.gt, "==": operator.eq}.items():
    _define(_operation, lambda builder, a, b, sign=_sign: builder.fcmp_ordered(sign, a, b), compares=True)


@intrinsic  # type: ignore[untyped-decorator]
def load(typing: Any, array: Any, start: Any) -> Any:
    """The values of a C-ordered array from flat index `start` on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4)

    return _LanesType(array.dtype)(array, types.intp), emit


@intrinsic  # type: ignore[untyped-decorator]
def store(typing: Any, array: Any, start: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)

    return types.void(array, types.intp, _LanesType(array.dtype)), emit


@intrinsic  # type: ignore[untyped-decorator]
def spread(typing: Any, value: Any) -> Any:
    """A number as a float32 in every lane."""
    kind = _LanesType(types.float32)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_lanes(context, builder, values[0], value, kind)

    return kind(value), emit


@intrinsic  # type: ignore[untyped-decorator]
def only(typing: Any, bits: Any, lanes: Any) -> Any:
    """The lanes whose bit is set, and infinity in the others."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        mask = builder.bitcast(
            builder.trunc(values[0], ir.IntType(WIDTH)), ir.VectorType(ir.IntType(1), WIDTH)
        )
        return builder.select(mask, values[1], values[1].type([float("inf")] * WIDTH))

    return lanes(types.int64, lanes), emit


@intrinsic  # type: ignore[untyped-decorator]
def least(typing: Any, lanes: Any) -> Any:
    """The smallest of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rest = values[0]
        while (half := rest.type.count // 2) > 0:
            halves = [_shuffle(builder, rest, list(range(start, start + half))) for start in (0, half)]
            rest = _lesser(builder, *halves)
        return builder.extract_element(rest, _INDEX(0))

    return lanes.dtype(lanes), emit


@intrinsic  # type: ignore[untyped-decorator]
def first_lane(typing: Any, bits: Any) -> Any:
    """The place of the lowest set bit; 64 if there is none."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return types.int64(types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def last_lane(typing: Any, bits: Any) -> Any:
    """The place of the highest set bit; -1 if there is none."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.sub(values[0].type(63), builder.ctlz(values[0], ir.IntType(1)(0)))

    return types.int64(types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def count_lanes(typing: Any, bits: Any) -> Any:
    """How many bits are set."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ctpop(values[0])

    return types.int64(types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def insert_sorted(typing: Any, lists: Any, row: Any, value: Any) -> Any:
    """Put a value into a rising row of `LISTED` doubles, whose last one drops out. There is no branch."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        array, vector = context.make_array(lists)(context, builder, values[0]), ir.VectorType(_DOUBLE, LISTED)
        if config.BOUNDSCHECK:
            cgutils.do_boundscheck(context, builder, values[1], builder.extract_value(array.shape, 0))
        address = builder.gep(builder.bitcast(array.data, vector.as_pointer()), [values[1]])
        old = builder.load(address, align=8)
        new = _shuffle(
            builder, builder.insert_element(vector(ir.Undefined), values[2], _INDEX(0)), [0] * LISTED
        )
        moved = builder.shuffle_vector(old, new, ir.VectorType(_INDEX, LISTED)([LISTED, *range(LISTED - 1)]))
        builder.store(_lesser(builder, old, _greater(builder, moved, new)), address, align=8)

    return types.void(lists, types.intp, types.float64), emit


@inline
def first_place(squares: Singles, count: int, square: float) -> int:
    """Where this square first occurs, or -1. There is no early exit, which would be mispredicted."""
    place = -1
    for block in range((count + WIDTH - 1) // WIDTH - 1, -1, -1):
        equal = load(squares, block * WIDTH) == square
        place = block * WIDTH + first_lane(equal) if equal else place
    return place


@kernel
def _misalignment(array: Singles) -> int:
    return int(array.ctypes.data) % 64


def aligned(size: int) -> Singles:
    """An unfilled array that starts on a cache line, so that no load straddles two."""
    spare = np.empty(size + 16, np.float32)
    start = -_misalignment(spare) % 64 // 4
    return spare[start : start + size]
