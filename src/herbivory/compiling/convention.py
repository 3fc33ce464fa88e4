"""The calling convention: how arguments reach an exported function, whoever has compiled it.

Python, the shared solvers and the generated modules all call one another, and so must agree on this. numba's
own convention is private and needs numba to be loaded. We use that of C, which ctypes can call directly, and
pass every argument as one or more words:

    float         one 64-bit float
    int, bool     one 64-bit integer
    Struct        the address of its block of memory
    array         the address of its data, which must be contiguous, and then the length of each axis

So `def rates(t: float, state: Floats2)` becomes, in the notation of C,

    int32_t herbivory_rates(double t, double *state, int64_t rows, int64_t columns)

The function returns 0, or 1 if numba's code has raised an exception. All results are written into arrays and
Structs. The types come from the annotations of a *prototype*, which may be the function itself or an empty
function that the caller and the callee both import.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, get_type_hints

from herbivory.compiling.struct import array_form

# An exported function has this before its name in the object code, so that it cannot clash with C's library.
SYMBOL_PREFIX = "herbivory_"

# The kinds of argument. Those of numbers are the names of numpy's dtypes.
FLOAT64, INT64, STRUCT = "float64", "int64", "struct"


class Argument(NamedTuple):
    """The type of an argument, in a form that the cache can store as JSON.

    Attributes:
        kind: FLOAT64, INT64 or STRUCT. For an array, it is the kind of the elements.
        dimensions: The number of axes of an array, and 0 for anything else.
    """

    kind: str
    dimensions: int

    @property
    def is_passed_by_address(self) -> bool:
        return self.dimensions > 0 or self.kind == STRUCT


@dataclass(frozen=True)
class Exported:
    """A function that is called from outside its compiled module: by Python, or by its address.

    The decorators `entry` and `callback` leave this record in the function's place.

    Attributes:
        function: A numba dispatcher in a shared solver, and a plain function in a generated module.
        prototype: The function whose annotations give the types of the arguments.
    """

    function: Any
    prototype: Callable[..., Any]


def exports_of(module: Any) -> dict[str, Exported]:
    """Return a module's exported functions by name."""
    return {name: value for name, value in vars(module).items() if isinstance(value, Exported)}


def annotations_of(prototype: Callable[..., Any]) -> list[Any]:
    """Return the annotations of a function's arguments, in their order."""
    annotations = get_type_hints(prototype, include_extras=True)
    return [annotation for name, annotation in annotations.items() if name != "return"]


def argument_of(annotation: Any) -> Argument:
    """Return the type of an argument with this annotation: float, int, bool, an array's alias or a Struct."""
    form = array_form(annotation)
    if form:
        dtype, dimensions = form
        return Argument(dtype.name, dimensions)
    if annotation is float:
        return Argument(FLOAT64, dimensions=0)
    if annotation in (int, bool):
        return Argument(INT64, dimensions=0)
    return Argument(STRUCT, dimensions=0)


def word_types(annotation: Any) -> list[Any]:
    """Return LLVM's type for each word of an argument. A Struct's field consists of the same words."""
    from llvmlite import ir  # Only compiling needs this, so loading cached code does not import it.

    argument = argument_of(annotation)
    integer = ir.IntType(64)
    if argument.kind == FLOAT64:
        first_word = ir.DoubleType()
    else:
        first_word = integer
    if argument.is_passed_by_address:
        first_word = first_word.as_pointer()
    shape = [integer] * argument.dimensions
    return [first_word, *shape]


def function_type(prototype: Callable[..., Any]) -> Any:
    """Return LLVM's type for an exported function with this prototype."""
    from llvmlite import ir

    words = []
    for annotation in annotations_of(prototype):
        words += word_types(annotation)
    status = ir.IntType(32)
    return ir.FunctionType(status, words)
