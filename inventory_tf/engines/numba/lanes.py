"""A Numba type for a vector of 8 or 16 floats, one for each replication.

Numba does not vectorize short loops over replications, so the kernels compute with explicit vectors. Only
generic LLVM instructions are used: they become AVX, SSE or NEON, whichever the machine has.

A vector takes `+ - * /` with another or with a scalar. `below` gives a mask with one bit for each lane,
which `select` consumes and a tape can store. An array of vectors has the dtype `vector_dtype`, so a kernel is
compiled for the width of its arguments.
"""

import operator
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel.manager import DataModelManager
from numba.core.typing import Context as TypingContext
from numba.core.typing import Signature
from numba.extending import intrinsic, models, overload, register_model

Values = Sequence[ir.Value]  # the arguments, in LLVM
Intrinsic = tuple[Signature, Callable[..., ir.Value]]  # an operation's types, and what emits its instructions

CACHE_LINE = 64  # bytes
Mask = np.uint16
_INT32 = ir.IntType(32)
_MASK = ir.IntType(16)


@cache
def vector_dtype(dtype: str | np.dtype, lanes: int) -> np.dtype:
    """`array["lane"]` gives the plain numbers, with the lanes as the last axis."""
    return np.dtype([("lane", dtype, (lanes,))])


class Vector(types.Type):
    def __init__(self, dtype: types.Float, lanes: int) -> None:
        self.dtype = dtype
        self.lanes = lanes
        super().__init__(name=f"Vector({dtype}, {lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.dtype).get_value_type(), vector.lanes))


def _vector_in(array: types.Array) -> Vector:
    numbers = array.dtype.typeof("lane")
    return Vector(numbers.dtype, numbers.shape[0])


def _coerce(
    context: BaseContext, builder: ir.IRBuilder, value: ir.Value, given: types.Type, wanted: Vector
) -> ir.Value:
    """`value` as the vector type `wanted`: a scalar fills every lane, and a vector changes its precision."""
    target = context.get_value_type(wanted)
    if isinstance(given, Vector):
        convert = builder.fpext if given.dtype.bitwidth < wanted.dtype.bitwidth else builder.fptrunc
        return value if given == wanted else convert(value, target)
    first = builder.insert_element(target(ir.Undefined), context.cast(builder, value, given, wanted.dtype), _INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT32, wanted.lanes)([0] * wanted.lanes))


def _operands(
    context: BaseContext, builder: ir.IRBuilder, kinds: Sequence[types.Type], values: Values
) -> list[ir.Value]:
    wanted = _vector_among(*kinds)
    return [_coerce(context, builder, value, kind, wanted) for value, kind in zip(values, kinds, strict=True)]


def _vector_among(*kinds: types.Type) -> Vector:
    return next(kind for kind in kinds if isinstance(kind, Vector))


def _address(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values, element: types.Type
) -> ir.Value:
    """Where `element` number args[1] of the C-contiguous array args[0] lies, counting through all axes."""
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    elements = builder.bitcast(data, context.get_data_type(element).as_pointer())
    return builder.gep(elements, [context.cast(builder, args[1], signature.args[1], types.intp)])


