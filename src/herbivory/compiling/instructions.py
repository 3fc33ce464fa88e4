"""The values, operators and functions of a generated module, in LLVM's intermediate representation (IR).

`translate.py` walks the syntax of a generated module, and calls this module for each operation that it meets.

IR is an assembly language with types. Each instruction does one thing and gives its result a new name. For
example, `out[i] = a*x + 1.0` becomes

    %1 = fmul double %a, %x
    %2 = fadd double %1, 1.0
    %3 = getelementptr double, double* %out, i64 %i    ; the address of out[i]
    store double %2, double* %3

We write it with an `IRBuilder` of llvmlite. A call such as `builder.fmul(a, x)` computes nothing. It appends
that instruction to the function that is being written, and returns an object that stands for the result and
knows its `.type`. So where a function here is said to return a sum, it returns such a stand-in. Calling a
type, as in `INTEGER(1)`, makes a constant. These are the less evident instructions:

    gep            Compute the address of an element, without reading it (short for getelementptr).
    load, store    Read or write the number at an address.
    bitcast        Take the same bits as another type.
    select         Choose one of two values by a condition, without a jump.
    icmp, fcmp     Compare two integers, or two floats.

IR has no arrays that know their shape. `ArrayValue`, `StructValue` and tuples exist only while we translate,
as groups of IR values, and so cost nothing when the code runs. The LLVM Language Reference Manual defines all
instructions. This module uses only the documented interface of llvmlite.
"""

import ast
import functools
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir

from herbivory.compiling import language
from herbivory.compiling.convention import STRUCT, argument_of, word_types
from herbivory.compiling.struct import Struct

FLOAT = ir.DoubleType()
INTEGER = ir.IntType(64)
BOOLEAN = ir.IntType(1)  # This is the type of a comparison's result.

# The names of the builder's methods, by Python's operator.
_FLOAT_INSTRUCTIONS = {ast.Add: "fadd", ast.Sub: "fsub", ast.Mult: "fmul", ast.Div: "fdiv"}
_INTEGER_INSTRUCTIONS = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul"}
# These are unsigned, and so agree with Python only for integers that are not negative.
_INTEGER_DIVISIONS = {ast.FloorDiv: "udiv", ast.Mod: "urem"}
_PYTHON_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}
# How the builder spells each of Python's comparisons.
COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}

# A double has 52 bits of fraction. The bits above them hold its exponent plus the bias (IEEE 754).
_FRACTION_BITS = 52
_EXPONENT_BIAS = 1023


# Values

# What a Python expression stands for while it is translated: a number or an address in IR, an ArrayValue, a
# StructValue, a tuple of values, or a Python object that is known beforehand, such as a module or a function.
Value: TypeAlias = Any


@dataclass(frozen=True)
class ArrayValue:
    """A contiguous array.

    Attributes:
        data: The address of its first element.
        shape: The length of each axis, as an integer in IR.
    """

    data: Value
    shape: tuple[Value, ...]


@dataclass(frozen=True)
class StructValue:
    """An instance of a Struct.

    Attributes:
        address: The address of its block of words.
        struct: Its class, which knows where each field lies.
    """

    address: Value
    struct: type[Struct]


def flatten(value: Value) -> list[Value]:
    """Return the numbers and addresses of which a value consists. An instruction can take only those."""
    match value:
        case ArrayValue(data, shape):
            return [data, *shape]
        case StructValue(address):
            return [address]
        case tuple():
            parts = []
            for element in value:
                parts += flatten(element)
            return parts
    return [value]


def unflatten(template: Value, parts: Iterator[Value]) -> Value:
    """Undo `flatten`: take as many parts as are needed, and group them as the template is grouped."""
    match template:
        case ArrayValue(_, shape):
            return ArrayValue(data=next(parts), shape=unflatten(shape, parts))
        case StructValue(_, struct):
            return StructValue(address=next(parts), struct=struct)
        case tuple():
            elements = [unflatten(element, parts) for element in template]
            return tuple(elements)
    return next(parts)


def value_from_words(annotation: Any, words: Iterator[Value]) -> Value:
    """Take the words of one argument or field, as `convention.py` orders them, and return its value."""
    kind, dimensions = argument_of(annotation)
    first_word = next(words)
    if dimensions:
        shape = [next(words) for _ in range(dimensions)]
        return ArrayValue(first_word, tuple(shape))
    if kind == STRUCT:
        return StructValue(first_word, annotation)
    return first_word


