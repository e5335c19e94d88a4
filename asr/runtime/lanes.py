"""A SIMD vector of sixteen floats (its lanes), as one value inside a kernel.

The compiler vectorises simple loops by itself, but it will not keep several running sums in
registers, which is what a matrix product needs. Each lane is worked on alone, so its result does
not depend on its neighbours. LLVM maps the type to whatever width the processor has.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from llvmlite import ir

from asr.runtime.compiled import inline_kernel, intrinsic, kernel

LANES = 16

_FLOATS, _INTEGERS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)


@cache
def _vector_types() -> tuple[Any, Any]:
    """Numba's types for lanes of floats, and of 32-bit integers."""
    from numba import types
    from numba.extending import models, register_model

    class LanesType(types.Type):
        pass

    @register_model(LanesType)
    class LanesModel(models.PrimitiveModel):
        def __init__(self, manager: Any, kind: Any) -> None:
            super().__init__(manager, kind, _FLOATS if kind.name == "lanes" else _INTEGERS)

    return LanesType("lanes"), LanesType("integer lanes")


# An operation's signature, from the types of its arguments. Each is named after the result.
def _lanes(*arguments: Any) -> Any:
    return _vector_types()[0](*arguments)


def _integer_lanes(*arguments: Any) -> Any:
    return _vector_types()[1](*arguments)


def _void(*arguments: Any) -> Any:
    from numba import types

    return types.void(*arguments)


