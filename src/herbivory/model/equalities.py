"""Refuse an `==` or `!=` in a rate where it could have no effect.

The two sides of t == 3 or N == 80 are equal for an instant only, and what a rate does in one instant does not
change the solution. Whoever writes if(t == 3, 100, 0) means a jump. An equality is allowed in three cases:

- Its sides may stay constant for a while, as in floor(t) == 3 or with parameters.
- It asks whether a variable is absent, as in N == 0. A variable can stay at exactly zero.
- It guards a formula that is undefined there, as in if(t == 0, 1, sin(t)/t).

In the `when` of a jump an instant is enough, and `switches.py` has the solver find it.
"""

from collections.abc import Iterator

import numpy as np

from herbivory.errors import InputError
from herbivory.model.formula import (
    CHOICE,
    LOOKUP,
    POSITIONS,
    Call,
    Node,
    Table,
    at_rest,
    compared_for_equality,
    evaluate,
    moves,
    names,
    substituted,
    walk,
)
from herbivory.model.functions import find_function, has_jumps
from herbivory.model.memories import Stage, Window
from herbivory.model.model import Model
from herbivory.model.structure import per_capita

# A guard is tested with this value for the first name that changes, and with its powers for the others. It is
# no round number, so that nothing else vanishes by chance.
_TRIAL_VALUE = 0.987654


def refuse_fleeting_equalities(model: Model) -> None:
    """Raise InputError if a rate or a term of noise has an equality that holds only for an instant."""
    for variable in model.own_variables:
        formulas = [model.equations[variable]]
        for name in sorted(names(formulas[0])):
            memory = model.memories.get(name)
            if isinstance(memory, Window | Stage):
                formulas.append(memory.formula)
        with model.source.at("equations", variable):
            for formula in formulas:
                _check_formula(at_rest(formula), model)
    for (variable, _), formula in model.noise.items():
        with model.source.at("noise", variable):
            _check_formula(at_rest(formula), model)


def _check_formula(formula: Node, model: Model) -> None:
    for difference in _equalities_in(formula):
        if _may_stay_constant(difference, model) or _asks_for_absence(difference, model):
            continue
        if _is_guard(difference, formula, model):
            continue

        used = names(difference)
        if not used.isdisjoint(model.variables):
            raise InputError(
                "compares the state by == or !=, but the two sides are equal for an instant at most, which "
                "has no effect on a rate. Use >= or <=. For a sudden change when a level is reached, use "
                "`jumps`, as in {when: N == 80, set: {N: 20}}."
            )
        if "t" in used:
            raise InputError(
                "compares the time by == or !=, but the two sides are equal for an instant only, which has "
                "no effect on a rate. For a sudden change use `jumps`, as in {at: 3, add: {N: 100}}. For a "
                "stretch of time, write 3 <= t < 4."
            )
        raise InputError(
            "compares the position by == or !=, but the two sides are equal at a point only, which has no "
            "effect on a rate. Give it a width, as in 4.9 < x < 5.1."
        )


def _equalities_in(formula: Node) -> Iterator[Node]:
    """Yield a - b for each a == b and a != b in a formula."""
    for part in walk(formula):
        difference = compared_for_equality(part)
        if difference is not None:
            yield difference


def _changing_names(node: Node, model: Model) -> set[str]:
    """Return the names in a formula that change smoothly: t, the positions, and variables with a rate."""
    changing = {"t", *model.variables, *(name for name in POSITIONS if not model.declares(name))}
    return {name for name in names(node) & changing if model.equations.get(name) != 0.0}


def _may_stay_constant(node: Node, model: Model) -> bool:
    """Return whether a formula can keep one value for a while, although the time and the state move on."""
    if not _changing_names(node, model):
        return True
    match node:
        case Call("heaviside" | "sign" | "floor", _):
            return True
        case Call(name, (Table() as table, time)) if name == LOOKUP:
            has_flat_stretch = table.steps or 0 in np.diff(table.values)
            return has_flat_stretch or _may_stay_constant(time, model)
        case Call(name, args) if name in ("min", "max", CHOICE):
            return any(_may_stay_constant(choice, model) for choice in args[-2:])
        case Call("*", factors) if any(_is_stepwise(factor, model) for factor in factors):
            # Such a factor may be zero for a while.
            return True
        case Call(_, args):
            return all(_may_stay_constant(arg, model) for arg in args)
    return False


def _is_stepwise(node: Node, model: Model) -> bool:
    """Return whether a formula changes during a run, but may stay constant for a while."""
    return bool(_changing_names(node, model)) and _may_stay_constant(node, model)


def _is_compared_with_zero(difference: Node) -> bool:
    return isinstance(difference, Call) and difference.name == "-" and 0.0 in difference.args


def _asks_for_absence(difference: Node, model: Model) -> bool:
    """Return whether an equality compares variables with zero, at which they can stay exactly.

    A variable that a switch stops at zero, as in N' = if(N > 0, -1, 0), ends a rounding error away from it.
    """
    variables = _changing_names(difference, model)
    if not _is_compared_with_zero(difference) or not variables <= set(model.variables):
        return False
    if _evaluate_with(difference, dict.fromkeys(variables, 0.0), model) != 0:
        return False

    for variable in variables:
        rate = model.equations[variable]
        jumps = [part for part in walk(rate) if isinstance(part, Call) and has_jumps(part.name)]
        switches_on_itself = any(variable in names(jump) for jump in jumps)
        if switches_on_itself and per_capita(rate, variable) is None:
            return False
    return True


def _is_guard(difference: Node, formula: Node, model: Model) -> bool:
    """Return whether an equality decides an `if`, one of whose branches is undefined where it holds."""
    solutions: list[dict[str, Node]] = []
    if _is_compared_with_zero(difference):
        solutions.append(dict.fromkeys(_changing_names(difference, model), 0.0))
    if isinstance(difference, Call) and difference.name == "-":
        for side, other_side in (difference.args, difference.args[::-1]):
            if isinstance(side, str):
                solutions.append({side: other_side})

    branches: list[Node] = []
    for part in walk(formula):
        if isinstance(part, Call) and part.name == CHOICE and difference in _equalities_in(part.args[0]):
            branches += part.args[1:]
    calls = [part for branch in branches for part in walk(branch) if _is_function_call(part)]
    for call in calls:
        if np.isfinite(_evaluate_with(call, {}, model)) and any(
            not np.isfinite(_evaluate_with(call, solution, model)) for solution in solutions
        ):
            return True
    return False


def _is_function_call(node: Node) -> bool:
    return isinstance(node, Call) and find_function(node.name) is not None


def _evaluate_with(node: Node, formulas: dict[str, Node], model: Model) -> float:
    """Evaluate a formula at trial values, with other formulas in the place of some names.

    A formula that moves has no value of its own in one place, and gives NaN.
    """
    node = substituted(node, formulas)
    if moves(node):
        return np.nan
    changing = ("t", *POSITIONS, *model.variables)
    trial_values = {name: _TRIAL_VALUE ** (place + 1) for place, name in enumerate(changing)}
    return float(evaluate(node, trial_values | model.values()))
