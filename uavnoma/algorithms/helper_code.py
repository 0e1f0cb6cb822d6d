"""A numba pipeline for functions that only kernels call.

Numba optimises every function and turns it into machine code, together with all that it calls, and
then does both again within each caller. A function five calls deep is thus compiled six times, and
only the last copy ever runs. This pipeline stops at LLVM's intermediate code.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler


class _UnbuiltLibrary(codegen.JITCodeLibrary):
    _final_module: Any

    def _optimize_functions(self, module: Any) -> None:
        """As numba does, but without setting up passes for each mere declaration."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        """The kernel's library does this, once all its callees are linked in."""

    def _finalize_final_module(self) -> None:
        """Build the function's environment variable alone, which numba sets and `print` reads."""
        code = self._final_module
        environments = (str(each) for each in code.global_variables if "NumbaEnv" in each.name)
        self._final_module = llvm.parse_assembly("\n".join(environments))
        super()._finalize_final_module()  # type: ignore[no-untyped-call]
        self._built, self._final_module = self._final_module, code


class HelperCompiler(compiler.Compiler):
    """Numba's usual compiler, writing to a library that is only ever linked into others."""

    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        library = _UnbuiltLibrary(target.codegen(), "helper")  # type: ignore[no-untyped-call]
        super().__init__(typing, target, library, *others)  # type: ignore[no-untyped-call]
