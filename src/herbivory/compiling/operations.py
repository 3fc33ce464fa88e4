"""The operators and functions of a kernel, as LLVM's instructions. Each takes the builder first."""

import ast
import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir

from herbivory.compiling import language
from herbivory.compiling.values import FLOAT, INTEGER, TRUTH, Record, Value, View, parts_of, rebuilt

_ON_FLOATS = {ast.Add: "fadd", ast.Sub: "fsub", ast.Mult: "fmul", ast.Div: "fdiv"}
_ON_INTEGERS = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul"}
_ON_CONSTANTS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}
_DIVISIONS = {ast.FloorDiv: "udiv", ast.Mod: "urem"}  # of integers that are not negative
COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
_FRACTION_BITS, _EXPONENT_BIAS = 52, 1023  # of a float


def as_float(builder: Any, value: Value) -> Value:
    if value.type == FLOAT:
        return value
    return builder.uitofp(value, FLOAT) if value.type == TRUTH else builder.sitofp(value, FLOAT)


def as_integer(builder: Any, value: Value) -> Value:
    return builder.fptosi(value, INTEGER) if value.type == FLOAT else value


def arithmetic(builder: Any, kind: Any, left: Value, right: Value) -> Value:
    if kind is ast.Div or not left.type == right.type == INTEGER:
        return getattr(builder, _ON_FLOATS[kind])(as_float(builder, left), as_float(builder, right))
    if kind in _DIVISIONS:
        return getattr(builder, _DIVISIONS[kind])(left, right)
    if isinstance(left, ir.Constant) and isinstance(right, ir.Constant):
        return INTEGER(_ON_CONSTANTS[kind](left.constant, right.constant))
    return getattr(builder, _ON_INTEGERS[kind])(left, right, flags=["nsw"])  # it does not overflow


def negative(builder: Any, value: Value) -> Value:
    return builder.fneg(value) if value.type == FLOAT else arithmetic(builder, ast.Sub, INTEGER(0), value)


def compare(builder: Any, how: str, left: Value, right: Value) -> Value:
    if left.type == right.type == INTEGER:
        return builder.icmp_signed(how, left, right)
    instruction = builder.fcmp_unordered if how == "!=" else builder.fcmp_ordered  # NaN equals nothing
    return instruction(how, as_float(builder, left), as_float(builder, right))


def select(builder: Any, condition: Value, first: Value, second: Value) -> Value:
    pairs = zip(parts_of(first), parts_of(second), strict=True)
    return rebuilt(first, (builder.select(condition, *pair) for pair in pairs))


def subarray(builder: Any, view: View, indices: tuple[Value, ...]) -> View:
    """With as many indices as it has dimensions, this is the place of one number."""
    offset = indices[0]
    for axis, length in enumerate(view.shape[1:], start=1):
        offset = arithmetic(builder, ast.Mult, offset, length)
        if axis < len(indices):
            offset = arithmetic(builder, ast.Add, offset, indices[axis])
    return View(builder.gep(view.data, [offset], inbounds=True), view.shape[len(indices) :])


def _extreme(how: str, builder: Any, first: Value, second: Value) -> Value:
    """NaN if either is."""
    wins = compare(builder, how, first, second)
    if first.type == FLOAT:
        wins = builder.or_(wins, compare(builder, "!=", first, first))
    return builder.select(wins, first, second)


def _sign(builder: Any, value: Value) -> Value:
    """Zero and NaN stay as they are."""
    value = builder.select(compare(builder, ">", value, FLOAT(0)), FLOAT(1), value)
    return builder.select(compare(builder, "<", value, FLOAT(0)), FLOAT(-1), value)


def _power_of_two(builder: Any, exponent: Value) -> Value:
    """Added to 2^52, a whole number stands in the last bits of the sum. From there it is shifted into the exponent."""
    bits = builder.bitcast(builder.fadd(exponent, FLOAT(2.0**_FRACTION_BITS + _EXPONENT_BIAS)), INTEGER)
    return builder.bitcast(builder.shl(bits, INTEGER(_FRACTION_BITS)), FLOAT)


def _library_function(name: str, builder: Any, *arguments: Value) -> Value:
    function = builder.module.globals.get(name)
    if function is None:
        function = ir.Function(builder.module, ir.FunctionType(FLOAT, [FLOAT] * len(arguments)), name)
        function.attributes.add("readnone")
        function.attributes.add("nounwind")
    return builder.call(function, [as_float(builder, each) for each in arguments])


def _call(builder: Any, address: Value, record: Record) -> None:
    kind = ir.FunctionType(ir.IntType(32), [record.words.type])
    builder.call(builder.inttoptr(address, kind.as_pointer()), [record.words])


_LIBRARY: dict[Any, str] = {
    language.fma: "llvm.fmuladd.f64",
    np.abs: "llvm.fabs.f64",
    np.power: "llvm.pow.f64",
    **{getattr(np, name): f"llvm.{name}.f64" for name in ("log", "sqrt", "sin", "cos", "floor")},
    **{getattr(np, name): name for name in ("log1p", "tan", "sinh", "cosh", "tanh")},
    **{getattr(np, f"arc{name}"): f"a{name}" for name in ("sin", "cos", "tan")},
}
FUNCTIONS: dict[Any, Callable[..., Value]] = {
    **{function: functools.partial(_library_function, name) for function, name in _LIBRARY.items()},
    **dict.fromkeys((min, np.minimum), functools.partial(_extreme, "<")),
    **dict.fromkeys((max, np.maximum), functools.partial(_extreme, ">")),
    np.sign: _sign,
    int: as_integer,
    len: lambda _, view: view.shape[0],
    language.shaped: lambda _, view, shape: View(view.data, shape),
    language.call: _call,
    language.power_of_two: _power_of_two,
}
