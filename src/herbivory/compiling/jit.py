"""The decorators and special functions with which the shared solvers are written.

The solvers are ordinary numba code, but they use these decorators in place of `numba.njit`:

    entry                Python calls the function, once `cache.compiled` has loaded it.
    callback(prototype)  Code that is compiled apart calls it by its address, through `caller(prototype)`.
    inner                Only compiled code calls it. The other decorators are variants of this one.

Three things differ from ordinary numba. Python must never call a decorated function directly, as it has no
machine code of its own (see `export.py`). The code cannot allocate arrays: Python allocates them, and passes
them as arguments or in a `Struct`. And division by zero gives infinity or NaN, as in numpy.

The second half of this module holds *intrinsics*: functions for which we give numba the IR, since Python has
no way to say what they do. To use one, its docstring is enough. Importing this module imports numba, so only
modules that are loaded through `cache.compiled` should do so.
"""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir

# PRIVATE API of numba: its helpers for writing IR, and its own intrinsics for integers.
from numba.core import cgutils
from numba.cpython.unsafe import numbers
from numba.extending import intrinsic

from herbivory.compiling.convention import Exported, annotations_of, function_type
from herbivory.compiling.export import make_decorator
from herbivory.compiling.numba_types import make_contiguous_array, numba_type

_OPTIONS: dict[str, Any] = {
    # A check for division by zero would keep loops from being vectorised.
    "error_model": "numpy",
    # So would counting the references to arrays. PRIVATE API of numba: this turns off its runtime (NRT),
    # which does the counting and also allocates arrays.
    "_nrt": False,
    # numba's own wrapper for calls from C is not needed, as `export.py` writes ours.
    "no_cfunc_wrapper": True,
}

_BYTES_PER_INTEGER = 8  # An atomic load or store must state the alignment of its address.


# Decorators for functions that only compiled code calls

# This is the default. LLVM decides whether to inline the function.
inner = make_decorator(**_OPTIONS)

# LLVM always inlines the function. It suits small functions that are called in loops.
inlined = make_decorator(forceinline=True, **_OPTIONS)

# numba copies the function into its caller before either is compiled, so that it may return an array.
substituted = make_decorator(inline="always", **_OPTIONS)

# The function's array arguments are promised not to overlap, which lets LLVM vectorise its loops. Nothing
# checks the promise, and breaking it gives wrong numbers.
vectorised = make_decorator(separate_arrays=True, **_OPTIONS)
inlined_vectorised = make_decorator(separate_arrays=True, forceinline=True, **_OPTIONS)

# LLVM may reorder the function's sums ("reassoc") and ignore the sign of zero ("nsz"). A sum over an array
# cannot be vectorised otherwise, as that changes how it is rounded.
reduction = make_decorator(fastmath={"reassoc", "nsz"}, **_OPTIONS)


# Decorators for exported functions


def entry(function: Callable[..., Any]) -> Exported:
    """Export a function for Python to call. Its annotations give the types, and it returns nothing."""
    return Exported(inner(function), prototype=function)


def callback(prototype: Callable[..., Any]) -> Callable[[Callable[..., Any]], Exported]:
    """Return a decorator that exports a function, so that code that is compiled apart can call its address.

    Args:
        prototype: The function whose annotations give the types of the arguments.
    """

    def export(function: Callable[..., Any]) -> Exported:
        return Exported(inner(function), prototype)

    return export


# Functions for integers

# `array[unsigned(index)]` spares numba's check for a negative index, which would count from the end.
unsigned: Any = numba.uint64

# `trailing_zeros(bits)` is the number of zeros below the lowest bit that is set in an integer.
trailing_zeros: Any = numbers.trailing_zeros


# Intrinsics
#
# numba calls an intrinsic while it compiles, with its typing context and then the *types* of the arguments.
# The intrinsic returns its signature, written as `result_type(argument_types)`, and a function `write_ir`.
# numba later calls that with the arguments' values in IR (see `instructions.py`) and a builder to write to.
#
# PRIVATE API of numba: `context.make_array`, which gives access to an array's fields, and
# `context.get_dummy_value`, which stands for None.

# Callers do not pass the typing context, so mypy must not check them against the definitions.
_intrinsic: Any = intrinsic


