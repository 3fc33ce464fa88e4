"""Formula trees as sympy expressions, and sympy expressions as Python source."""

import functools
import operator
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import sympy
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.pycode import PythonCodePrinter

from herbivory.model.cancellation import without_cancellation
from herbivory.model.formula import (
    CHOICE,
    HELD_CHOICE,
    LARGEST_PRODUCT,
    LOOKUP,
    ON_ROW,
    POSITION,
    Call,
    Node,
    Table,
    is_small_whole,
)
from herbivory.model.names import identifier

Expr: TypeAlias = Any


def parameter(name: str) -> Expr:
    return sympy.Symbol(f"p_{identifier(name)}")


def to_sympy(node: Node, special: Callable[[Node], Expr | None]) -> Expr:
    """Convert a formula. `special` gives the meaning of variables, t, x and movement, and None otherwise."""
    if (expr := special(node)) is not None:
        return expr
    if isinstance(node, Call) and isinstance(table := node.args[0], Table):
        return _table_function(node.name, table)(*[to_sympy(arg, special) for arg in node.args[1:]])
    if isinstance(node, Call):
        node = without_cancellation(node)
        return _FUNCTIONS[node.name](*[to_sympy(arg, special) for arg in node.args])
    if isinstance(node, str):
        return parameter(node)
    # Floats, since exact integers would let nested powers grow without bound.
    return sympy.Integer(int(node)) if node in (-1.0, 0.0, 1.0) else sympy.Float(node, 17)


def opaque(name: str, code: str, *slopes: Callable[..., Expr], bare_arguments: bool = False) -> Any:
    """A function that sympy differentiates by our rule and never rewrites. Flat where no slope is given."""

    def fdiff(self: Expr, argindex: int = 1) -> Expr:
        return slopes[argindex - 1](*self.args) if slopes else sympy.S.Zero

    def print_call(self: Expr, printer: Any) -> str:
        if bare_arguments:
            return code.format(*map(printer.doprint, self.args))
        return code.format(*(printer.parenthesize(arg, PRECEDENCE["Pow"]) for arg in self.args))

    return type(name, (sympy.Function,), {"fdiff": fdiff, "_pythoncode": print_call})


_sign = opaque("Sign", "np.sign({})")
_floor = opaque("Floor", "np.floor({})")
_heaviside = opaque("Step", "(1.0*({} >= 0.0))")
_abs = opaque("Magnitude", "np.abs({})", _sign)
_min = opaque(
    "Lesser", "np.minimum({}, {})", lambda a, b: _heaviside(b - a), lambda a, b: 1 - _heaviside(b - a)
)
_max = opaque(
    "Greater", "np.maximum({}, {})", lambda a, b: _heaviside(a - b), lambda a, b: 1 - _heaviside(a - b)
)
# sympy's own would turn exp(1000*(t - 300)) into 0*exp(1000*t).
_exp: Any = opaque("Exp", "np.exp({})", lambda a: _exp(a), bare_arguments=True)
_expm1 = opaque("Expm1", "np.expm1({})", _exp)
_log1p = opaque("Log1p", "np.log1p({})", lambda a: 1 / (1 + a))
# sympy's own derivative of H^theta is theta H^theta / H, which is undefined at H = 0.
_real_power: Any = opaque(
    "Power",
    "np.power({}, {})",
    lambda a, b: b * _real_power(a, b - 1),
    lambda a, b: sympy.log(a) * _real_power(a, b),
)


_choose: Any = opaque(
    "Choose",
    "choose({}, {}, {})",
    bare_arguments=True,
)
_choose_held = opaque(
    "ChooseHeld",
    "choose_held({}, {}, {}, {})",
    lambda *_: sympy.S.Zero,
    lambda *_: sympy.S.Zero,
    lambda held, *_: held,
    lambda held, *_: 1 - held,
    bare_arguments=True,
)
# The slope of the branch that is not taken may be undefined, so it is left out and not multiplied by zero.
_choose._eval_derivative = lambda self, by: _chosen(self.args[0], *(arg.diff(by) for arg in self.args[1:]))


def _chosen(condition: Expr, first: Expr, second: Expr) -> Expr:
    return first if first == second else _choose(condition, first, second)


@functools.cache
def _table_function(kind: str, table: Table) -> Any:
    """Generated code has the table's rows under its key."""
    times, rest = f"{table.key}[0]", f"{table.key}[1], {table.steps}, {table.repeat}"
    position = f"table_position({times}, {table.repeat}, {{0}})"
    codes = {
        POSITION: position,
        LOOKUP: f"table_value({times}, {rest}, {position}, {{0}})",
        ON_ROW: f"table_value({times}, {rest}, {{}}, {{}})",
    }
    name = f"{kind.replace(' ', '_')}_{table.key}"
    if kind != ON_ROW:
        return opaque(name, codes[kind], bare_arguments=True)
    on_row: Any = opaque(
        name,
        codes[kind],
        lambda *_: sympy.S.Zero,
        lambda row, time: on_row(row, time + 1) - on_row(row, time),
        bare_arguments=True,
    )
    return on_row


def table_lines(tables: Iterable[Table]) -> list[str]:
    return [
        f"{table.key} = np.array({[list(table.times), list(table.values)]})"
        for table in dict.fromkeys(tables)
    ]


def _power(base: Expr, exponent: Expr) -> Expr:
    if exponent.is_Number and is_small_whole(float(exponent)):
        return base ** int(exponent)
    return _real_power(base, exponent)


_FUNCTIONS: dict[str, Callable[..., Expr]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": _power,
    "negative": operator.neg,
    CHOICE: _chosen,
    HELD_CHOICE: _choose_held,
    "ln": sympy.log,
    "log2": lambda a: sympy.log(a) / sympy.log(2.0),
    "log10": lambda a: sympy.log(a) / sympy.log(10.0),
    "exp": _exp,
    "expm1": _expm1,
    "log1p": _log1p,
    "abs": _abs,
    "sign": _sign,
    "floor": _floor,
    "heaviside": _heaviside,
    "min": _min,
    "max": _max,
    "mod": lambda a, b: a - b * _floor(a / b),
} | {
    name: getattr(sympy, name)
    for name in ("log", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
}


class _Printer(PythonCodePrinter):
    """Source that means the same to numpy and to numba."""

    def _module_format(self, fqn: str, register: bool = True) -> str:
        name = fqn.rpartition(".")[2]
        return "np." + {"asin": "arcsin", "acos": "arccos", "atan": "arctan"}.get(name, name)

    def _print_Float(self, expr: Expr) -> str:
        return repr(float(expr)).replace("inf", "np.inf")

    _print_Rational = _print_Integer = _print_Half = _print_Float

    def _print_NaN(self, expr: Expr) -> str:
        return "np.nan"

    _print_ComplexInfinity = _print_ImaginaryUnit = _print_NaN

    def _print_Pow(self, expr: Expr, rational: bool = False) -> str:
        base = self.parenthesize(expr.base, PRECEDENCE["Pow"])
        if expr.exp.is_Integer and abs(expr.exp) <= 2 * LARGEST_PRODUCT:  # a derivative may square a power
            product = "*".join([base] * abs(int(expr.exp)))
            return f"({product})" if expr.exp > 0 else f"(1.0/({product}))"
        return (
            f"np.sqrt({base})" if expr.exp == sympy.S.Half else f"np.power({base}, {self._print(expr.exp)})"
        )


def code(expr: Expr) -> str:
    return str(_Printer().doprint(expr))
