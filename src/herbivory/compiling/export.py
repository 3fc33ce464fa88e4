"""Have numba compile a module's exported functions, into one piece of object code."""

from collections.abc import Mapping
from typing import Any

import numba
from llvmlite import ir
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from herbivory.compiling.convention import Exported, annotations_of, function_type
from herbivory.compiling.machine import SYMBOL_PREFIX
from herbivory.compiling.struct_type import contiguous_array, numba_type


@global_compiler_lock
def compile_exports(exports: Mapping[str, Exported]) -> tuple[bytes, list[str]]:
    """The code, and the functions from outside that it calls."""
    context = cpu_target.target_context
    library = context.codegen().create_library("exports")
    library.enable_object_caching()
    module = library.create_ir_module("exports")
    for name, exported in exports.items():
        types = tuple(map(numba_type, annotations_of(exported.prototype)))
        exported.function.compile(types)
        result = exported.function.overloads[types]
        library.add_linking_library(result.library)
        _wrap(context, ir.Function(module, function_type(exported.prototype), SYMBOL_PREFIX + name), result)
    library.add_ir_module(module)
    library.finalize()
    declared = [function.name for function in library._final_module.functions if function.is_declaration]
    return library._get_compiled_object(), [name for name in declared if not name.startswith("llvm.")]


def _wrap(context: Any, wrapper: Any, result: Any) -> None:
    """Write the body of a function that follows our convention, and calls one that follows numba's."""
    builder, words, values = ir.IRBuilder(wrapper.append_basic_block()), iter(wrapper.args), []
    for kind in result.signature.args:
        value = next(words)
        if isinstance(kind, numba.types.Array):
            value = contiguous_array(context, builder, kind, value, [next(words) for _ in range(kind.ndim)])
        elif kind == numba.boolean:
            value = builder.trunc(value, ir.IntType(1))
        values.append(value)

    callee = context.declare_function(wrapper.module, result.fndesc)
    status, _ = context.call_conv.call_function(builder, callee, numba.void, result.signature.args, values)
    builder.ret(builder.zext(status.is_error, wrapper.return_value.type))
