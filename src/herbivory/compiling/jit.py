"""How our numba modules and the generated kernels are compiled."""

from collections.abc import Callable
from typing import Any, get_type_hints

import numba
from llvmlite.ir import FunctionType
from numba.core import cgutils
from numba.cpython.unsafe import numbers
from numba.extending import intrinsic

from herbivory.compiling.pipeline import inner_decorator
from herbivory.compiling.struct_type import contiguous_array, numba_type

# No check for division by zero and no reference counting: either would stop the loops from vectorising.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_NO_C: dict[str, Any] = _OPTIONS | {"no_cfunc_wrapper": True}

# Decorators for functions that only compiled code calls.
inner = inner_decorator(**_NO_C)
inlined = inner_decorator(forceinline=True, **_NO_C)
# Before it is compiled, so that it may return an array.
substituted = inner_decorator(inline="always", **_NO_C)
vectorised = inner_decorator(separate_arrays=True, **_NO_C)  # its arrays must not overlap
inlined_vectorised = inner_decorator(separate_arrays=True, forceinline=True, **_NO_C)
# Its sums may be reordered, and so vectorise.
reduction = inner_decorator(fastmath={"reassoc", "nsz"}, **_NO_C)

unsigned: Any = numba.uint64  # as an index, it spares the check for a negative one
trailing_zeros: Any = numbers.trailing_zeros  # of an integer's bits

_intrinsic: Any = intrinsic  # callers do not pass the first argument


def entry(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, at once and for the types in its annotations."""
    return numba.njit(_signature(function).args, cache=True, nogil=True, **_NO_C)(function)


def callback(prototype: Callable[..., Any]) -> Any:
    """Compile a function with the annotations of `prototype`, so that code compiled apart can call its `address`."""
    return numba.cfunc(_signature(prototype), cache=True, **_OPTIONS)


def caller(prototype: Callable[..., Any]) -> Any:
    """For compiled code: call(address, arguments) of a `callback`.

    numba can also pass functions themselves, but that is experimental, and turns Ctrl-C into a TypeError.
    """
    signature = _signature(prototype)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        returned, *kinds = map(context.get_value_type, (signature.return_type, *signature.args))
        function = builder.inttoptr(args[0], FunctionType(returned, kinds).as_pointer())
        return builder.call(function, [builder.extract_value(args[1], n) for n in range(len(kinds))])

    @_intrinsic
    def call(typing: Any, address: Any, arguments: Any) -> Any:
        return signature.return_type(numba.i8, numba.types.Tuple(signature.args)), emit

    return call


def _signature(function: Callable[..., Any]) -> Any:
    hints = get_type_hints(function, include_extras=True)
    returned = hints.pop("return")
    return numba_type(returned)(*map(numba_type, hints.values()))


@_intrinsic
def shaped(typing: Any, array: Any, shape: Any) -> Any:
    """A contiguous array in another shape. Unlike `reshape` it is free, and a constant shape gives constant offsets."""
    view = numba.types.Array(array.dtype, len(shape), "C")

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        return contiguous_array(context, builder, view, data, cgutils.unpack_tuple(builder, args[1]))

    return view(array, numba.types.UniTuple(numba.i8, len(shape))), emit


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


@_intrinsic
def fmin(typing: Any, a: Any, b: Any) -> Any:
    """The smaller of two numbers, as `fmax` gives the larger."""
    return numba.f8(numba.f8, numba.f8), _instruction("llvm.minnum", "nnan", "nsz")
