"""Spares numba work that does not change what a kernel computes.

It patches private parts of numba for the whole process, which can then compile kernels but no
longer run them. So only the helpers of `precompile` call it, and if one fails nothing is lost.
"""

import sys
from typing import Any

from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.cpu import CPUContext

_PYTHON_WRAPPER = "_ZN7cpython"  # how the name of one begins


def take_shortcuts() -> None:
    """Patch numba."""
    add_module, generate_code = JITCodeLibrary.add_ir_module, JITCodeLibrary._finalize_final_module

    def add_with_plain_wrapper(library: Any, module: Any) -> None:
        """A wrapper only unpacks the arguments, but is often longer than its kernel."""
        for function in module.functions:
            if function.name.startswith(_PYTHON_WRAPPER):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        add_module(library, module)

    def generate_outermost_only(library: Any) -> None:
        """An inner function is copied into its caller, so its own machine code is never run."""
        if any(each.name.startswith(_PYTHON_WRAPPER) for each in library._final_module.functions):
            generate_code(library)
        else:
            library._finalized = True

    JITCodeLibrary.add_ir_module = add_with_plain_wrapper
    JITCodeLibrary._finalize_final_module = generate_outermost_only
    JITCPUCodegen.set_env = _skip  # it would write into that code
    CPUContext.create_cfunc_wrapper = _skip  # numba makes one for each NumPy function too
    blocked: Any = None  # numba loads SciPy's BLAS only to see whether it is there
    sys.modules.setdefault("scipy.linalg.cython_blas", blocked)
    if hasattr(JITCPUCodegen, "_pass_builder"):
        JITCodeLibrary._optimize_functions = _optimize_definitions


def _optimize_definitions(library: Any, module: Any) -> None:
    """Numba builds a pipeline of LLVM passes even for a function that is only declared."""
    module.data_layout = library._codegen._data_layout
    for function in module.functions:
        if not (function.is_declaration or function.name.startswith(_PYTHON_WRAPPER)):
            passes, builder = library._codegen._function_pass_manager()
            passes.run(function, builder)


def _skip(*_arguments: Any, **_named: Any) -> None:
    pass
