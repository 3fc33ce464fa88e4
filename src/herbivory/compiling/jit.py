"""How our numba modules are compiled."""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite.ir import FunctionType
from numba.core import cgutils
from numba.cpython.unsafe import numbers
from numba.extending import intrinsic

from herbivory.compiling.convention import Exported, annotations_of, function_type
from herbivory.compiling.pipeline import inner_decorator
from herbivory.compiling.struct_type import contiguous_array, numba_type

# No check for division by zero and no reference counting: either would stop the loops from vectorising.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# Decorators for functions that only compiled code calls.
inner = inner_decorator(**_OPTIONS)
inlined = inner_decorator(forceinline=True, **_OPTIONS)
# Before it is compiled, so that it may return an array.
substituted = inner_decorator(inline="always", **_OPTIONS)
vectorised = inner_decorator(separate_arrays=True, **_OPTIONS)  # its arrays must not overlap
inlined_vectorised = inner_decorator(separate_arrays=True, forceinline=True, **_OPTIONS)
# Its sums may be reordered, and so vectorise.
reduction = inner_decorator(fastmath={"reassoc", "nsz"}, **_OPTIONS)

unsigned: Any = numba.uint64  # as an index, it spares the check for a negative one
trailing_zeros: Any = numbers.trailing_zeros  # of an integer's bits

_INTEGER_BYTES = 8
_intrinsic: Any = intrinsic  # callers do not pass the first argument


def entry(function: Callable[..., Any]) -> Exported:
    """Python calls this function, with the types in its annotations. `cache.compiled` loads it."""
    return Exported(inner(function), function)


def callback(prototype: Callable[..., Any]) -> Callable[[Callable[..., Any]], Exported]:
    """Code that is compiled apart calls this function by its address, with the types of `prototype`."""
    return lambda function: Exported(inner(function), prototype)


def caller(prototype: Callable[..., Any]) -> Any:
    """For compiled code: call(address, arguments) of a `callback`."""
    kinds = tuple(map(numba_type, annotations_of(prototype)))

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        words = []
        for kind, value in zip(kinds, cgutils.unpack_tuple(builder, args[1]), strict=True):
            if isinstance(kind, numba.types.Array):
                array = context.make_array(kind)(context, builder, value)
                words += [array.data, *cgutils.unpack_tuple(builder, array.shape)]
            else:
                words += [value]
        builder.call(builder.inttoptr(args[0], function_type(prototype).as_pointer()), words)
        return context.get_dummy_value()

    @_intrinsic
    def call(typing: Any, address: Any, arguments: Any) -> Any:
        return numba.void(numba.i8, numba.types.Tuple(kinds)), emit

    return call


@_intrinsic
def publish(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Set an integer for other threads to see, and with it all that this thread has written before."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        builder.store_atomic(args[2], builder.gep(data, [args[1]]), "release", _INTEGER_BYTES)
        return context.get_dummy_value()

    return numba.void(array, numba.i8, numba.i8), emit


@_intrinsic
def published(typing: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        return builder.load_atomic(builder.gep(data, [args[1]]), "acquire", _INTEGER_BYTES)

    return numba.i8(array, numba.i8), emit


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
