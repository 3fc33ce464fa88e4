"""The subset of Python in which generated modules are written, and the special functions that they may use.

`translate.py` compiles this subset. As it is plain Python, the interpreter can run a generated module too,
slowly, and the tests compare the two. The bodies of the functions below serve only the interpreter: the
translator recognises each function and writes its own instructions for it.

The subset has:

- Values: floats, integers, tuples, contiguous arrays, and the fields of a Struct, which it can only read.
  Global numbers, tuples and arrays of floats are compiled in as constants.
- Indexing, without slices. An array's index is never negative and is not checked. A tuple's is a constant.
- The operators `+ - * /`, single comparisons, `and` and `or`, and `//` and `%` for integers that are not
  negative. A condition must be a comparison or several joined: write `flag != 0`, not `flag`.
- Assignment with `=`, `if` without `else`, `while`, and `for` over `range` (without a step) or `independent`.
  A name that is first set in a block ends with that block, and one from outside it must keep its type.
- `a if condition else b`, which computes both `a` and `b`, as `and` and `or` compute both their sides. That
  needs no jump, so a loop with it can still be vectorised. Both must have the same type.
- Calls, with positional arguments, of the functions here, of those in `instructions.FUNCTIONS`, of `np.exp`
  and `np.expm1`, and of other functions in this subset. Those must stand at the top level of a file, and
  their only `return` must be their last statement.

The translator raises NotImplementedError for syntax that it does not know. `jit.py` has functions of the same
names and purposes as some here, but those are for the shared solvers, which numba compiles.
"""

import ctypes
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from herbivory.arrays import Array
from herbivory.compiling.convention import Exported
from herbivory.compiling.struct import Struct


@dataclass(frozen=True)
class Vectorised:
    """A function that returns nothing, and writes to no array that overlaps another of its arguments.

    LLVM can vectorise a loop only if writing one array cannot change another that the loop uses. This mark
    promises that. Nothing checks the promise, and breaking it gives wrong numbers.

    Attributes:
        function: The Python function. All its calls must have arguments of the same types.
        is_inlined: Whether LLVM copies its body to each call, or keeps one copy that is called.
    """

    function: Callable[..., None]
    is_inlined: bool

    def __call__(self, *arguments: Any) -> None:
        self.function(*arguments)


def vectorised(function: Callable[..., None]) -> Vectorised:
    """Mark a function as `Vectorised`. It is compiled only once, however many places call it."""
    return Vectorised(function, is_inlined=False)


def inlined_vectorised(function: Callable[..., None]) -> Vectorised:
    """Mark a function as `Vectorised`, and have it inlined, which spares the cost of the call."""
    return Vectorised(function, is_inlined=True)


def callback(prototype: Callable[..., Any]) -> Callable[[Callable[..., None]], Exported]:
    """Return a decorator that exports a function, so that the solvers can call it.

    Only exported functions, and those that they call, are compiled.

    Args:
        prototype: The function whose annotations give the types of the arguments.
    """

    def export(function: Callable[..., None]) -> Exported:
        return Exported(function, prototype)

    return export


def independent(start: int, stop: int) -> range:
    """Return `range(start, stop)`, and promise that no iteration reads or writes what another one writes.

    LLVM may then vectorise the loop without having to prove that. The translator knows this function by its
    name in a `for` statement, so do not import it under another.
    """
    return range(start, stop)


def fma(a: float, b: float, c: float) -> float:
    """Return a*b + c. Compiled, this is a fused multiply-add: one instruction, which rounds only once.

    On a processor without that instruction, it is a product and a sum. LLVM is not allowed to fuse anything
    else. It might do so in some copies of a loop's body and not in others, and then cells with the same
    values would round differently.
    """
    return a * b + c


def power_of_two(exponent: float) -> float:
    """Return 2^exponent, for a whole exponent from -1022 to 1023."""
    return float(2.0**exponent)


def shaped(array: Array, shape: tuple[int, ...]) -> Array:
    """Return a view of the start of an array, in another shape.

    If the shape is a constant, the offsets of the rows are known when compiling and need not be computed.
    """
    size = math.prod(shape)
    return array.reshape(-1)[:size].reshape(shape)


def call(address: int, struct: Struct) -> None:
    """Call the function at an address, with a Struct as its only argument.

    It may be a `jit.callback` of the shared solvers, or a `machine.PythonFunction`.
    """
    function = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)(address)
    function(struct._address)
