"""A Numba type for a vector of eight floats.

Numba does not vectorize short loops over replications, so the kernels compute with explicit vectors. Only
generic LLVM instructions are used: they become AVX, SSE or NEON, whichever the machine has.

A vector takes `+ - * /` with another or with a scalar. `below` gives a byte with one bit for each lane,
which `select` consumes and a tape can store. Arrays hold vectors along their last axis.
"""

from __future__ import annotations

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 8
_INT32 = ir.IntType(32)
_MASK = ir.VectorType(ir.IntType(1), LANES)


class Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Vector({dtype})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.dtype).get_value_type(), LANES))


def _coerce(context: Any, builder: Any, value: Any, given: Any, wanted: Vector) -> Any:
    """`value` as the vector type `wanted`: a scalar fills every lane, a narrower vector is widened."""
    target = context.get_value_type(wanted)
    if isinstance(given, Vector):
        return value if given == wanted else builder.fpext(value, target)
    first = builder.insert_element(target(ir.Undefined), context.cast(builder, value, given, wanted.dtype), _INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT32, LANES)([0] * LANES))


def _operands(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    wanted = _vector_among(*kinds)
    return [_coerce(context, builder, value, kind, wanted) for value, kind in zip(values, kinds, strict=True)]


def _vector_among(*kinds: Any) -> Vector:
    return next(kind for kind in kinds if isinstance(kind, Vector))


def _address(context: Any, builder: Any, kind: Any, array: Any, row_kind: Any, row: Any) -> Any:
    """Where vector number `row` of a C-contiguous array lies, counting through all leading axes."""
    data = context.make_array(kind)(context, builder, array).data
    vectors = builder.bitcast(data, context.get_value_type(Vector(kind.dtype)).as_pointer())
    return builder.gep(vectors, [context.cast(builder, row, row_kind, types.intp)])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, array, args[0], signature.args[1], args[1])
        return builder.load(address, align=array.dtype.bitwidth // 8)

    return Vector(array.dtype)(array, row), emit


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, array, args[0], signature.args[1], args[1])
        vector = _coerce(context, builder, args[2], signature.args[2], Vector(array.dtype))
        builder.store(vector, address, align=array.dtype.bitwidth // 8)

    return types.void(array, row, value), emit


@intrinsic
def fill(_: Any, like: Any, value: Any) -> Any:
    """A vector of the array `like`'s precision with `value` in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _coerce(context, builder, args[1], signature.args[1], signature.return_type)

    return Vector(like.dtype)(like, value), emit


@intrinsic
def prefetch(_: Any, array: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, array, args[0], signature.args[1], args[1])
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT32, _INT32, _INT32])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [builder.bitcast(address, cgutils.voidptr_t), _INT32(0), _INT32(3), _INT32(1)])

    return types.void(array, row), emit


@intrinsic
def lane(_: Any, vector: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(*args)

    return vector.dtype(vector, types.intp), emit


@intrinsic
def with_lane(_: Any, vector: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.insert_element(args[0], args[2], args[1])

    return vector(vector, types.intp, vector.dtype), emit


@intrinsic
def below(_: Any, left: Any, right: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        mask = builder.fcmp_ordered("<", *_operands(context, builder, signature.args, args))
        return builder.bitcast(mask, ir.IntType(LANES))

    return types.uint8(left, right), emit


@intrinsic
def select(_: Any, bits: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = _operands(context, builder, signature.args[1:], args[1:])
        return builder.select(builder.bitcast(args[0], _MASK), *values)

    return _vector_among(chosen, otherwise)(types.uint8, chosen, otherwise), emit


@intrinsic
def ceil(_: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind, name = ir.FunctionType(args[0].type, [args[0].type]), f"llvm.ceil.v{LANES}f{vector.dtype.bitwidth}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return vector(vector), emit


def _define(operation: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            operands = _operands(context, builder, signature.args, args)
            return getattr(builder, instruction)(*operands, flags=("contract",))

        return _vector_among(left, right)(left, right), emit

    @overload(operation, strict=False)
    def _(left: Any, right: Any) -> Any:
        if isinstance(left, Vector) or isinstance(right, Vector):
            return lambda left, right: apply(left, right)
        return None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
