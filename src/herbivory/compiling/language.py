"""What a kernel may use besides arithmetic. It is plain Python, so the interpreter can run a kernel too, slowly.

`translate` compiles this part of Python:
- numbers, tuples, contiguous arrays and the fields of a Struct. An index is never negative;
- assignment, `if`, `while`, and `for` over `range` or `independent`.
  A name that is first set in a block ends with that block;
- `a if condition else b`, which computes both;
- calls of the functions here, of those in `operations`, and of others whose only `return` is their last line.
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
    """A function that returns nothing, and writes to no array that overlaps another of its arguments."""

    function: Callable[..., None]
    is_inlined: bool

    def __call__(self, *arguments: Any) -> None:
        self.function(*arguments)


def vectorised(function: Callable[..., None]) -> Vectorised:
    return Vectorised(function, is_inlined=False)


def inlined_vectorised(function: Callable[..., None]) -> Vectorised:
    return Vectorised(function, is_inlined=True)


def callback(prototype: Callable[..., Any]) -> Callable[[Callable[..., None]], Exported]:
    """The solvers call this function, with the types in the annotations of `prototype`."""
    return lambda function: Exported(function, prototype)


def independent(first: int, after: int) -> range:
    """For a loop in which no round reads or writes what another one writes. Several may then be taken at once."""
    return range(first, after)


def fma(a: float, b: float, c: float) -> float:
    """Compiled, it is one instruction. Nothing else is fused, so all cells round alike."""
    return a * b + c


def power_of_two(exponent: float) -> float:
    """For a whole exponent from -1022 to 1023."""
    return float(2.0**exponent)


def shaped(array: Array, shape: tuple[int, ...]) -> Array:
    """The start of an array, in another shape. A constant shape gives constant offsets."""
    return array.reshape(-1)[: math.prod(shape)].reshape(shape)


def call(address: int, struct: Struct) -> None:
    """A function of the shared code, whose only argument is a Struct."""
    ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)(address)(struct._address)
