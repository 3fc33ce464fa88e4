"""How compiled functions are called, whoever compiled them.

They follow C's convention. An array is passed as its address and then its shape, and a Struct as its address.
Each returns 0, unless numba's code has met an error.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, get_type_hints

from herbivory.compiling.struct import array_form

STRUCT = "struct"


class Argument(NamedTuple):
    kind: str  # float64, int64 or STRUCT
    dimensions: int  # 0 unless it is an array


@dataclass(frozen=True)
class Exported:
    """A function that is called from outside its module: by Python, or by its address."""

    function: Any
    prototype: Callable[..., Any]  # whose annotations give the types


def annotations_of(prototype: Callable[..., Any]) -> list[Any]:
    hints = get_type_hints(prototype, include_extras=True)
    return [hint for name, hint in hints.items() if name != "return"]


def argument_of(annotation: Any) -> Argument:
    if form := array_form(annotation):
        return Argument(form[0].name, form[1])
    return Argument({float: "float64", int: "int64", bool: "int64"}.get(annotation, STRUCT), 0)


def exports_of(module: Any) -> dict[str, Exported]:
    return {name: value for name, value in vars(module).items() if isinstance(value, Exported)}


def function_type(prototype: Callable[..., Any]) -> Any:
    from llvmlite import ir  # only needed to compile

    word, types = ir.IntType(64), []
    for kind, dimensions in map(argument_of, annotations_of(prototype)):
        number = ir.DoubleType() if kind == "float64" else word
        types += [number.as_pointer() if dimensions or kind == STRUCT else number, *[word] * dimensions]
    return ir.FunctionType(ir.IntType(32), types)
