"""What the form of the equations says about their variables."""

from herbivory.model.formula import CHOICE, HELD_CHOICE, Call, Node, Past, walk_with_delays
from herbivory.model.model import Model


def per_capita(rate: Node, variable: str) -> Node | None:
    """The g of a rate that is written as variable * g, or None. Such a variable can never change its sign."""
    if rate == variable:
        return 1.0
    if rate == 0.0:
        return rate
    if not isinstance(rate, Call):
        return None

    match rate.name, rate.args:
        case "+" | "-" | "negative", terms:
            divided = tuple(found for term in terms if (found := per_capita(term, variable)) is not None)
            return Call(rate.name, divided) if len(divided) == len(terms) else None
        case "*" | "/", (left, right) if (found := per_capita(left, variable)) is not None:
            return Call(rate.name, (found, right))
        case name, (*conditions, first, second) if name in (CHOICE, HELD_CHOICE):
            one, other = per_capita(first, variable), per_capita(second, variable)
            return None if one is None or other is None else Call(name, (*conditions, one, other))
        case "*", (left, right) if (found := per_capita(right, variable)) is not None:
            return Call("*", (left, found))
        case "^", (base, float(power)) if power >= 1 and (found := per_capita(base, variable)) is not None:
            return Call("*", (found, Call("^", (base, power - 1))))
    return None


def running_totals(model: Model) -> list[str]:
    """Variables that may grow for ever while the system cycles or rests, such as a total harvest or a clock.

    Either nothing but other totals depends on them, or they depend on no variable.
    """
    inputs = {variable: _variables_in(rate, model) for variable, rate in model.equations.items()}
    active = set(model.variables)
    while unused := active - set().union(*(inputs[variable] for variable in active)):
        active -= unused
    active -= set(clocks(model))
    return [variable for variable in model.variables if active and variable not in active]


def growing_results(model: Model) -> list[bool]:
    """For each of the model's results, whether it is a running total or an output of one."""
    totals = set(running_totals(model))
    return [
        name in totals or bool(_variables_in(model.outputs.get(name, 0.0), model) & totals)
        for name in model.results
    ]


def clocks(model: Model) -> tuple[str, ...]:
    """Variables whose rates depend on no variable, such as a sum of degree days."""
    return tuple(variable for variable, rate in model.equations.items() if not _variables_in(rate, model))


def _variables_in(rate: Node, model: Model) -> set[str]:
    used = (part.variable if isinstance(part, Past) else part for part in walk_with_delays(rate))
    return {name for name in used if isinstance(name, str) and name in model.equations}
