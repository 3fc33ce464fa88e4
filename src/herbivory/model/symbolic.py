"""The bridge to sympy: formula trees as sympy expressions, their derivatives, and their Python source.

All generated code passes through here, so that sympy collects equal terms and drops those that are zero:
`to_sympy` converts a tree, `differentiate` may then be applied, and `code` prints the result. The source
means the same to numpy, for the analyses, and to the package `compiling`, for the solvers.

Left to itself, sympy would rewrite some functions into forms that overflow or are undefined. Those become
*opaque* functions, of which it knows nothing but how to print them.

Importing sympy is slow, so import this module only on the way to writing code that is not in the cache.
"""

import functools
import re
from collections.abc import Callable, Iterable, Sequence
from string import Template
from typing import Any, TypeAlias

import sympy
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.pycode import PythonCodePrinter

from herbivory.model.cancellation import without_cancellation
from herbivory.model.differences import with_accurate_differences
from herbivory.model.differentiation import partial_derivatives
from herbivory.model.formula import (
    CHOICE,
    HELD_CHOICE,
    LARGEST_PRODUCT,
    LOOKUP,
    POSITION,
    Call,
    Node,
    Table,
    is_small_whole,
)
from herbivory.model.functions import FUNCTIONS, POWER, Function, find_function
from herbivory.model.names import identifier

Expr: TypeAlias = Any  # a sympy expression; sympy has no type annotations

# So many decimal digits hold any float exactly.
FLOAT_DIGITS = 17

# sympy sorts the terms of a sum by the names of their functions, and that order decides the rounding. So the
# names of these opaque functions must stay as they are for results to stay the same. Any other is named after
# its record.
_OPAQUE_NAMES = {"heaviside": "Step", "abs": "Magnitude", "min": "Lesser", "max": "Greater", "^": "Power"}

# Code such as "np.minimum($a, $b)", in which nothing needs further brackets.
_PLAIN_CALL = re.compile(r"[\w.]+\(\$\w+(, \$\w+)*\)")


# From trees to expressions.


def parameter(name: str) -> Expr:
    """Return the symbol of a parameter. The prefix keeps it apart from all other names in generated code."""
    return sympy.Symbol(f"p_{identifier(name)}")


def to_sympy(node: Node, special: Callable[[Node], Expr | None]) -> Expr:
    """Convert a formula whose definitions and delays are written out.

    Args:
        node: The formula.
        special: Is asked first about every node. It returns the expression for those whose meaning the caller
            decides, which are variables, delayed variables, t, x and movement, and None for any other node.
            A name for which it returns None is taken to be a parameter.
    """

    def is_changing(name: str) -> bool:
        # A name with a space is one of ours, such as the level of a switch, which is never small.
        return " " not in name and special(name) is not None

    return _convert(with_accurate_differences(node, is_changing), special)


def _convert(node: Node, special: Callable[[Node], Expr | None]) -> Expr:
    expr = special(node)
    if expr is not None:
        return expr
    if isinstance(node, str):
        return parameter(node)
    if not isinstance(node, Call):
        return _number(node)

    if isinstance(node.args[0], Table):
        table_function = _table_function(node.name, node.args[0])
        return table_function(*[_convert(arg, special) for arg in node.args[1:]])
    call = without_cancellation(node)
    return _apply(call.name, [_convert(arg, special) for arg in call.args])


def _number(value: Any) -> Expr:
    """Convert a number. Only -1, 0 and 1 become integers, which sympy can then drop from sums and products.

    Other exact integers would let nested powers grow without bound.
    """
    if value in (-1.0, 0.0, 1.0):
        return sympy.Integer(int(value))
    return sympy.Float(value, FLOAT_DIGITS)


def _apply(name: str, args: Sequence[Expr]) -> Expr:
    if name == CHOICE:
        return _choice(*args)
    if name == HELD_CHOICE:
        return _CHOOSE_HELD(*args)
    function = find_function(name)
    if function is None:
        raise KeyError(name)
    if function is POWER:
        base, exponent = args
        if exponent.is_Number and is_small_whole(float(exponent)):
            return base ** int(exponent)
    return _in_sympy(function)(*args)


