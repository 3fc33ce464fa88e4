"""What the form of the equations says about their variables."""

from herbivory.model.formula import Call, Node, Past, walk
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


def clocks(model: Model) -> tuple[str, ...]:
    """Variables whose rates depend on no variable, such as a sum of degree days."""
    return tuple(variable for variable, rate in model.equations.items() if not _variables_in(rate, model))


def _variables_in(rate: Node, model: Model) -> set[str]:
    used = (part.variable if isinstance(part, Past) else part for part in walk(rate))
    return {name for name in used if isinstance(name, str) and name in model.equations}
