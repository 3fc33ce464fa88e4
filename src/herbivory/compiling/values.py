"""What the names of a kernel stand for while it is translated: LLVM's numbers, and arrays and structs of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

from llvmlite import ir

from herbivory.compiling.convention import STRUCT, argument_of
from herbivory.compiling.struct import Struct

FLOAT, INTEGER, TRUTH = ir.DoubleType(), ir.IntType(64), ir.IntType(1)

Value: TypeAlias = Any  # a number of LLVM's, a View, a Record, a tuple of values, or a module or function


@dataclass(frozen=True)
class View:
    """A contiguous array."""

    data: Value
    shape: tuple[Value, ...]


@dataclass(frozen=True)
class Record:
    words: Value
    struct: type[Struct]


def parts_of(value: Value) -> list[Value]:
    """The numbers and addresses of which it consists."""
    match value:
        case View(data, shape):
            return [data, *shape]
        case Record(words):
            return [words]
        case tuple():
            return [part for each in value for part in parts_of(each)]
    return [value]


def rebuilt(like: Value, parts: Iterator[Value]) -> Value:
    """A value of the same kind, from the next of these parts."""
    match like:
        case View(_, shape):
            return View(next(parts), rebuilt(shape, parts))
        case Record(_, struct):
            return Record(next(parts), struct)
        case tuple():
            return tuple([rebuilt(each, parts) for each in like])
    return next(parts)


def of_annotation(annotation: Any, parts: Iterator[Value]) -> Value:
    kind, dimensions = argument_of(annotation)
    first = next(parts)
    if dimensions:
        return View(first, tuple([next(parts) for _ in range(dimensions)]))
    return Record(first, annotation) if kind == STRUCT else first


def field_of(builder: Any, record: Record, name: str) -> Value:
    slot = record.struct.slots[name]
    kind, dimensions = argument_of(slot.kind)
    number = FLOAT if kind == "float64" else INTEGER
    types = [number.as_pointer() if dimensions or kind == STRUCT else number, *[INTEGER] * dimensions]
    places = (builder.gep(record.words, [INTEGER(slot.word + n)]) for n in range(len(types)))
    words = (
        builder.load(builder.bitcast(place, kind.as_pointer()))
        for place, kind in zip(places, types, strict=True)
    )
    return of_annotation(slot.kind, words)