def caller(prototype: Callable[..., Any]) -> Any:
    """Return a function `call(address, arguments)` with which compiled code calls a function by its address.

    This is how a solver that is compiled once can serve every model. The address is that of a `callback`,
    from here or from `language.py`, or of a `machine.PythonFunction`. The arguments are given as a tuple.
    The status that the function returns is ignored.

    Args:
        prototype: The function whose annotations give the types of the arguments. Nothing checks that the
            function at the address has the same ones.
    """
    argument_types = tuple(numba_type(annotation) for annotation in annotations_of(prototype))

    def write_ir(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, argument_tuple = values
        arguments = cgutils.unpack_tuple(builder, argument_tuple)
        words = []
        for argument_type, argument in zip(argument_types, arguments, strict=True):
            if isinstance(argument_type, numba.types.Array):
                array = context.make_array(argument_type)(context, builder, argument)
                words.append(array.data)
                words.extend(cgutils.unpack_tuple(builder, array.shape))
            else:
                words.append(argument)
        function = builder.inttoptr(address, function_type(prototype).as_pointer())
        builder.call(function, words)
        return context.get_dummy_value()

    @_intrinsic
    def call(typing_context: Any, address: Any, arguments: Any) -> Any:
        return numba.void(numba.int64, numba.types.Tuple(argument_types)), write_ir

    return call


def _address_of_data(context: Any, builder: Any, array_type: Any, array: Any) -> Any:
    """Return the address of the first element of one of numba's arrays, in IR."""
    return context.make_array(array_type)(context, builder, array).data


@_intrinsic
def publish(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
    """Set `array[index]` to an integer, for other threads to read with `published`.

    A thread that sees the new value also sees all that this thread has written before. A plain assignment
    would not ensure that, as both LLVM and the processor may reorder writes. This is an atomic store with
    "release" ordering.
    """

    def write_ir(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array_value, index_value, new_value = values
        data = _address_of_data(context, builder, array, array_value)
        address = builder.gep(data, [index_value])
        builder.store_atomic(new_value, address, "release", _BYTES_PER_INTEGER)
        return context.get_dummy_value()

    return numba.void(array, numba.int64, numba.int64), write_ir


@_intrinsic
def published(typing_context: Any, array: Any, index: Any) -> Any:
    """Return the integer `array[index]`, which another thread sets with `publish`.

    LLVM would move a plain read out of a loop that waits for the value to change. This is an atomic load with
    "acquire" ordering, which is made anew each time.
    """

    def write_ir(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array_value, index_value = values
        data = _address_of_data(context, builder, array, array_value)
        address = builder.gep(data, [index_value])
        return builder.load_atomic(address, "acquire", _BYTES_PER_INTEGER)

    return numba.int64(array, numba.int64), write_ir


@_intrinsic
def shaped(typing_context: Any, array: Any, shape: Any) -> Any:
    """Return a view of a contiguous array in another shape, without checking that it fits.

    Unlike `reshape`, it costs nothing. If the shape is a constant, so are the offsets of the rows.
    """
    view_type = numba.types.Array(array.dtype, len(shape), "C")
    shape_type = numba.types.UniTuple(numba.int64, len(shape))

    def write_ir(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array_value, shape_value = values
        data = _address_of_data(context, builder, array, array_value)
        lengths = cgutils.unpack_tuple(builder, shape_value)
        return make_contiguous_array(context, builder, view_type, data, lengths)

    return view_type(array, shape_type), write_ir


def _make_builtin_writer(name: str, fastmath: tuple[str, ...] = ()) -> Any:
    """Return the `write_ir` of an intrinsic that calls one of LLVM's built-in functions of floats.

    Args:
        name: The function's name in LLVM.
        fastmath: What LLVM may assume: that there is no NaN ("nnan"), or that the sign of zero does not
            matter ("nsz").
    """

    def write_ir(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        double = context.get_value_type(numba.float64)
        builtin_type = ir.FunctionType(double, [double] * len(values))
        function = builder.module.declare_intrinsic(name, [double], builtin_type)
        return builder.call(function, values, fastmath=fastmath)

    return write_ir


@_intrinsic
def fma(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a*b + c by a fused multiply-add: one instruction, which rounds only once.

    On a processor without that instruction, it is a product and a sum. LLVM is not allowed to fuse anything
    else. So all cells round alike, and so do fresh and cached code.
    """
    signature = numba.float64(numba.float64, numba.float64, numba.float64)
    return signature, _make_builtin_writer("llvm.fmuladd")


@_intrinsic
def fmax(typing_context: Any, first: Any, second: Any) -> Any:
    """Return the larger of two floats. If either is NaN, the result may be anything.

    With Python's `max`, LLVM updates an array by storing only the elements that change (a masked store),
    which is slow.
    """
    signature = numba.float64(numba.float64, numba.float64)
    return signature, _make_builtin_writer("llvm.maxnum", fastmath=("nnan", "nsz"))


@_intrinsic
def fmin(typing_context: Any, first: Any, second: Any) -> Any:
    """Return the smaller of two floats. As with `fmax`, a NaN may give anything."""
    signature = numba.float64(numba.float64, numba.float64)
    return signature, _make_builtin_writer("llvm.minnum", fastmath=("nnan", "nsz"))