def _operation(result: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make a function of one, two, three or six LLVM values callable from a kernel."""

    def decorate(build: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            given = zip(signature.args, values, strict=True)
            return build(builder, *(_lowered(context, builder, *each) for each in given))

        forms: dict[int, Callable[..., Any]] = {
            1: lambda _, a: (result(a), generate),
            2: lambda _, a, b: (result(a, b), generate),
            3: lambda _, a, b, c: (result(a, b, c), generate),
            6: lambda _, a, b, c, d, e, f: (result(a, b, c, d, e, f), generate),
        }
        return intrinsic(forms[build.__code__.co_argcount - 1])

    return decorate


def _lowered(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """An array becomes `_address` of an index, and a float is broadcast to every lane."""
    import numba

    if isinstance(kind, numba.types.Array):
        array = context.make_array(kind)(context, builder, value)
        return partial(_address, context, builder, array)
    if isinstance(kind, numba.types.Float):
        single = context.cast(builder, value, kind, numba.float32)
        first = builder.insert_element(_FLOATS(None), single, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _INTEGERS(None))
    return value


def _address(context: Any, builder: Any, array: Any, index: Any) -> Any:
    """Of the vector at a flat index. As with any index, only NUMBA_BOUNDSCHECK has it checked."""
    from numba import config

    if config.BOUNDSCHECK:
        for end in (index, builder.add(index, index.type(LANES - 1))):
            with builder.if_then(builder.icmp_unsigned(">=", end, array.nitems)):
                context.call_conv.return_user_exc(builder, IndexError, ("vector out of bounds",))
    return builder.bitcast(builder.gep(array.data, [index]), _FLOATS.as_pointer())


def _call(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(values))
    function = builder.module.declare_intrinsic(f"llvm.{name}.v{LANES}f32", fnty=kind)
    return builder.call(function, values)


def _splat(value: float) -> Any:
    return (_INTEGERS if isinstance(value, int) else _FLOATS)([value] * LANES)


def _polynomial(builder: Any, x: Any, *coefficients: float) -> Any:
    """By Horner's rule, the highest power's coefficient first."""
    result = _splat(coefficients[0])
    for coefficient in coefficients[1:]:
        result = _call(builder, "fmuladd", result, x, _splat(coefficient))
    return result


@_operation(_lanes)
def load(builder: Any, array: Any, index: Any) -> Any:
    """The vector at the flat `index` of a contiguous float32 array."""
    return builder.load(array(index), align=4)


@_operation(_void)
def store(builder: Any, array: Any, index: Any, value: Any) -> None:
    """The reverse of `load`."""
    builder.store(value, array(index), align=4)


@_operation(_void)
def transpose(
    builder: Any, source: Any, start: Any, step: Any, target: Any, place: Any, stride: Any
) -> None:
    """Transpose a LANES x LANES block. Its rows are `step` apart from `start` on in `source`, and
    are written as columns of rows `stride` apart from `place` on in `target`."""

    def row(array: Any, first: Any, pitch: Any, number: int) -> Any:
        return array(builder.add(first, builder.mul(pitch, pitch.type(number))))

    half = LANES // 2
    shuffles = [_INTEGERS([at + i // 2 + i % 2 * LANES for i in range(LANES)]) for at in (0, half)]
    rows = [builder.load(row(source, start, step, i), align=4) for i in range(LANES)]
    for _ in range(half.bit_length()):  # log2(LANES) perfect shuffles make a transposition
        pairs = zip(rows[:half], rows[half:], strict=True)
        rows = [builder.shuffle_vector(a, b, shuffle) for a, b in pairs for shuffle in shuffles]
    for i, value in enumerate(rows):
        builder.store(value, row(target, place, stride, i), align=4)


@_operation(_lanes)
def add(builder: Any, a: Any, b: Any) -> Any:
    """``a + b``. Here and below, a scalar is broadcast to every lane."""
    return builder.fadd(a, b)


@_operation(_lanes)
def subtract(builder: Any, a: Any, b: Any) -> Any:
    """``a - b``"""
    return builder.fsub(a, b)


@_operation(_lanes)
def multiply(builder: Any, a: Any, b: Any) -> Any:
    """``a * b``"""
    return builder.fmul(a, b)


@_operation(_lanes)
def square_root(builder: Any, x: Any) -> Any:
    """``sqrt(x)``"""
    return _call(builder, "sqrt", x)


@_operation(_lanes)
def multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c``"""
    return _call(builder, "fmuladd", a, b, c)


@_operation(_lanes)
def maximum(builder: Any, a: Any, b: Any) -> Any:
    """``max(a, b)``"""
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@_operation(_lanes)
def exp_below(builder: Any, x: Any, top: Any) -> Any:
    """``exp(x - top)`` for ``x <= top``, to five digits.

    Writes ``exp(x) = 2**n * exp(r)`` with ``|r| <= ln(2) / 2``: the power goes straight into the
    exponent bits, and ``exp(r)`` is a Taylor series. The clamp keeps clear of slow denormals.
    """
    x = builder.fsub(x, top)
    x = builder.select(builder.fcmp_ordered(">", x, _splat(-60.0)), x, _splat(-60.0))
    n = _call(builder, "floor", _call(builder, "fmuladd", x, _splat(1.442695041), _splat(0.5)))
    r = _call(builder, "fmuladd", n, _splat(-0.693147181), x)
    series = _polynomial(builder, r, 1 / 120, 1 / 24, 1 / 6, 1 / 2, 1.0, 1.0)
    exponent = builder.shl(builder.fptosi(n, _INTEGERS), _splat(23))
    return builder.bitcast(builder.add(builder.bitcast(series, _INTEGERS), exponent), _FLOATS)


@_operation(_lanes)
def rough_exp_below(builder: Any, x: Any, top: Any) -> Any:
    """As `exp_below`, to within 3%, and exactly 1 at `top`.

    A float's bits are nearly a linear function of its logarithm (Schraudolph 1999).
    """
    x = builder.fsub(x, top)
    x = builder.select(builder.fcmp_ordered(">", x, _splat(-60.0)), x, _splat(-60.0))
    bits = _call(builder, "fmuladd", x, _splat(2**23 * 1.442695041), _splat(127.0 * 2**23))
    return builder.bitcast(builder.fptosi(bits, _INTEGERS), _FLOATS)


@_operation(_integer_lanes)
def integers(builder: Any, value: Any) -> Any:
    """An int32 in every lane."""
    first = builder.insert_element(_INTEGERS(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTEGERS(None))


@_operation(_integer_lanes)
def load_integers(builder: Any, array: Any, index: Any) -> Any:
    """As `load`, from an int32 array."""
    return builder.bitcast(builder.load(array(index), align=4), _INTEGERS)


@_operation(_integer_lanes)
def multiply_add_pairs(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """``a0 * b0 + a1 * b1 + c``, where each lane of `a` and of `b` is a pair of int16.

    LLVM knows this pattern: on x86 the two products and their sum are one instruction, PMADDWD.
    """
    narrow, wide = (ir.VectorType(ir.IntType(bits), 2 * LANES) for bits in (16, 32))
    products = builder.mul(*(builder.sext(builder.bitcast(x, narrow), wide) for x in (a, b)))
    even, odd = (
        builder.shuffle_vector(products, products, _INTEGERS(list(range(first, 2 * LANES, 2))))
        for first in (0, 1)
    )
    return builder.add(builder.add(even, odd), c)


@_operation(_lanes)
def as_floats(builder: Any, x: Any) -> Any:
    """Integer lanes, converted."""
    return builder.sitofp(x, _FLOATS)


@_operation(_lanes)
def plus_log(builder: Any, a: Any, x: Any) -> Any:
    """``a + log(x)`` for ``x > 0``, by the method of `compiled.fast_log`."""
    bits = builder.bitcast(x, _INTEGERS)
    m = builder.bitcast(
        builder.or_(builder.and_(bits, _splat(0x7FFFFF)), _splat(0x3F800000)), _FLOATS
    )
    z = builder.fdiv(builder.fsub(m, _splat(1.0)), builder.fadd(m, _splat(1.0)))
    series = _polynomial(builder, builder.fmul(z, z), 2 / 9, 2 / 7, 2 / 5, 2 / 3, 2.0)
    n = builder.sitofp(builder.sub(builder.ashr(bits, _splat(23)), _splat(127)), _FLOATS)
    return builder.fadd(
        a, _call(builder, "fmuladd", n, _splat(0.693147181), builder.fmul(z, series))
    )


@inline_kernel
def log_sum_exp(array: np.ndarray, start: int, stop: int, rough: bool) -> Any:
    """``log Σ exp`` over the vectors of `array` from `start` up to `stop`.

    If `rough`, it uses `rough_exp_below`.
    """
    best, total = load(array, start * LANES), add(0.0, 0.0)
    if stop - start > 1:
        for i in range(start + 1, stop):
            best = maximum(best, load(array, i * LANES))
        for i in range(start, stop):
            x = load(array, i * LANES)
            total = add(total, rough_exp_below(x, best) if rough else exp_below(x, best))
        best = plus_log(best, total)
    return best


@inline_kernel
def store_columns(
    block: np.ndarray, scratch: np.ndarray, matrix: np.ndarray, row: int, low: int, high: int
) -> None:
    """Write the vectors of `block` into the columns `low` to `high` of `matrix`, from `row` down
    as far as it goes. `block` and `scratch` hold LANES vectors each."""
    rows, width = matrix.shape
    if high - low == LANES and row + LANES <= rows:
        transpose(block, 0, LANES, matrix, row * width + low, width)
    else:
        transpose(block, 0, LANES, scratch, 0, LANES)
        for lane in range(min(LANES, rows - row)):
            for column in range(high - low):
                matrix[row + lane, low + column] = scratch[lane * LANES + column]


@kernel
def aligned_zeros(count: int) -> np.ndarray:
    """Zeros for `count` vectors, aligned so that none straddles two cache lines."""
    buffer = np.zeros((count + 1) * LANES, np.float32)
    first = -(np.int64(buffer.ctypes.data) // 4) % LANES
    return buffer[first : first + count * LANES]
