"""How our numba modules and the generated kernels are compiled."""

from collections.abc import Callable
from typing import Any, get_type_hints

import numba
from llvmlite.ir import FunctionType
from numba.core.compiler import Compiler
from numba.core.sigutils import normalize_signature
from numba.extending import intrinsic


class _SeparateArrays(Compiler):
    """Promise LLVM that array arguments do not overlap. It gives up on vectorising if it must check many."""

    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        return super().define_pipelines()


# No check for division by zero and no reference counting: either would stop the loops from vectorising.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
INNER: dict[str, Any] = OPTIONS | {"no_cpython_wrapper": True}  # for functions that Python never calls
SEPARATE: dict[str, Any] = INNER | {"pipeline_class": _SeparateArrays}


_intrinsic: Any = intrinsic  # callers do not pass the first argument


def entry(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, at once and for the types in its annotations."""
    hints = get_type_hints(function, include_extras=True)
    del hints["return"]
    return numba.njit(tuple(map(_numba_type, hints.values())), cache=True, **OPTIONS)(function)


def callback(signature: str) -> Any:
    """Compile a kernel's function so that it has an `address`, at which the code that all models share calls it."""
    options: dict[str, Any] = {"cache": True, "error_model": "numpy", "_nrt": False}
    return numba.cfunc(signature, **options)


def caller(signature: str) -> Any:
    """For compiled code: call(address, arguments) of a `callback` that returns nothing.

    numba can also pass functions themselves, but that is experimental, and turns Ctrl-C into a TypeError.
    """
    types = normalize_signature(signature)[0]

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        returned, *kinds = map(context.get_value_type, (numba.void, *types))
        function = builder.inttoptr(args[0], FunctionType(returned, kinds).as_pointer())
        return builder.call(function, [builder.extract_value(args[1], n) for n in range(len(types))])

    @_intrinsic
    def call(typing: Any, address: Any, arguments: Any) -> Any:
        return numba.void(numba.i8, numba.types.Tuple(types)), emit

    return call


def _numba_type(hint: Any) -> Any:
    if hasattr(hint, "__metadata__"):
        return normalize_signature(f"({hint.__metadata__[0]},)")[0][0]
    if issubclass(hint, tuple):
        fields = get_type_hints(hint, include_extras=True).values()
        return numba.types.BaseTuple.from_types([*map(_numba_type, fields)], hint)
    return numba.typeof(hint())


def _instruction(name: str, *flags: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = context.get_value_type(numba.f8)
        function = builder.module.declare_intrinsic(name, [kind], FunctionType(kind, [kind] * len(args)))
        return builder.call(function, args, fastmath=flags)

    return emit


@_intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a*b + c in one instruction. LLVM may fuse nothing else, so all cells, and fresh and cached code, round alike."""
    return numba.f8(numba.f8, numba.f8, numba.f8), _instruction("llvm.fmuladd")


@_intrinsic
def fmax(typing: Any, a: Any, b: Any) -> Any:
    """The larger of two numbers, or anything if one is NaN. With `max`, LLVM stores through a mask, which is slow."""
    return numba.f8(numba.f8, numba.f8), _instruction("llvm.maxnum", "nnan", "nsz")
