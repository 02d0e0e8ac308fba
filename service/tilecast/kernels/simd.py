"""A vector of single-precision numbers for kernels, with the arithmetic of a scalar.

Left to vectorise loops over lanes, the compiler keeps every partial sum in memory. With this type they stay
in registers, which is several times faster, compiles sooner and reads like the mathematics. LLVM maps it to
whatever vector unit the CPU has.
"""

import math
import operator
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

WIDTH = 32
"""Lanes in a vector: four AVX2 registers, enough independent work to hide their latency."""

Vector = Any
Vectors = Any
"""An array of vectors, from `as_vectors`."""
Singles = NDArray[np.float32]
Singles2D = Annotated[Singles, np.float32, 2]
Singles3D = Annotated[Singles, np.float32, 3]
Singles4D = Annotated[Singles, np.float32, 4]
Singles5D = Annotated[Singles, np.float32, 5]

_IR = ir.VectorType(ir.FloatType(), WIDTH)
_FLAGS = ("contract", "nsz")


class _VectorType(types.Type):  # type: ignore[misc]
    """Numba's name for a vector."""


_VECTOR = _VectorType("lanes")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _IR))


def _generator(emit: Callable[..., Any]) -> Any:
    """Code for a function of vectors, in which a scalar argument stands for that number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = []
        for kind, value in zip(signature.args, values, strict=True):
            if kind != _VECTOR:
                single = context.cast(builder, value, kind, types.float32)
                first = builder.insert_element(_IR(ir.Undefined), single, cgutils.int32_t(0))
                value = builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, WIDTH)(None))
            operands.append(value)
        return emit(builder, *operands)

    return generate


def _lanewise(arity: int, emit: Callable[..., Any]) -> Any:
    generate = _generator(emit)
    typers = {
        1: lambda _, a: (_VECTOR(a), generate),
        2: lambda _, a, b: (_VECTOR(a, b), generate),
        4: lambda _, a, b, c, d: (_VECTOR(a, b, c, d), generate),
    }
    return intrinsic(typers[arity])


def _emit_sqrt(builder: Any, a: Any) -> Any:
    kind = ir.FunctionType(_IR, [_IR])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f32"), [a])


def _emit_choice(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


splat = _lanewise(1, lambda _, a: a)
sqrt = _lanewise(1, _emit_sqrt)
if_less = _lanewise(4, _emit_choice)
"""`if_less(a, b, then, otherwise)`; NaN is not less."""
minimum = _lanewise(2, lambda builder, a, b: _emit_choice(builder, a, b, a, b))
maximum = _lanewise(2, lambda builder, a, b: _emit_choice(builder, b, a, a, b))

_BITS = ir.VectorType(cgutils.int32_t, WIDTH)


def _emit_log(builder: Any, a: Any) -> Any:
    """With a = 2ᵉ m and m within √2 of 1, ln a = e ln 2 + 2 atanh((m − 1) / (m + 1))."""
    bits = builder.bitcast(a, _BITS)
    exponent = builder.ashr(builder.sub(bits, _BITS([0x3F3504F3] * WIDTH)), _BITS([23] * WIDTH))  # Of 1/√2.
    mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, _BITS([23] * WIDTH))), _IR)
    ratio = builder.fdiv(
        builder.fsub(mantissa, _IR([1.0] * WIDTH)), builder.fadd(mantissa, _IR([1.0] * WIDTH))
    )
    square, series = builder.fmul(ratio, ratio), _IR([2 / 7] * WIDTH)
    for term in (2 / 5, 2 / 3, 2.0):
        series = builder.fadd(builder.fmul(series, square, flags=_FLAGS), _IR([term] * WIDTH), flags=_FLAGS)
    whole = builder.fmul(builder.sitofp(exponent, _IR), _IR([math.log(2)] * WIDTH))
    return builder.fadd(whole, builder.fmul(series, ratio, flags=_FLAGS), flags=_FLAGS)


log = _lanewise(1, _emit_log)
"""Of positive, normal numbers."""


def _emit_total(context: Any, builder: Any, _: Any, values: Any) -> Any:
    kind = ir.FunctionType(ir.FloatType(), [ir.FloatType(), _IR])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.fadd.v{WIDTH}f32")
    return builder.fpext(
        builder.call(function, [ir.FloatType()(0), *values], fastmath=("reassoc",)), ir.DoubleType()
    )


total = intrinsic(lambda _, a: (types.float64(a), _emit_total))
"""The sum of a vector's lanes."""


def _emit_lane(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vectors = context.make_array(signature.args[0])(context, builder, values[0])
    place = builder.add(builder.mul(values[1], cgutils.intp_t(WIDTH)), values[2])
    return builder.load(builder.gep(builder.bitcast(vectors.data, ir.FloatType().as_pointer()), [place]))


lane_of = intrinsic(
    lambda _, vectors, index, lane: (types.float32(vectors, types.intp, types.intp), _emit_lane)
)
"""`lane_of(vectors, index, lane)`, for a contiguous array with one axis."""


def _define(instruction: str, *operators: Any) -> None:
    generate = _generator(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FLAGS))
    for symbol in operators:
        type_callable(symbol)(lambda _: lambda a, b: _VECTOR if _VECTOR in (a, b) else None)
        for pair in ((_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)):
            lower_builtin(symbol, *pair)(generate)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv, operator.itruediv)


def _view(_: Any, array: Any) -> Any:
    kind = types.Array(_VECTOR, array.ndim - 1, "C", aligned=False)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        source, view = (
            context.make_array(array)(context, builder, values[0]),
            context.make_array(kind)(context, builder),
        )
        shape, strides = (cgutils.unpack_tuple(builder, part)[:-1] for part in (source.shape, source.strides))
        data, size = builder.bitcast(source.data, view.data.type), context.get_constant(types.intp, 4 * WIDTH)
        owner = source.meminfo if context.enable_nrt else None
        context.populate_array(view, data=data, shape=shape, strides=strides, itemsize=size, meminfo=owner)
        if context.enable_nrt:
            context.nrt.incref(builder, array, values[0])
        return view._getvalue()

    return (kind(array), generate) if array.dtype == types.float32 and array.layout == "C" else None


as_vectors = intrinsic(_view)
"""View a contiguous float32 array whose last axis is `WIDTH` long as vectors."""


def _allocate(_: Any, shape: Any) -> Any:
    kind = types.Array(types.float32, len(shape) + 1, "C")

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        given = zip(cgutils.unpack_tuple(builder, values[0]), shape, strict=True)
        sizes = [*(context.cast(builder, *size, types.intp) for size in given), cgutils.intp_t(WIDTH)]
        strides = [cgutils.intp_t(4)]
        for size in reversed(sizes):
            strides.insert(0, builder.mul(strides[0], size))
        block = context.nrt.meminfo_alloc_aligned(builder, strides.pop(0), 64)
        array = context.make_array(kind)(context, builder)
        data = builder.bitcast(context.nrt.meminfo_data(builder, block), array.data.type)
        context.populate_array(
            array, data=data, shape=sizes, strides=strides, itemsize=strides[-1], meminfo=block
        )
        return array._getvalue()

    return kind(shape), generate


empty_lanes = intrinsic(_allocate)
"""In a kernel: a float32 array of this shape and a last axis of `WIDTH`, starting on a cache line."""