@functools.cache
def _in_sympy(function: Function) -> Callable[..., Expr]:
    """Return what builds the expression for a call of a primitive function."""
    if function.compiled_as is not None:
        return functools.partial(function.compiled_as, _Primitives())
    if function.sympy_knows:
        return getattr(sympy, function.name)
    assert function.code is not None
    name = _OPAQUE_NAMES.get(function.name, function.name.capitalize())
    return opaque(name, function.code, function.arguments, functools.partial(_derivatives_at, function))


class _Primitives:
    """Has an attribute for each primitive function, as `Function.compiled_as` expects."""

    def __getattr__(self, name: str) -> Callable[..., Expr]:
        return _in_sympy(FUNCTIONS[name])


def opaque(
    name: str,
    source: str,
    arguments: Sequence[str] = ("a",),
    derivatives: Callable[..., Sequence[Expr]] | None = None,
) -> Any:
    """Make a sympy function that sympy never rewrites.

    Args:
        name: The name of its class.
        source: The Python expression as which it is printed, with `$a` for the argument a.
        arguments: The names of its arguments.
        derivatives: Takes the arguments, and returns the partial derivative by each. By default all are zero.
    """
    template = Template(source)
    is_plain_call = _PLAIN_CALL.fullmatch(source)

    def partial_derivative(self: Expr, argindex: int = 1) -> Expr:
        if derivatives is None:
            return sympy.S.Zero
        return derivatives(*self.args)[argindex - 1]  # sympy counts from 1.

    def print_call(self: Expr, printer: Any) -> str:
        if is_plain_call:
            printed = [printer._print(arg) for arg in self.args]
        else:
            printed = [printer.parenthesize(arg, PRECEDENCE["Pow"]) for arg in self.args]
        text = template.substitute(dict(zip(arguments, printed, strict=True)))
        return text if is_plain_call else f"({text})"

    return type(name, (sympy.Function,), {"fdiff": partial_derivative, "_pythoncode": print_call})


# These stand for CHOICE and HELD_CHOICE. `solve/codegen/runtime.py` has the functions that they print.
# `differentiate` has a rule of its own for the first. The second is differentiated as held*first +
# (1 - held)*second, so its derivative is undefined if that of either branch is.
_CHOOSE = opaque("Choose", "choose($condition, $first, $second)", ("condition", "first", "second"))
_CHOOSE_HELD = opaque(
    "ChooseHeld",
    "choose_held($held, $condition, $first, $second)",
    ("held", "condition", "first", "second"),
    derivatives=lambda held, *_: (sympy.S.Zero, sympy.S.Zero, held, 1 - held),
)


def _choice(condition: Expr, first: Expr, second: Expr) -> Expr:
    if first == second:
        return first
    return _CHOOSE(condition, first, second)


@functools.cache
def _table_function(kind: str, table: Table) -> Any:
    """Return the opaque function for one way of reading a table: LOOKUP, POSITION or ON_ROW.

    The generated code finds the rows under the table's key, where `table_lines` puts them.
    """
    name = f"{kind.replace(' ', '_')}_{table.key}"
    times = f"{table.key}[0]"
    whole_table = f"{times}, {table.key}[1], {table.steps}, {table.repeat}"
    position = f"table_position({times}, {table.repeat}, $time)"
    if kind == POSITION:
        return opaque(name, position, ("time",))
    if kind == LOOKUP:
        return opaque(name, f"table_value({whole_table}, {position}, $time)", ("time",))

    def derivatives(row: Expr, time: Expr) -> tuple[Expr, Expr]:
        # While the row is held, the value lies on one straight line, so this difference is its exact slope.
        return sympy.S.Zero, on_row(row, time + 1) - on_row(row, time)

    on_row = opaque(name, f"table_value({whole_table}, $row, $time)", ("row", "time"), derivatives)
    return on_row


