"""Have numba compile a module of the shared solvers into one piece of object code.

numba keeps the IR of each function in a *code library*. Ordinarily it links into that library all that the
function calls, optimises the lot, and makes machine code of it. A function deep in a solver would thus be
optimised and compiled once for every function above it. We do that work only once, which makes compiling
about three times as fast:

1. `make_decorator` gives the decorators of `jit.py`. numba takes their functions only as far as IR.
2. `compile_exports` links the IR of a module's exported functions into one library, which is optimised and
   compiled. Each exported function gets a wrapper that follows `convention.py`, so that `machine.load` can
   load and call the result without numba.

Nearly all of this module rests on private parts of numba. Look here first if a new version of it fails.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numba
from llvmlite import binding, ir

# PRIVATE API of numba: everything under `numba.core`.
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from herbivory.compiling.convention import SYMBOL_PREFIX, Exported, annotations_of, function_type
from herbivory.compiling.numba_types import make_contiguous_array, numba_type

# PRIVATE API of numba: each function has a global variable with this in its name. It points to the function's
# "environment", which holds the Python objects that the function needs.
_ENVIRONMENT_MARK = "NumbaEnv"


# Step 1: compile each function only as far as IR


class _LinkOnlyLibrary(JITCodeLibrary):
    """A code library whose IR can be linked into another, but which is not made into machine code itself."""

    # PRIVATE API of numba: the two methods that are overridden here, and all the attributes that they use.

    def _optimize_final_module(self) -> None:
        """Do nothing. The library of the exported functions is optimised with this one linked in."""

    def _finalize_final_module(self) -> None:
        """Set the IR aside for linking, and give numba a nearly empty module to make machine code of."""
        self._finalized = True
        self._get_module_for_linking()  # This keeps a copy of the IR, which it hands out from then on.
        # numba will store the address of the function's environment, so the variables for that must remain.
        environments = []
        for variable in self._final_module.global_variables:
            if _ENVIRONMENT_MARK in variable.name:
                environments.append(str(variable))
        self._final_module = binding.parse_assembly("\n".join(environments))
        super()._finalize_final_module()


class _LinkOnlyCompiler(Compiler):
    """numba's usual compiler, but with a `_LinkOnlyLibrary`."""

    separate_arrays = False

    def define_pipelines(self) -> Any:
        # PRIVATE API of numba: the compiler's `state`, with its library and its flags.
        state = self.state
        state.library = _LinkOnlyLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        # numba's rewrites serve arithmetic on whole arrays, which the solvers do not use.
        state.flags.no_rewrites = True
        state.flags.noalias = self.separate_arrays
        return super().define_pipelines()


class _SeparateArraysCompiler(_LinkOnlyCompiler):
    """The same, with the promise to LLVM that a function's array arguments do not overlap."""

    separate_arrays = True


def make_decorator(*, separate_arrays: bool = False, **options: Any) -> Any:
    """Return a decorator like `numba.njit`, for functions that only compiled code can call.

    Args:
        separate_arrays: Whether to promise that the arrays among the arguments do not overlap. Otherwise LLVM
            must check that before a vectorised loop, and it gives up on vectorising if there are many.
        options: Further options for `numba.njit`.
    """
    compiler = _SeparateArraysCompiler if separate_arrays else _LinkOnlyCompiler
    options["no_cpython_wrapper"] = True  # That is the code through which Python would call the function.

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(pipeline_class=compiler, **options)(function)
        _ignore_literal_types(dispatcher)
        return dispatcher

    return decorate


def _ignore_literal_types(dispatcher: Any) -> None:
    """Keep numba from compiling a function anew for each constant with which it is called.

    numba gives the constant in `f(3)` a type of its own, `Literal[int](3)`. We replace it by the plain type.
    """
    # PRIVATE API of numba: it calls `get_call_template` to compile a function for the types at a call.
    get_call_template = dispatcher.get_call_template

    def get_template_for_plain_types(argument_types: Any, keyword_types: Any) -> Any:
        plain_types = tuple(numba.types.unliteral(argument_type) for argument_type in argument_types)
        return get_call_template(plain_types, keyword_types)

    dispatcher.get_call_template = get_template_for_plain_types


# Step 2: link the exported functions, and make object code of them


@global_compiler_lock
def compile_exports(exports: Mapping[str, Exported]) -> tuple[bytes, list[str]]:
    """Compile a module's exported functions, with all that they call.

    Returns:
        The object code, and the names of the functions that it calls but does not contain.
    """
    # PRIVATE API of numba: the target context, and all methods of the code library.
    context = cpu_target.target_context
    library = context.codegen().create_library("exports")
    library.enable_object_caching()  # Otherwise the library would not keep its object code.

    wrappers = library.create_ir_module("exports")
    for name, exported in exports.items():
        argument_types = tuple(numba_type(annotation) for annotation in annotations_of(exported.prototype))
        exported.function.compile(argument_types)
        compile_result = exported.function.overloads[argument_types]
        library.add_linking_library(compile_result.library)
        wrapper = ir.Function(wrappers, function_type(exported.prototype), SYMBOL_PREFIX + name)
        _write_wrapper(context, wrapper, compile_result)
    library.add_ir_module(wrappers)
    library.finalize()

    needs = []
    for function in library._final_module.functions:
        is_built_into_llvm = function.name.startswith("llvm.")
        if function.is_declaration and not is_built_into_llvm:
            needs.append(function.name)
    return library._get_compiled_object(), needs


def _write_wrapper(context: Any, wrapper: Any, compile_result: Any) -> None:
    """Write the body of a function that follows our calling convention and calls one that follows numba's.

    Args:
        context: numba's target context.
        wrapper: The function in IR, which has no body yet.
        compile_result: numba's record of the function that is to be called.
    """
    builder = ir.IRBuilder(wrapper.append_basic_block())
    argument_types = compile_result.signature.args
    words = iter(wrapper.args)
    arguments = []
    for argument_type in argument_types:
        first_word = next(words)
        if isinstance(argument_type, numba.types.Array):
            shape = [next(words) for _ in range(argument_type.ndim)]
            arguments.append(make_contiguous_array(context, builder, argument_type, first_word, shape))
        elif argument_type == numba.boolean:
            arguments.append(builder.trunc(first_word, ir.IntType(1)))  # numba holds a bool in one bit.
        else:
            arguments.append(first_word)

    # PRIVATE API of numba: the function's descriptor `fndesc`, and numba's calling convention `call_conv`.
    callee = context.declare_function(wrapper.module, compile_result.fndesc)
    status, _ = context.call_conv.call_function(builder, callee, numba.void, argument_types, arguments)
    has_failed = builder.zext(status.is_error, wrapper.return_value.type)  # This widens the bit to 0 or 1.
    builder.ret(has_failed)
