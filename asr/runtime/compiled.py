"""Decorators that compile inner loops, a branchless select and a fast log.

Numba is slow to import. So nothing here imports it until a kernel is called, and a module of
kernels must not import it at its top either. A kernel takes arrays, numbers, records, None, and
plain or named tuples of those.
A kernel calls another, or an intrinsic, by its plain name: ``load(...)``, not ``lanes.load(...)``.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir

from asr.runtime.dispatch import Intrinsic, Kernel

Function = TypeVar("Function", bound=Callable[..., Any])


def _compiled(function: Function, **options: bool | str) -> Function:
    return cast(Function, Kernel(function, {"error_model": "numpy", **options}))


def intrinsic(define: Callable[..., Any]) -> Any:
    """As `numba.extending.intrinsic`. `define` is called only while a kernel is being compiled."""
    return Intrinsic(define)


def kernel(function: Function) -> Function:
    """Compile on first use, keep the machine code on disk, and release the GIL while running."""
    return _compiled(function, nogil=True)


def vector_kernel(function: Function) -> Function:
    """Like `kernel`, but arithmetic may be reordered into SIMD. Its inputs must be finite."""
    return _compiled(function, nogil=True, fastmath=True)


def bare_kernel(function: Function) -> Function:
    """Like `kernel`, without reference counting. The kernel must not allocate arrays.

    The counting is atomic. It is slow in a function that is called often, and slower still when
    threads share the arrays.
    """
    return _compiled(function, nogil=True, _nrt=False)


def brief_kernel(function: Function) -> Function:
    """Like `kernel`, for work so short that releasing and retaking the GIL would cost more."""
    return _compiled(function)


def inline_kernel(function: Function) -> Function:
    """Compiled as part of each kernel that calls it, and so with that kernel's fastmath setting."""
    return _compiled(function, inline="always")


def step_kernel(function: Function) -> Function:
    """Like `bare_kernel`, for a step of an inner loop. LLVM inlines it, so a call costs nothing."""
    return _compiled(function, _nrt=False, forceinline=True)


class _Jitable(Kernel):
    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.function(*arguments, **named)


def jitable(function: Function) -> Function:
    """A plain function in Python, and a `step_kernel` in a kernel that calls it."""
    return cast(Function, _Jitable(function, {"_nrt": False, "forceinline": True}))


@intrinsic
def local_record(_context: Any, dtype: Any) -> Any:
    """A record of a dtype, with its fields unset, that lasts until the calling kernel returns.

    It is a C struct on the stack. If it is given only to step kernels, it stays in registers.
    """
    from numba.core import cgutils

    def generate(context: Any, builder: Any, signature: Any, _arguments: Any) -> Any:
        record = cgutils.alloca_once(builder, context.get_data_type(signature.return_type))
        record.align = 8
        return record

    return dtype.dtype(dtype), generate


@intrinsic
def either(_context: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """``chosen if condition else otherwise``, with no branch to mispredict."""
    from numba import types

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        choice = builder.select(*arguments)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return chosen(types.boolean, chosen, chosen), generate


@intrinsic
def wide(_context: Any, number: Any) -> Any:
    """Cast an integer to int64.

    To numba, each width and even each constant is a type. The tuples in one list must all be of
    one type, and a kernel is compiled anew for each type that it is given.
    """
    from numba import types

    def generate(_context: Any, _builder: Any, _signature: Any, arguments: Any) -> Any:
        return arguments[0]

    return types.int64(types.int64), generate


@intrinsic
def trailing_zeros(_context: Any, bits: Any) -> Any:
    """The position of the lowest bit that is set in an integer."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return bits(bits), generate


@intrinsic
def _float_from_bits(_context: Any, _bits: Any) -> Any:
    from numba import types

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.FloatType())

    return types.float32(types.int32), generate


@intrinsic
def _bits_of_float(_context: Any, _value: Any) -> Any:
    from numba import types

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.IntType(32))

    return types.int32(types.float32), generate


@vector_kernel
def fast_log(x: np.float32) -> np.float32:
    """``log(x)`` for ``x > 0``, to five decimals, in SIMD lanes.

    Writes ``x = 2**n * m`` with ``1 <= m < 2``, and ``log(m) = 2 atanh((m - 1) / (m + 1))``.
    """
    single = np.float32
    bits = _bits_of_float(x)
    m = _float_from_bits(np.int32(bits & 0x7FFFFF | 0x3F800000))
    z = (m - single(1.0)) / (m + single(1.0))
    y = z * z
    tail = single(2 / 5) + y * (single(2 / 7) + y * single(2 / 9))
    series = z * (single(2.0) + y * (single(2 / 3) + y * tail))
    return single(np.int32((bits >> 23) - 127)) * single(0.693147181) + series
