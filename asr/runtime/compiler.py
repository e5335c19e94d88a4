"""Compiles kernels with numba. It is imported only when the cache lacks one."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from types import CodeType, FunctionType
from typing import Any

import numba
from numba.core import event
from numba.extending import intrinsic

from asr.runtime import machine_code
from asr.runtime.dispatch import Intrinsic, Kernel
from asr.runtime.kernel_cache import CacheEntry, warn_uncached
from asr.runtime.precompile import announce_compiling
from asr.runtime.source_stamp import source_stamp

Options = Mapping[str, bool | str]

_INHERITED = ("fastmath", "_nrt")  # what a kernel takes from its caller, unless it has its own
_PRIVATE = ("_nrt", "no_cfunc_wrapper", "no_cpython_wrapper")  # these only save time


class _Announcer(event.Listener):
    def on_start(self, _event: Any) -> None:
        announce_compiling()

    def on_end(self, _event: Any) -> None:
        pass


def compile_kernel(
    kernel: Kernel, arguments: tuple[Any, ...], entry: CacheEntry
) -> Callable[..., Any]:
    """Compile a kernel for these arguments, and keep it in `entry` or in numba's own cache."""
    function, options = kernel.function, {**kernel.options, "no_cfunc_wrapper": True}
    if numba.config.DISABLE_JIT:
        return function
    types = tuple(map(numba.typeof, arguments))
    with event.install_listener("numba:compile", _Announcer()):
        # An entry that is there already has failed to load, and would again.
        if machine_code.is_checked() and source_stamp(function) and entry.read() is None:
            dispatcher, code = _jit(function, options), machine_code.NO_CODE
            dispatcher.compile(types)
            with suppress(*machine_code.OTHER_NUMBA):
                code = machine_code.extract(dispatcher.overloads[types])
            entry.write(code)
            with suppress(*machine_code.OTHER_NUMBA):
                return machine_code.load(code, function.__name__)
            return dispatcher
        return _with_numbas_cache(function, options, types, entry.stamp)


def _with_numbas_cache(function: Any, options: Options, types: tuple[Any, ...], stamp: str) -> Any:
    """The fall-back. Numba names its files after the function, and so is made to heed `stamp`."""
    name = f"{function.__name__}_{stamp[:12]}"
    try:
        dispatcher = _jit(function, {**options, "cache": True}, name)
        dispatcher.compile(types)
    except (RuntimeError, OSError):  # no folder that can be written, or no room in it
        warn_uncached()
        dispatcher = _jit(function, options)
        dispatcher.compile(types)
    return dispatcher


def _jit(function: Any, options: Options, name: str | None = None) -> Any:
    """Numba's dispatcher for a copy of `function`, in which numba's objects stand for ours."""
    inherited = tuple((key, options[key]) for key in _INHERITED if key in options)
    names = dict(function.__globals__)
    for used in _names_in(function.__code__):
        if isinstance(value := names.get(used), Kernel):
            names[used] = _inner(value, frozenset({**dict(inherited), **value.options}.items()))
        elif isinstance(value, Intrinsic):
            names[used] = _intrinsic(value)
    copy = FunctionType(function.__code__, names, None, function.__defaults__, function.__closure__)
    copy.__qualname__ = name or function.__qualname__
    known = {key: value for key, value in options.items() if _is_known(key)}
    return numba.njit(error_model="numpy", **known)(copy)


@cache
def _inner(kernel: Kernel, options: frozenset[tuple[str, bool | str]]) -> Any:
    """A kernel as another calls it. It needs no wrappers, which take as long as a small kernel."""
    unwrapped = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return _jit(kernel.function, {**dict(options), **unwrapped})


@cache
def _intrinsic(operation: Intrinsic) -> Any:
    return intrinsic(operation.define)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _is_known(option: str) -> bool:
    """Whether this numba has the option."""
    if option not in _PRIVATE:
        return True
    with suppress(*machine_code.OTHER_NUMBA):
        from numba.core.cpu import CPUTargetOptions

        return hasattr(CPUTargetOptions, option)
    return False
