"""The registry of the functions that formulas may call, such as exp, max and heaviside.

Each function is one `Function` record. The parser, the evaluation, the derivatives, the search for switches,
the generated code and the typesetting all read that record. So a new function needs only an entry in
`_RECORDS` below and its line in the manual. `tests/model/test_functions.py` checks every record.

A function that can be written in terms of others needs only that formula:

    Function("hill", arguments=("x", "h", "n"), formula="x^n/(h^n + x^n)")

The parser puts the formula in the place of each call, so its derivatives, jumps and kinks follow from those
of its parts. Any other function is a *primitive*, and states how it is evaluated, differentiated and
compiled:

    Function("log_cosh", evaluate=lambda a: np.log(np.cosh(a)), derivatives=("tanh(a)",),
             code="np.log(np.cosh($a))")

A new function takes no name away. A model that declares `hill` keeps its own, and calls ours `hill_`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

# In a formula tree, the name of one of our functions ends in this mark, unless the name is reserved. That
# tells it from a user's variable of the same name, which also looks like a call when it is delayed:
# hill(t - 1).
_MARK = "()"


class Effect(IntEnum):
    """What a formula does at a switch: it jumps, it has a kink, or it merely turns.

    For a jump and a kink, the number is the order of the lowest derivative of the solution that jumps there.
    """

    JUMP = 1
    KINK = 2
    # A turn is a place where a smooth, narrow pulse such as exp(-(t - 50)^2) may have its peak or its flank.
    # No derivative jumps there, so the number only stands for an order too high to matter.
    TURN = 9


@dataclass(frozen=True)
class SwitchRule:
    """Where a primitive function jumps, has a kink or turns: wherever `step(argument)` changes its value.

    Attributes:
        effect: What happens there. A function's turns count only if its argument depends on nothing but
            the time, or variables that merely keep time.
        step: "heaviside" for one place, "sign" for one place with a value of its own, or "floor" for a place
            at every whole number.
        argument: A formula of the function's arguments.
        held: For a jump, the function as a continuous formula of its arguments and of `level`, which stands
            for the value of `step(argument)`. A solver holds that value fixed during each of its steps.
    """

    effect: Effect
    step: str
    argument: str
    held: str = "level"


@dataclass(frozen=True)
class Function:
    """A function of the formula language.

    Give either `formula`, or else `evaluate`, `derivatives` and one of `code`, `sympy_knows` and
    `compiled_as`.

    Attributes:
        name: What formulas call it.
        arguments: The names by which the other fields refer to its arguments, in their order.
        formula: The function in terms of others.
        evaluate: Computes it with numpy, for numbers and for arrays.
        derivatives: Its partial derivative by each argument, as formulas.
        code: The Python expression that is generated for it, with `$a` for the argument a. It must work on
            numpy arrays, and use only those functions of numpy that the package `compiling` can translate.
        sympy_knows: Whether sympy's function of the same name stands for it, so that sympy may simplify it,
            as sin(-a) to -sin(a). The generated code then calls `evaluate`, which must be numpy's own.
        compiled_as: Builds it from other primitives, for the generated code alone. It receives an object
            whose attributes are those primitives, and then the arguments.
        switch: Where a primitive is not smooth, or turns. Variable steps end at those places.
        is_sinusoid: Whether it is a plain sine wave, which fixed steps can follow as a season.
        spellings: Other names for it.
        folds: Whether a function of two arguments also takes more, with f(a, b, c) = f(f(a, b), c).
        latex: How it is typeset, with `$a` for the argument a. By default it is typeset as name(arguments).
        hint: The advice for a call with the wrong number of arguments. By default that shows a right call.
        is_reserved: Whether models are forbidden to declare its name. Never set this for a new function,
            since a model that has the name would stop working.
    """

    name: str
    arguments: tuple[str, ...] = ("a",)
    formula: str | None = None
    evaluate: Callable[..., Any] | None = None
    derivatives: tuple[str, ...] = ()
    code: str | None = None
    sympy_knows: bool = False
    compiled_as: Callable[..., Any] | None = None
    switch: SwitchRule | None = None
    is_sinusoid: bool = False
    spellings: tuple[str, ...] = ()
    folds: bool = False
    latex: str | None = None
    hint: str | None = None
    is_reserved: bool = False

    def __post_init__(self) -> None:
        has_code = bool(self.code or self.sympy_knows or self.compiled_as)
        if self.formula is not None:
            if self.evaluate or self.derivatives or has_code or self.switch:
                raise ValueError(
                    f"{self.name} has a formula, from which its values, derivatives, code and switches "
                    "follow. Remove those fields."
                )
        elif self.evaluate is None or not has_code or len(self.derivatives) != len(self.arguments):
            raise ValueError(
                f"{self.name} needs a formula, or else `evaluate`, `code` and a derivative by each argument."
            )

    def name_in_tree(self, spelling: str | None = None) -> str:
        """Return the name that a call of it has in a formula tree, by default for its main spelling."""
        spelling = spelling or self.name
        return spelling if self.is_reserved else spelling + _MARK


def _standard(name: str, evaluate: Callable[..., Any], *derivatives: str, **fields: Any) -> Function:
    """Describe one of the standard primitives, whose names are reserved. Its arguments are a, or a and b."""
    arguments = ("a", "b")[: len(derivatives)]
    return Function(name, arguments, evaluate=evaluate, derivatives=derivatives, is_reserved=True, **fields)


def _heaviside(a: Any) -> Any:
    """Return 1 from zero upwards, and 0 below."""
    return np.heaviside(a, 1.0)


# Between two multiples of pi/2, a sine, a cosine and a tangent only rise or only fall.
_QUARTER_TURNS = SwitchRule(Effect.TURN, "floor", "a/(pi/2)")
_KINK_WHERE_EQUAL = SwitchRule(Effect.KINK, "heaviside", "a - b")

_RECORDS = [
    # sympy's own exp would turn exp(1000*(t - 300)) into 0*exp(1000*t).
    _standard("exp", np.exp, "exp(a)", code="np.exp($a)"),
    _standard(
        "log",
        np.log,
        "1/a",
        sympy_knows=True,
        spellings=("ln",),
        hint="It is the natural logarithm. For another base write log10(N), log2(N) or log(N)/log(base).",
    ),
    _standard("log2", np.log2, "1/log(2)/a", compiled_as=lambda ours, a: ours.log(a) / ours.log(2.0)),
    _standard("log10", np.log10, "1/log(10)/a", compiled_as=lambda ours, a: ours.log(a) / ours.log(10.0)),
    _standard("sqrt", np.sqrt, "0.5/sqrt(a)", sympy_knows=True),
    _standard("sin", np.sin, "cos(a)", sympy_knows=True, switch=_QUARTER_TURNS, is_sinusoid=True),
    _standard("cos", np.cos, "-1*sin(a)", sympy_knows=True, switch=_QUARTER_TURNS, is_sinusoid=True),
    _standard("tan", np.tan, "1 + tan(a)^2", sympy_knows=True, switch=_QUARTER_TURNS),
    _standard("asin", np.arcsin, "1/sqrt(1 - a*a)", sympy_knows=True),
    _standard("acos", np.arccos, "-1/sqrt(1 - a*a)", sympy_knows=True),
    _standard("atan", np.arctan, "1/(1 + a*a)", sympy_knows=True),
    _standard("sinh", np.sinh, "cosh(a)", sympy_knows=True),
    _standard("cosh", np.cosh, "sinh(a)", sympy_knows=True),
    _standard("tanh", np.tanh, "1 - tanh(a)^2", sympy_knows=True),
    _standard("abs", np.abs, "sign(a)", code="np.abs($a)", switch=SwitchRule(Effect.KINK, "heaviside", "a")),
    _standard("sign", np.sign, "0", code="np.sign($a)", switch=SwitchRule(Effect.JUMP, "sign", "a")),
    _standard("floor", np.floor, "0", code="np.floor($a)", switch=SwitchRule(Effect.JUMP, "floor", "a")),
    _standard(
        "heaviside", _heaviside, "0", code="1.0*($a >= 0.0)", switch=SwitchRule(Effect.JUMP, "heaviside", "a")
    ),
    _standard(
        "min",
        np.minimum,
        "heaviside(b - a)",
        "1 - heaviside(b - a)",
        code="np.minimum($a, $b)",
        switch=_KINK_WHERE_EQUAL,
        folds=True,
    ),
    _standard(
        "max",
        np.maximum,
        "heaviside(a - b)",
        "1 - heaviside(a - b)",
        code="np.maximum($a, $b)",
        switch=_KINK_WHERE_EQUAL,
        folds=True,
    ),
    _standard(
        "mod",
        np.mod,
        "1",
        "-1*floor(a/b)",
        compiled_as=lambda ours, a, b: a - b * ours.floor(a / b),
        switch=SwitchRule(Effect.JUMP, "floor", "a/b", held="a - b*level"),
    ),
    # Add a new function here, as Function(...).
]

# The functions that formulas may call, under each of their spellings.
FUNCTIONS: dict[str, Function] = {}


def register(function: Function) -> None:
    """Make a function known to all formulas that are parsed from here on."""
    spellings = (function.name, *function.spellings)
    for spelling in spellings:
        if spelling in FUNCTIONS:
            raise ValueError(f"there already is a function called {spelling}.")
    FUNCTIONS.update(dict.fromkeys(spellings, function))


for _record in _RECORDS:
    register(_record)


# The remaining records cannot be called by name. The operators have records so that they are evaluated and
# differentiated like any function. `cancellation.py` brings in exp(a) - 1, log(1 + a) and 1 + tanh(a).
EXPM1 = Function("expm1", evaluate=np.expm1, derivatives=("exp(a)",), code="np.expm1($a)")
LOG1P = Function("log1p", evaluate=np.log1p, derivatives=("1/(1 + a)",), code="np.log1p($a)")
TANH1P = Function(
    "tanh1p",
    evaluate=lambda a: 2 / (1 + np.exp(-2 * a)),
    derivatives=("(1 + tanh(a))*(1 - tanh(a))",),
    code="2.0/(1.0 + np.exp(-2.0*$a))",
)
# The derivative of a^b is not written as b a^b / a, as sympy has it, because that is undefined at a = 0.
POWER = _standard("^", np.power, "b*a^(b - 1)", "log(a)*a^b", code="np.power($a, $b)")
_OPERATORS = [
    _standard("+", np.add, "1", "1", compiled_as=lambda _, a, b: a + b),
    _standard("-", np.subtract, "1", "-1", compiled_as=lambda _, a, b: a - b),
    _standard("*", np.multiply, "b", "a", compiled_as=lambda _, a, b: a * b),
    _standard("/", np.divide, "1/b", "-1*a/b/b", compiled_as=lambda _, a, b: a / b),
    _standard("negative", np.negative, "-1", compiled_as=lambda _, a: -a),
    POWER,
]
INTERNAL_FUNCTIONS = {function.name_in_tree(): function for function in (*_OPERATORS, EXPM1, LOG1P, TANH1P)}


def find_function(name_in_tree: str) -> Function | None:
    """Return the record for the name of a call in a formula tree.

    The result is None for a call of anything else, such as laplace or a user's variable with a delay.
    """
    if name_in_tree in INTERNAL_FUNCTIONS:
        return INTERNAL_FUNCTIONS[name_in_tree]
    function = FUNCTIONS.get(spelling_of(name_in_tree))
    if function is not None and (function.is_reserved or name_in_tree.endswith(_MARK)):
        return function
    return None


def spelling_of(name_in_tree: str) -> str:
    """Return the name of a call as a user writes it."""
    return name_in_tree.removesuffix(_MARK)


def has_jumps(name_in_tree: str) -> bool:
    """Return whether the name of a call is that of a discontinuous function, such as heaviside or mod."""
    function = find_function(name_in_tree)
    return function is not None and function.switch is not None and function.switch.effect == Effect.JUMP


def is_reserved(name: str) -> bool:
    """Return whether a function or an operator forbids models to declare this name."""
    function = find_function(name)
    return function is not None and function.is_reserved
