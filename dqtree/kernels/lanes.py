"""A vector of doubles for numba, with one colouring in each lane.

No operation is fused or reordered, so a lane's result is the same on every CPU and at every width.
"""

import operator
from typing import Any, Protocol, Self

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, models, overload, register_model

from dqtree.storage.arrays import Floats

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
LANES = 8 if "+avx512f" in _FEATURES.split(",") else 4

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_FLAGS = ir.VectorType(ir.IntType(8), LANES)
# These let the compiler drop x + 0 and x * 0, which is most of the work for a leaf.
_FINITE = ("nnan", "ninf", "nsz")


class Lanes(Protocol):
    """What a kernel may do with a vector; a plain number counts for every lane."""

    def __add__(self, other: Self | float) -> Self: ...
    def __sub__(self, other: Self | float) -> Self: ...
    def __mul__(self, other: Self | float) -> Self: ...


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_lanes = _LanesType("lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes_type: Any) -> None:
        super().__init__(manager, lanes_type, _VECTOR)


def vectors(count: int) -> Floats:
    """Zeroed room for vectors, each within one cache line."""
    room = np.zeros(count * LANES + 8)
    start = -room.ctypes.data % 64 // 8
    return room[start : start + count * LANES].reshape(count, LANES)


def _splat(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(ir.VectorType(value.type, LANES)(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)([0] * LANES))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, vector: Any = _VECTOR) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [arguments[1]], inbounds=True)


@intrinsic
def zeros(typing: Any) -> Any:
    return _lanes(), lambda *_: _VECTOR([0.0] * LANES)


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _lanes(array, types.intp), generate


@intrinsic
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, _lanes), generate


@intrinsic
def where(typing: Any, flags: Any, row: Any, bit: Any, value: Any) -> Any:
    """The value in the lanes whose byte in this row of `flags` has the bit, and zero in the others."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row = builder.load(_address(context, builder, signature, arguments, _FLAGS), align=1)
        wide = ir.VectorType(ir.IntType(64), LANES)
        bits = builder.and_(builder.zext(row, wide), _splat(builder, arguments[2]))
        is_set = builder.icmp_unsigned("!=", bits, wide([0] * LANES))
        return builder.select(is_set, _splat(builder, arguments[3]), _VECTOR([0.0] * LANES))

    return _lanes(flags, types.intp, types.int64, types.float64), generate


def _define(python_operator: Any, instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*(_splat(builder, a) for a in arguments), flags=_FINITE)

        return _lanes(_lanes, _lanes if right == _lanes else types.float64), generate

    @overload(python_operator, jit_options={"forceinline": True})
    def resolve(left, right):  # type: ignore[no-untyped-def]  # numba compares the two signatures
        return (lambda left, right: apply(left, right)) if left == _lanes else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
