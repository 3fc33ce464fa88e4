"""Comparisons, and, or and not. Each is written with step functions, whose switches the solver finds."""

from dataclasses import replace

from herbivory.model.formula import Call, Node, evaluate

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
CONNECTIVES = ("and", "or", "not")


def logical(name: str, *args: Node) -> Node:
    """It is 1 where it holds, and otherwise 0."""
    formula = _lowered(name, *(map(truth, args) if name in CONNECTIVES else args))
    if all(isinstance(arg, float) for arg in args):
        return float(evaluate(formula, {}))
    return replace(formula, written=Call(name, args))


def is_condition(node: Node) -> bool:
    return (
        isinstance(node, Call) and node.written is not None and node.written.name in COMPARISONS + CONNECTIVES
    )


def truth(node: Node) -> Node:
    """Any number but zero counts as true."""
    return node if is_condition(node) else logical("!=", node, 0.0)


def _lowered(name: str, first: Node, second: Node = 0.0) -> Call:
    match name:
        case ">=":
            return Call("heaviside", (Call("-", (first, second)),))
        case "<=":
            return _lowered(">=", second, first)
        case "<" | ">" | "==":
            opposite = {"<": ">=", ">": "<=", "==": "!="}[name]
            return _lowered("not", _lowered(opposite, first, second))
        case "!=":
            return Call("^", (Call("sign", (Call("-", (first, second)),)), 2.0))
        case "and":
            return Call("*", (first, second))
        case "or":
            return _lowered("not", _lowered("and", _lowered("not", first), _lowered("not", second)))
    return Call("-", (1.0, first))