def read_field(builder: Any, owner: StructValue, name: str) -> Value:
    """Return the value of a Struct's field."""
    slot = owner.struct.slots[name]
    words = []
    for index, word_type in enumerate(word_types(slot.annotation), start=slot.word):
        address = builder.gep(owner.address, [INTEGER(index)])
        typed_address = builder.bitcast(address, word_type.as_pointer())
        words.append(builder.load(typed_address))
    return value_from_words(slot.annotation, iter(words))


def subarray(builder: Any, array: ArrayValue, indices: tuple[Value, ...]) -> ArrayValue:
    """Return `array[indices]` without reading it. With an index for every axis, its shape is empty.

    For the shape (l, m, n), the element [i, j, k] lies at the offset (i m + j) n + k. Missing indices count
    as 0.
    """
    offset = indices[0]
    for axis, length in enumerate(array.shape[1:], start=1):
        offset = arithmetic(builder, ast.Mult, offset, length)
        if axis < len(indices):
            offset = arithmetic(builder, ast.Add, offset, indices[axis])
    # `inbounds` promises LLVM that the address lies within the array.
    data = builder.gep(array.data, [offset], inbounds=True)
    return ArrayValue(data, array.shape[len(indices) :])


# Operators


def as_float(builder: Any, value: Value) -> Value:
    """Convert a number to a float. IR never converts by itself."""
    if value.type == FLOAT:
        return value
    if value.type == BOOLEAN:
        return builder.uitofp(value, FLOAT)  # Read as a signed integer, a single set bit would be -1.
    return builder.sitofp(value, FLOAT)


def as_integer(builder: Any, value: Value) -> Value:
    """Convert a float to an integer by rounding towards zero, as `int` does."""
    if value.type == FLOAT:
        return builder.fptosi(value, INTEGER)
    return value


def arithmetic(builder: Any, operation: Any, left: Value, right: Value) -> Value:
    """Apply a binary operator. As in Python, two integers give an integer, except under `/`.

    Args:
        builder: The builder that receives the instructions.
        operation: The operator's class in the module `ast`, such as `ast.Add`.
        left: The first operand.
        right: The second operand.
    """
    are_integers = left.type == INTEGER and right.type == INTEGER
    if operation is ast.Div or not are_integers:
        instruction = getattr(builder, _FLOAT_INSTRUCTIONS[operation])
        return instruction(as_float(builder, left), as_float(builder, right))

    if operation in _INTEGER_DIVISIONS:
        instruction = getattr(builder, _INTEGER_DIVISIONS[operation])
        return instruction(left, right)

    if isinstance(left, ir.Constant) and isinstance(right, ir.Constant):
        # The result is computed here, so that it is a constant too, and can be the index of a tuple.
        return INTEGER(_PYTHON_OPERATORS[operation](left.constant, right.constant))

    # "nsw" (no signed wrap) promises that the result does not overflow, which helps LLVM to analyse indices.
    instruction = getattr(builder, _INTEGER_INSTRUCTIONS[operation])
    return instruction(left, right, flags=["nsw"])


def negate(builder: Any, value: Value) -> Value:
    if value.type == FLOAT:
        return builder.fneg(value)
    return arithmetic(builder, ast.Sub, INTEGER(0), value)


def compare(builder: Any, relation: str, left: Value, right: Value) -> Value:
    """Return whether a relation such as "<=" holds. As in Python, only "!=" holds if a side is NaN."""
    if left.type == INTEGER and right.type == INTEGER:
        return builder.icmp_signed(relation, left, right)
    left = as_float(builder, left)
    right = as_float(builder, right)
    # With a NaN, an "unordered" comparison is true and an "ordered" one is false.
    if relation == "!=":
        return builder.fcmp_unordered(relation, left, right)
    return builder.fcmp_ordered(relation, left, right)


def select(builder: Any, condition: Value, if_true: Value, if_false: Value) -> Value:
    """Choose between two values of the same type, which may be tuples or arrays, without a jump."""
    parts = []
    for true_part, false_part in zip(flatten(if_true), flatten(if_false), strict=True):
        parts.append(builder.select(condition, true_part, false_part))
    return unflatten(if_true, iter(parts))


