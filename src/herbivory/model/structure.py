"""What the form of a model's equations tells, before any number is put in.

The solvers, the measures and the analyses ask four things here:

- Is a rate proportional to its own variable, so that the variable can be followed by its logarithm?
- Which variables are mere totals or clocks, whose endless growth does not make a run transient?
- Does time enter through plain sine waves alone, which steps of one length can follow?
- Is the model smooth enough for the analyses that differentiate a solution?

All answers come from patterns in the trees. They err on the safe side: a rate that is proportional to its
variable only after some algebra is not recognised.
"""

from collections.abc import Collection, Iterable

from herbivory.errors import InputError
from herbivory.model.formula import (
    CHOICE,
    HELD_CHOICE,
    Call,
    Node,
    Past,
    is_spatial_operator,
    movement_order,
    names,
    walk,
    walk_with_delays,
)
from herbivory.model.functions import Effect, find_function
from herbivory.model.model import Model
from herbivory.model.switches import switches_of

_ARITHMETIC = ("+", "-", "*", "/", "negative")
_HIGHEST_POWER_OF_A_SEASON = 2  # A higher power of a sine is a train of pulses.


# Per-capita rates.


def per_capita(rate: Node, variable: str) -> Node | None:
    """Return the g of a rate that is written as variable*g, or None if it is not written so.

    A variable with such a rate can never change its sign.
    """
    if rate == variable:
        return 1.0
    if rate == 0.0:
        return rate
    match rate:
        case Call("+" | "-" | "negative" as operator, terms):
            return _divide_each(operator, (), terms, variable)
        case Call(name, (*conditions, if_true, if_false)) if name in (CHOICE, HELD_CHOICE):
            return _divide_each(name, tuple(conditions), (if_true, if_false), variable)
        case Call("*" | "/" as operator, (left, right)):
            divided = per_capita(left, variable)
            if divided is not None:
                return Call(operator, (divided, right))
            if operator == "*":
                return _divide_each("*", (left,), (right,), variable)
        case Call("^", (base, float(exponent))) if exponent >= 1:
            divided = per_capita(base, variable)
            if divided is not None:
                return Call("*", (divided, Call("^", (base, exponent - 1))))
    return None


def _divide_each(name: str, kept: tuple[Node, ...], parts: Iterable[Node], variable: str) -> Node | None:
    """Return name(*kept, *parts) with each part divided by the variable, or None if one cannot be."""
    quotients = []
    for part in parts:
        quotient = per_capita(part, variable)
        if quotient is None:
            return None
        quotients.append(quotient)
    return Call(name, (*kept, *quotients))


# Totals and clocks.


def clocks(model: Model) -> tuple[str, ...]:
    """Return the variables whose rates depend on no variable, such as a sum of degree days."""
    return tuple(variable for variable, rate in model.equations.items() if not _variables_in(rate, model))


def running_totals(model: Model) -> list[str]:
    """Return the variables that may grow for ever while the system cycles or rests, such as a total harvest.

    Such a variable is a clock, or nothing but other totals depends on it. If that holds for all variables,
    there is no system beside them, and none counts as a total.
    """
    inputs = {variable: _variables_in(rate, model) for variable, rate in model.equations.items()}
    # Drop the variables that no remaining rate uses, and repeat, since that may leave others unused.
    system = set(model.variables)
    while True:
        needed = set().union(*(inputs[variable] for variable in system))
        if system <= needed:
            break
        system &= needed
    system -= set(clocks(model))
    if not system:
        return []
    return [variable for variable in model.variables if variable not in system]


def growing_results(model: Model) -> list[bool]:
    """Return for each of `model.results` whether it is a running total, or an output that uses one."""
    totals = set(running_totals(model))
    growing = set(totals)
    for name, formula in model.outputs.items():
        if _variables_in(formula, model) & totals:
            growing.add(name)
    return [name in growing for name in model.results]


def _variables_in(formula: Node, model: Model) -> set[str]:
    """Return the variables that a formula uses: at present, in the past, or in the length of a delay."""
    found = set()
    for part in walk_with_delays(formula):
        name = part.variable if isinstance(part, Past) else part
        if isinstance(name, str) and name in model.equations:
            found.add(name)
    return found


# Seasons.


def season_angles(formulas: Iterable[Node], variables: Collection[str]) -> list[Node] | None:
    """Return the argument of each sine and cosine of time, or None if time enters in any other way.

    Such an angle must be linear in t, and free of the variables. The waves may be combined by arithmetic and
    by low powers, and may stand under a space derivative or a convolution.
    """
    angles = []
    waiting = list(formulas)
    while waiting:
        node = waiting.pop()
        if "t" not in names(node):
            continue
        match node:
            case Call(name, (angle,)) if _is_sinusoid(name) and _is_season_angle(angle, variables):
                angles.append(angle)
            case Call("^", (base, float(exponent))) if abs(exponent) <= _HIGHEST_POWER_OF_A_SEASON:
                waiting.append(base)
            case Call(name, args) if name in _ARITHMETIC or is_spatial_operator(node):
                waiting += args
            case _:
                return None
    return angles


def _is_sinusoid(name: str) -> bool:
    function = find_function(name)
    return function is not None and function.is_sinusoid


def _is_season_angle(angle: Node, variables: Collection[str]) -> bool:
    uses_state = any(isinstance(part, Past) or part in variables for part in walk(angle))
    return _is_linear_in_time(angle) and not uses_state and movement_order(angle) == 0


def _is_linear_in_time(node: Node) -> bool:
    if node == "t" or "t" not in names(node):
        return True
    match node:
        case Call("+" | "-" | "negative", terms):
            return all(map(_is_linear_in_time, terms))
        case Call("*" | "/", (of_time, factor)) if "t" not in names(factor):
            return _is_linear_in_time(of_time)
        case Call("*", (factor, of_time)) if "t" not in names(factor):
            return _is_linear_in_time(of_time)
    return False


# Smoothness.


def require_smooth(model: Model, purpose: str) -> None:
    """Refuse a model whose solutions cannot be differentiated, as Lyapunov exponents and continuation need.

    Args:
        model: The model.
        purpose: What needs it. The message begins with this.

    Raises:
        InputError: A rate jumps with the state, or a delay varies.
    """
    switches = switches_of(tuple(model.equations.values()), model.variables, ())
    if any(switch.effect == Effect.JUMP and not switch.timed for switch in switches):
        raise InputError(
            f"{purpose} needs rates that do not jump with the state, as they do with if, heaviside, sign, "
            "floor or mod. Smooth the switch, as in (1 + tanh(z/0.01))/2 for heaviside(z)."
        )
    if model.varying_delays:
        raise InputError(
            f"{purpose} needs constant delays, and one here depends on t, x or the state. Use a sweep."
        )
