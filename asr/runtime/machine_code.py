"""Takes a kernel's machine code out of numba, and runs it later without importing numba.

This rests on private parts of numba, where a change could crash the process. So it is used only
where it has been checked, and everywhere else numba's own cache takes its place.
"""

import builtins
import ctypes
import pickle
import sys
from collections.abc import Callable
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from typing import Any, NamedTuple

from llvmlite import binding as llvm

NEWEST_NUMBA = (0, 68)  # raise it once the tests pass with a newer one
OTHER_NUMBA = (ImportError, AttributeError, TypeError, KeyError)  # what a change there raises


class MachineCode(NamedTuple):
    """One kernel for one signature, with every kernel that it calls."""

    object_file: bytes
    entry: str  # the symbol of the wrapper that Python calls
    environment: str  # the symbol through which that wrapper finds `constants`
    constants: list[Any]  # such as the dtypes of the arrays that it returns
    externals: list[str]  # the symbols that it needs from Python and from numba's C libraries


NO_CODE = MachineCode(b"", "", "", [], [])  # stands for code that could not be extracted


def is_checked() -> bool:
    """Whether this module is known to work on this system, with the installed numba."""
    from importlib.metadata import version

    try:
        release = tuple(map(int, version("numba").split(".")[:2]))
    except (ImportError, ValueError):
        return False
    system = llvm.get_process_triple()
    return system.startswith("x86_64") and "linux" in system and (0, 60) <= release <= NEWEST_NUMBA


def extract(compiled: Any) -> MachineCode:
    """The machine code in one of a dispatcher's `overloads`."""
    library, description = compiled.library, compiled.fndesc
    if library.has_dynamic_globals:
        raise TypeError("the code holds addresses that are valid in this process only")
    symbols = [*library._final_module.functions, *library._final_module.global_variables]
    return MachineCode(
        library._get_compiled_object(),
        description.llvm_cpython_wrapper_name,
        description.env_name,
        list(compiled.environment.consts),
        [x.name for x in symbols if x.is_declaration and not x.name.startswith("llvm.")],
    )


def load(code: MachineCode, name: str) -> Callable[..., Any]:
    """Link the code into this process. The function does not check its arguments' types."""
    if code == NO_CODE:
        raise KeyError(name)
    # An engine for each kernel, since different processes give one name to different functions.
    externals = llvm.parse_assembly("\n".join(f'declare void @"{x}"()' for x in code.externals))
    engine = llvm.create_mcjit_compiler(externals, _target().create_target_machine())
    for external, symbol in zip(code.externals, externals.functions, strict=True):
        engine.add_global_mapping(symbol, _address_of(external))
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    entry = engine.get_function_address(code.entry)
    slot = engine.get_global_value_address(code.environment)
    if not (entry and slot):
        raise KeyError(code.entry)
    functions = _c_library("_dynfunc")
    environment = functions.Environment({})
    environment.consts.extend(code.constants)
    ctypes.c_void_p.from_address(slot).value = id(environment)
    engine.detach()  # never freed: a thread may be running the code while Python shuts down
    return functions.make_function(sys.modules[__name__], name, "", entry, environment, ())


@cache
def numba_folder() -> Path:
    """Where numba is installed."""
    spec = find_spec("numba")
    assert spec and spec.origin
    return Path(spec.origin).parent


@cache
def _target() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple())


@cache
def _c_library(name: str) -> Any:
    """One of numba's extension modules, without the package around it."""
    if loaded := sys.modules.get(f"numba.{name}"):
        return loaded
    folder = numba_folder().joinpath(*name.split(".")[:-1])
    if not (spec := PathFinder.find_spec(f"numba.{name}", [str(folder)])):
        raise ImportError(name)
    library = module_from_spec(spec)
    sys.modules.pop(spec.name, None)  # or `import numba` would not put it in its package
    return library


@ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)
@cache
def _unpickle(data: int, size: int, _hash: int) -> Any:
    """The code holds classes and exceptions as pickles. Numba's reader would import numba."""
    return pickle.loads(ctypes.string_at(data, size))


@cache
def _numba_symbols() -> dict[str, int]:
    """The addresses that numba gives to the linker."""
    helpers, memory = _c_library("_helperlib"), _c_library("core.runtime._nrt_python")
    memory.memsys_use_cpython_allocator()
    return {
        **{f"numba_{name}": address for name, address in helpers.c_helpers.items()},
        **{x if x[0] == "_" else f"NRT_{x}": address for x, address in memory.c_helpers.items()},
        "numba_unpickle": _pointer(_unpickle),
    }


@cache
def _address_of(symbol: str) -> int:
    if symbol.startswith("PyExc_"):  # to numba the class itself, and not a pointer to it as in C
        return id(getattr(builtins, symbol.removeprefix("PyExc_")))
    return _numba_symbols().get(symbol) or _pointer(ctypes.pythonapi[symbol])


def _pointer(function: Any) -> int:
    return ctypes.cast(function, ctypes.c_void_p).value or 0
