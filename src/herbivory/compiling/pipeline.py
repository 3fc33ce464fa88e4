"""Compile functions that only compiled code calls.

numba optimises each function together with all that it calls, and makes machine code of the lot. A function deep
in the solver would be treated so once for every function above it. These are left to the outermost, which
makes compiling about three times as fast.
"""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_ENVIRONMENT = "NumbaEnv"  # in the name of that global variable


class _ForLinking(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Whoever links this library in does that."""

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # which keeps a copy
        # No machine code is made of it. numba only needs a place to note the function's environment.
        places = [str(each) for each in self._final_module.global_variables if _ENVIRONMENT in each.name]
        self._final_module = binding.parse_assembly("\n".join(places))
        super()._finalize_final_module()


class _Inner(Compiler):
    separate_arrays = False

    def define_pipelines(self) -> Any:
        self.state.library = _ForLinking(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.flags.no_rewrites = True  # they serve arithmetic on whole arrays, which we do not compile
        self.state.flags.noalias = self.separate_arrays
        return super().define_pipelines()


class _SeparateArrays(_Inner):
    """Promise LLVM that array arguments do not overlap. It gives up on vectorising if it must check many."""

    separate_arrays = True


def inner_decorator(*, separate_arrays: bool = False, **options: Any) -> Any:
    options["no_cpython_wrapper"] = True

    def decorate(function: Callable[..., Any]) -> Any:
        pipeline = _SeparateArrays if separate_arrays else _Inner
        dispatcher: Any = numba.njit(pipeline_class=pipeline, **options)(function)
        template_for = dispatcher.get_call_template
        # Or it would be compiled again for each constant that it is called with.
        dispatcher.get_call_template = lambda args, named: template_for(
            tuple(map(numba.types.unliteral, args)), named
        )
        return dispatcher

    return decorate