# Functions


def _extreme(relation: str, builder: Any, first: Value, second: Value) -> Value:
    """Return the smaller ("<") or the larger (">") of two numbers, or NaN if either is NaN."""
    takes_first = compare(builder, relation, first, second)
    if first.type == FLOAT:
        first_is_nan = compare(builder, "!=", first, first)
        takes_first = builder.or_(takes_first, first_is_nan)
    return builder.select(takes_first, first, second)


def _sign(builder: Any, value: Value) -> Value:
    """Return 1 for a positive float and -1 for a negative one. Zero and NaN stay as they are."""
    is_positive = compare(builder, ">", value, FLOAT(0))
    value = builder.select(is_positive, FLOAT(1), value)
    is_negative = compare(builder, "<", value, FLOAT(0))
    return builder.select(is_negative, FLOAT(-1), value)


def _power_of_two(builder: Any, exponent: Value) -> Value:
    """Return 2^exponent by making its bits: the biased exponent, followed by a fraction of zeros.

    Floats just above 2^52 are spaced by 1. So when a whole number is added to 2^52, it stands as an integer
    in the last bits of the sum. From there it is shifted into the place of the exponent, which pushes all
    higher bits out of the word.
    """
    total = builder.fadd(exponent, FLOAT(2.0**_FRACTION_BITS + _EXPONENT_BIAS))
    bits = builder.bitcast(total, INTEGER)
    shifted = builder.shl(bits, INTEGER(_FRACTION_BITS))
    return builder.bitcast(shifted, FLOAT)


def _call_library(name: str, builder: Any, *arguments: Value) -> Value:
    """Call a function of floats that LLVM or the C library provides."""
    function = builder.module.globals.get(name)
    if function is None:
        # A function without a body is a declaration: it says that the code is found elsewhere.
        signature = ir.FunctionType(FLOAT, [FLOAT] * len(arguments))
        function = ir.Function(builder.module, signature, name)
        # It touches no memory and throws no exception, so LLVM may move its calls and merge equal ones.
        function.attributes.add("readnone")
        function.attributes.add("nounwind")
    floats = [as_float(builder, argument) for argument in arguments]
    return builder.call(function, floats)


def _call_address(builder: Any, address: Value, argument: StructValue) -> None:
    """Call the function whose address an integer holds, with one Struct, and ignore its status."""
    signature = ir.FunctionType(ir.IntType(32), [argument.address.type])
    function = builder.inttoptr(address, signature.as_pointer())
    builder.call(function, [argument.address])


def _length(builder: Any, array: ArrayValue) -> Value:
    return array.shape[0]


def _reshape(builder: Any, array: ArrayValue, shape: tuple[Value, ...]) -> ArrayValue:
    return ArrayValue(array.data, shape)


# A name that starts with "llvm." is built into LLVM, which uses the processor's instruction if there is one
# and otherwise calls the C library. The other names are those of the C library.
_LIBRARY_NAMES: dict[Any, str] = {
    language.fma: "llvm.fmuladd.f64",
    np.abs: "llvm.fabs.f64",
    np.power: "llvm.pow.f64",
    np.log: "llvm.log.f64",
    np.sqrt: "llvm.sqrt.f64",
    np.sin: "llvm.sin.f64",
    np.cos: "llvm.cos.f64",
    np.floor: "llvm.floor.f64",
    np.log1p: "log1p",
    np.tan: "tan",
    np.sinh: "sinh",
    np.cosh: "cosh",
    np.tanh: "tanh",
    np.arcsin: "asin",
    np.arccos: "acos",
    np.arctan: "atan",
}

# For each Python function that a generated module may call, the function that writes its instructions. That
# one takes the builder, and then the values of the call's arguments.
FUNCTIONS: dict[Any, Callable[..., Value]] = {
    min: functools.partial(_extreme, "<"),
    max: functools.partial(_extreme, ">"),
    np.minimum: functools.partial(_extreme, "<"),
    np.maximum: functools.partial(_extreme, ">"),
    np.sign: _sign,
    int: as_integer,
    len: _length,
    language.shaped: _reshape,
    language.call: _call_address,
    language.power_of_two: _power_of_two,
}
FUNCTIONS |= {function: functools.partial(_call_library, name) for function, name in _LIBRARY_NAMES.items()}