# Derivatives.


def differentiate(expr: Expr, by: Expr) -> Expr:
    """Return the partial derivative of an expression by a symbol, under the rules of `differentiation.py`.

    Use this in place of sympy's `diff`, which does not know those rules, and which spends most of its time on
    asking whether each part of a sum or a product is zero.
    """
    if expr == by:
        return sympy.S.One
    if by not in expr.free_symbols:
        return sympy.S.Zero
    parts = expr.args
    if expr.func is _CHOOSE:
        condition, first, second = parts
        return _choice(condition, differentiate(first, by), differentiate(second, by))

    terms = []
    for index, part in enumerate(parts):
        change = differentiate(part, by)
        if change == 0:
            continue
        if expr.is_Add:
            terms.append(change)
        elif expr.is_Mul:
            terms.append(sympy.Mul(*parts[:index], change, *parts[index + 1 :]))
        elif expr.is_Pow:
            # Its exponent is a number, as other powers are opaque. sympy cancels the division by the base.
            terms.append(expr * (change * expr.exp / expr.base))
        else:
            terms.append(_partial_derivative(expr, index) * change)
    return sympy.Add(*terms)


def _partial_derivative(call: Expr, index: int) -> Expr:
    function = FUNCTIONS.get(call.func.__name__)
    if function is not None and function.sympy_knows:
        return _derivatives_at(function, *call.args)[index]
    return call.fdiff(index + 1)


def _derivatives_at(function: Function, *args: Expr) -> list[Expr]:
    """Return the derivatives in a function's record, as expressions of these arguments."""
    placeholders = map(parameter, function.arguments)
    arguments = dict(zip(placeholders, args, strict=True))
    return [derivative.xreplace(arguments) for derivative in _general_derivatives(function)]


@functools.cache
def _general_derivatives(function: Function) -> list[Expr]:
    """Return the derivatives in a function's record, with its arguments as parameters."""
    trees = partial_derivatives(function, function.arguments)
    return [to_sympy(tree, special=lambda _: None) for tree in trees]


# From expressions to source.


def code(expr: Expr) -> str:
    """Return an expression as Python source, which refers to numpy as `np`."""
    return str(_Printer().doprint(expr))


def table_lines(tables: Iterable[Table]) -> list[str]:
    """Return the lines of source that define each table, as an array indexed [times or values, row]."""
    return [
        f"{table.key} = np.array({[list(table.times), list(table.values)]})"
        for table in dict.fromkeys(tables)
    ]


class _Printer(PythonCodePrinter):
    """Prints source that means the same whether numpy runs it or it is compiled.

    sympy finds these methods by their names.
    """

    def _module_format(self, fqn: str, register: bool = True) -> str:
        """Return numpy's name for a name from the module math: math.asin is np.arcsin."""
        name = fqn.rpartition(".")[2]
        function = FUNCTIONS.get(name)
        if function is not None and function.sympy_knows and function.evaluate is not None:
            name = function.evaluate.__name__
        return f"np.{name}"

    def _print_Float(self, expr: Expr) -> str:
        return repr(float(expr)).replace("inf", "np.inf")

    _print_Rational = _print_Integer = _print_Half = _print_Float

    def _print_NaN(self, expr: Expr) -> str:
        return "np.nan"

    _print_ComplexInfinity = _print_ImaginaryUnit = _print_NaN

    def _print_Pow(self, expr: Expr, rational: bool = False) -> str:
        base = self.parenthesize(expr.base, PRECEDENCE["Pow"])
        # The limit is doubled because differentiating may square a power.
        if expr.exp.is_Integer and abs(expr.exp) <= 2 * LARGEST_PRODUCT:
            product = "*".join([base] * abs(int(expr.exp)))
            return f"({product})" if expr.exp > 0 else f"(1.0/({product}))"
        if expr.exp == sympy.S.Half:
            return f"np.sqrt({base})"
        return f"np.power({base}, {self._print(expr.exp)})"