def _emit_load(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values) -> ir.Value:
    vector = signature.return_type
    return builder.load(_address(context, builder, signature, args, vector), align=vector.dtype.bitwidth // 8)


@intrinsic
def load(_: TypingContext, array: types.Array, row: types.Integer) -> Intrinsic:
    return _vector_in(array)(array, row), _emit_load


@intrinsic
def load_like(_: TypingContext, numbers: types.Array, row: types.Integer, like: types.Array) -> Intrinsic:
    """From plain numbers whose last axis is as long as the vectors of the array `like`."""
    return _vector_in(like)(numbers, row, like), _emit_load


@intrinsic
def store(_: TypingContext, array: types.Array, row: types.Integer, value: types.Type) -> Intrinsic:
    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values) -> ir.Value:
        kind = _vector_in(array)
        vector = _coerce(context, builder, args[2], signature.args[2], kind)
        builder.store(vector, _address(context, builder, signature, args, kind), align=kind.dtype.bitwidth // 8)

    return types.void(array, row, value), emit


@intrinsic
def fill(_: TypingContext, like: types.Array, value: types.Type) -> Intrinsic:
    """A vector like those of the array `like`, with `value` in every lane."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values) -> ir.Value:
        return _coerce(context, builder, args[1], signature.args[1], signature.return_type)

    return _vector_in(like)(like, value), emit


def _prefetcher(count: int) -> Callable[..., None]:
    @intrinsic
    def fetch(_: TypingContext, array: types.Array, row: types.Integer) -> Intrinsic:
        """A hint to the cache, which is harmless beyond the end of the array."""

        def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values) -> ir.Value:
            first = builder.bitcast(_address(context, builder, signature, args, array.dtype), cgutils.voidptr_t)
            kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT32, _INT32, _INT32])
            hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
            for offset in range(0, count * getattr(array.dtype, "size", 1), CACHE_LINE):
                builder.call(hint, [builder.gep(first, [_INT32(offset)]), _INT32(0), _INT32(3), _INT32(1)])

        return types.void(array, row), emit

    return fetch


prefetch = _prefetcher(1)
prefetch_pair = _prefetcher(2)


@intrinsic
def width(_: TypingContext, vector: Vector) -> Intrinsic:
    return types.intp(vector), lambda context, *_: context.get_constant(types.intp, vector.lanes)


@intrinsic
def lane(_: TypingContext, vector: Vector, index: types.Integer) -> Intrinsic:
    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values) -> ir.Value:
        return builder.extract_element(*args)

    return vector.dtype(vector, types.intp), emit


@intrinsic
def with_lane(_: TypingContext, vector: Vector, index: types.Integer, value: types.Type) -> Intrinsic:
    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values) -> ir.Value:
        return builder.insert_element(args[0], args[2], args[1])

    return vector(vector, types.intp, vector.dtype), emit


@intrinsic
def below(_: TypingContext, left: types.Type, right: types.Type) -> Intrinsic:
    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values) -> ir.Value:
        mask = builder.fcmp_ordered("<", *_operands(context, builder, signature.args, args))
        return builder.zext(builder.bitcast(mask, ir.IntType(mask.type.count)), _MASK)

    return types.uint16(left, right), emit


@intrinsic
def select(_: TypingContext, bits: types.Integer, chosen: types.Type, otherwise: types.Type) -> Intrinsic:
    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values) -> ir.Value:
        values = _operands(context, builder, signature.args[1:], args[1:])
        lanes = signature.return_type.lanes
        mask = builder.bitcast(builder.trunc(args[0], ir.IntType(lanes)), ir.VectorType(ir.IntType(1), lanes))
        return builder.select(mask, *values)

    return _vector_among(chosen, otherwise)(types.uint16, chosen, otherwise), emit


@intrinsic
def ceil(_: TypingContext, vector: Vector) -> Intrinsic:
    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values) -> ir.Value:
        kind = ir.FunctionType(args[0].type, [args[0].type])
        name = f"llvm.ceil.v{vector.lanes}f{vector.dtype.bitwidth}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return vector(vector), emit


def _define(operation: Callable[..., object], instruction: str) -> None:
    @intrinsic
    def apply(_: TypingContext, left: types.Type, right: types.Type) -> Intrinsic:
        def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Values) -> ir.Value:
            operands = _operands(context, builder, signature.args, args)
            return getattr(builder, instruction)(*operands, flags=("contract",))

        return _vector_among(left, right)(left, right), emit

    @overload(operation, strict=False)
    def _(left: types.Type, right: types.Type) -> Callable[..., object] | None:
        if isinstance(left, Vector) or isinstance(right, Vector):
            return lambda left, right: apply(left, right)
        return None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
